// The way out of the engine: reports for front ends to show, and word of what has changed.

import { Channel } from '../../base/channel.ts';
import { LdbError, messageOf } from '../../base/errors.ts';
import type { EngineRecord, Source } from './records.ts';
import { type Line, layOut, type Report } from './reports.ts';

/** `counts` and `progress` come often, and need no look at the program. */
export type Change = 'state' | 'breakpoints' | 'counts' | 'progress';

/** Is shown every report but the program's output, and says whether it is to go no further. */
export type Tap = (report: Report) => boolean;

/** Who has printed some text. An `echo` is one outside any block. */
export type Printer = 'script' | 'echo' | 'shell';

/** An unfinished line is held back up to this length. */
const LINE_LIMIT = 1 << 16;

export class Reporter {
  /** Whether any command has failed. */
  hasFailed = false;
  /** Whether a breakpoint's actions are running. */
  isInAction = false;
  /** Given all that the program writes, just as its terminal gets it. */
  onTerminalBytes: (bytes: Uint8Array, source: Source) => void = () => {};
  /** Printed text that no newline has followed yet. */
  unfinished: { text: string; printer: Printer } | undefined;
  /** Sees what the user would, after any capture has had its share. */
  log: Tap | undefined;
  private capturer: Tap | undefined;
  private readonly readers = new Set<Channel<Report>>();
  private readonly observers = new Set<(change: Change) => void>();

  constructor(
    /** False if the front end wants only records. */
    private readonly showsText: boolean,
    /** Runs before the user is told anything that another debugger would have to know too. */
    private readonly beforeTelling: () => void,
  ) {}

  /** False if nothing will read a report's text, which saves printing each frame's arguments. */
  get wantsText(): boolean {
    return this.showsText || !!this.log || !!this.capturer;
  }

  get isCapturing(): boolean {
    return !!this.capturer;
  }

  /** Every report from now until the session is closed. */
  reports(): AsyncIterable<Report> {
    const reader = new Channel<Report>();
    this.readers.add(reader);
    return reader;
  }

  observe(observer: (change: Change) => void): () => void {
    this.observers.add(observer);
    return () => this.observers.delete(observer);
  }

  changed(change: Change): void {
    for (const observer of this.observers) observer(change);
  }

  emit(record: EngineRecord, lines: Line[], written?: string): void {
    this.endLine();
    if (record.type !== 'output' && record.type !== 'trace') this.beforeTelling();
    this.send({ record, text: (width) => layOut(lines, width, true), written });
  }

  /** Sends a report on its way, perhaps one that was captured. */
  send(report: Report): void {
    const { type } = report.record;
    if (this.isInAction) report.isFromAction = true;
    if (type !== 'output' && (this.capturer?.(report) || this.log?.(report))) return;
    if (type === 'error') this.hasFailed = true;
    for (const reader of this.readers) reader.send(report);
  }

  /** Whether a report must reach the front end even when text is sent elsewhere. One that reads
   * records alone follows the program by its stops. */
  isEssential({ record: { type } }: Report): boolean {
    return type === 'error' || (!this.showsText && (type === 'stop' || type === 'exit'));
  }

  /** Gives the reports of some work, errors too, in place of sending them. */
  async capture(work: () => Promise<unknown>): Promise<Report[]> {
    const outer = this.capturer;
    const reports: Report[] = [];
    this.endLine();
    this.capturer = (report) => reports.push(report) > 0;
    try {
      await work();
    } finally {
      this.endLine();
      this.capturer = outer;
    }
    return reports;
  }

  /** For text that need not be whole lines. A line is sent once it ends, or once anything else is
   * reported, or when there is nothing more to do. */
  print(more: string, printer: Printer = 'script'): void {
    const text = (this.unfinished?.text ?? '') + more;
    const end = text.lastIndexOf('\n');
    const rest = text.slice(end + 1);
    if (end >= 0) this.sendPrinted(text.slice(0, end), printer);
    this.unfinished = rest ? { text: rest, printer } : undefined;
    if (rest.length > LINE_LIMIT) this.endLine();
  }

  endLine(): void {
    const { unfinished } = this;
    this.unfinished = undefined;
    if (unfinished) this.sendPrinted(unfinished.text, unfinished.printer);
  }

  private sendPrinted(text: string, printer: Printer): void {
    const record = { type: 'message', text, printed: true } as const;
    this.send({
      record: printer === 'shell' ? { ...record, shell: true } : record,
      text: () => text,
    });
  }

  say(...lines: Line[]): void {
    this.sayAll(lines);
  }

  sayAll(lines: Line[]): void {
    if (lines.length > 0) this.emit({ type: 'message', text: layOut(lines) }, lines);
  }

  warn(message: string): void {
    this.say(`warning: ${message}`);
  }

  fail(error: unknown, origin = ''): void {
    if (process.env.LDB_TRACE && !(error instanceof LdbError)) console.error(error);
    const message = origin + messageOf(error).replaceAll('\n', ' ');
    this.emit({ type: 'error', message }, [message]);
  }

  close(): void {
    this.endLine();
    for (const reader of this.readers) reader.close();
  }
}
