// Writing a session's reports to standard output, as text or as JSON.

import { escapeCode, harmless } from '../base/text.ts';
import type { EngineRecord, Report, Session, Source } from '../engine/index.ts';
import { type ProgramOutput, TerminalOutput, Transcript } from './program-output.ts';

/** JSON.stringify leaves C1 controls and bidirectional marks raw, which a terminal would obey. */
export const jsonLine = (record: EngineRecord): string =>
  JSON.stringify(record).replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x100 ? `\\u00${code.toString(16)}` : escapeCode(code);
  });

const SOURCE_LINE_LIMIT = 1000;

function programOutput(): ProgramOutput {
  const { TERM, NO_COLOR } = process.env;
  return process.stdout.isTTY && TERM !== 'dumb' ? new TerminalOutput(!NO_COLOR) : new Transcript();
}

function write(text: string): void {
  if (text) process.stdout.write(text);
}

export class Printer {
  /** Resolved when the session has closed and all is written. */
  readonly done: Promise<void>;
  /** Lets a prompt get out of the way of what is about to be written. */
  beforeWrite: () => void = () => {};
  afterWrite: () => void = () => {};
  /** Called before the user can see, and so answer, anything that the program has written. */
  beforeOutput: () => void = () => {};
  private readonly output = programOutput();
  /** The process whose unfinished line was written last, if there are several. */
  private midLineOf: number | undefined;
  /** Lines that are about to be written. */
  private readonly traces: string[] = [];

  constructor(
    private readonly session: Session,
    private readonly asJson: boolean,
    /** Each stop is followed by its source line. */
    private readonly showsSource: boolean,
  ) {
    this.done = this.print(session.reports());
    if (!process.stdout.isTTY) return;
    session.observe(() => {
      if (session.status.isRunningLong) write(this.output.resume());
    });
    process.on('exit', () => this.endLine());
  }

  /** Takes the terminal back from the program, at the start of a line. */
  endLine(): void {
    write(this.session.status.process ? this.output.pause() : this.output.end());
  }

  private async print(reports: AsyncIterable<Report>): Promise<void> {
    for await (const report of reports) {
      if (report.record.type === 'trace' && !process.stdout.isTTY) {
        this.holdTrace(report);
        continue;
      }
      this.writeTraces();
      this.beforeWrite();
      if (this.asJson) process.stdout.write(`${jsonLine(report.record)}\n`);
      else if (!report.isRecordOnly) this.writeText(report);
      this.afterWrite();
    }
    this.writeTraces();
    if (process.stdout.isTTY) this.endLine();
  }

  /** Traces come in thousands, and a write for each would cost more than all else. Those that have
   * come together are written together. */
  private holdTrace({ record, text }: Report): void {
    if (this.traces.length === 0) process.nextTick(() => this.writeTraces());
    this.traces.push(this.asJson ? jsonLine(record) : harmless(text(Number.POSITIVE_INFINITY)));
  }

  private writeTraces(): void {
    if (this.traces.length === 0) return;
    this.beforeWrite();
    this.midLineOf = undefined;
    write(`${this.asJson ? '' : this.output.pause()}${this.traces.splice(0).join('\n')}\n`);
    this.afterWrite();
  }

  /** With several processes, each line begins with the name of the one that wrote it. */
  private writeOutput({ text, process, rank }: Source & { text: string }, written: string): void {
    const name = rank === undefined ? `process ${process}: ` : `rank ${rank}: `;
    const isNewLine = this.midLineOf !== process;
    const named = (chunk: string): string => {
      if (process === undefined) return chunk;
      return (isNewLine ? name : '') + chunk.replace(/\n(?=.)/gs, `\n${name}`);
    };
    if (isNewLine) write(this.output.pause());
    write(this.output.show(named(text), named(written)));
    this.midLineOf = text.endsWith('\n') ? undefined : process;
  }

  private writeText({ record, text, written }: Report): void {
    const { stdout, stderr } = process;
    if (record.type === 'output') {
      this.beforeOutput();
      this.writeOutput(record, written ?? record.text);
      return;
    }
    this.midLineOf = undefined;
    const width = (stdout.isTTY && stdout.columns) || Number.POSITIVE_INFINITY;
    write(record.type === 'exit' ? this.output.end() : this.output.pause());
    const stream = record.type === 'error' ? stderr : stdout;
    stream.write(`${harmless(text(width))}\n`);
    if (record.type === 'stop' && this.showsSource) this.writeSourceLine(record.frame);
  }

  private writeSourceLine({ file, line }: { file: string | null; line: number | null }): void {
    if (!file || !line) return;
    const source = this.session.views.sourceText(file)?.lines[line - 1];
    if (source === undefined) return;
    write(`${String(line).padStart(6)}  ${harmless(source.slice(0, SOURCE_LINE_LIMIT))}\n`);
  }
}
