// Running ldb's commands for the editor, and sending each report where it belongs: into the answer
// to a request, or to the debug console.

import { LdbError } from '../../base/errors.ts';
import { breathe, deferred } from '../../base/pending.ts';
import type { EngineRecord, Report, Session } from '../../engine/index.ts';
import type { Editor } from '../link/editor.ts';
import type { Terminal } from '../link/terminal.ts';
import type { Breakpoints } from './breakpoints.ts';
import { fillLogMessage } from './log-messages.ts';
import type { Stops } from './stops.ts';

/** The console's width is not known. */
export const WIDTH = 100;
/** A command that goes on for this long after a stop is taken to be resuming again and again. */
const LOOP_MS = 500;

export interface CommandNeeds {
  editor: Editor;
  session: Session;
  terminal: Terminal;
  breakpoints: Breakpoints;
  stops: Stops;
}

export interface RunOptions {
  /** Which reports, besides errors, are for the caller and not for the console. */
  wants?(record: EngineRecord): boolean;
  /** Called once the program is clearly under way. Without this, `run` returns then, and whatever
   * else comes of the command goes to the console. */
  whenUnderWay?(): void;
  /** Interrupts the command, as Ctrl-C would. */
  cancelled?: AbortSignal;
}

/** Whether the editor shows all that a stop's text says. */
const isPlainStop = (record: EngineRecord): boolean =>
  record.type === 'stop' &&
  ['breakpoint', 'step', 'finish', 'interrupt'].includes(record.reason) &&
  !record.failure;

export class Commands {
  /** Of the commands that are under way, the newest last. Each says whether it takes a report. */
  private readonly takers: ((report: Report) => boolean)[] = [];
  /** Resolved once the session has closed, and its last report has been sent on. */
  readonly done: Promise<void>;

  constructor(private readonly parts: CommandNeeds) {
    this.done = this.listen();
  }

  private async listen(): Promise<void> {
    for await (const report of this.parts.session.reports()) {
      this.parts.stops.note(report.record);
      if (!this.takers.findLast((take) => take(report))) this.show(report);
    }
  }

  private show(report: Report): void {
    const { editor, terminal, breakpoints } = this.parts;
    const { record } = report;
    const { log, told } = (record.type === 'trace' && breakpoints.find(record.id)) || {};
    if (record.type === 'output') {
      if (!terminal.isOpen) editor.tell('output', { category: 'stdout', output: record.text });
    } else if (record.type === 'trace' && log) {
      const values = record.values.map(({ text }) => text);
      const { source, line } = told ?? {};
      editor.say(fillLogMessage(log, values), source && { source, line });
    } else if (!report.isRecordOnly && !isPlainStop(record)) {
      editor.say(report.text(WIDTH), record.type === 'error' ? { category: 'stderr' } : {});
    }
  }

  /** Gives the reports that are wanted. It fails as the command does. */
  async run(lines: string[], options: RunOptions = {}): Promise<Report[]> {
    const { session } = this.parts;
    const { wants, whenUnderWay, cancelled } = options;
    cancelled?.throwIfAborted();
    const taken: Report[] = [];
    const take = (report: Report): boolean => {
      const isTaken = report.record.type === 'error' || !!wants?.(report.record);
      return isTaken && taken.push(report) > 0;
    };
    const interrupt = (): void => session.interrupt();
    const underWay = this.watchRun();
    this.takers.push(take);
    cancelled?.addEventListener('abort', interrupt);
    const finished = Promise.all(lines.map((line) => session.execute(line)));
    if (whenUnderWay) void underWay.promise.then(whenUnderWay);
    const results = await (whenUnderWay ? finished : Promise.race([finished, underWay.promise]));
    underWay.end();
    await breathe(); // for the reports to arrive
    cancelled?.removeEventListener('abort', interrupt);
    this.takers.splice(this.takers.indexOf(take), 1);
    const errors = taken.filter(({ record }) => record.type === 'error');
    if (results?.every(Boolean) !== false) {
      for (const error of errors) this.show(error);
      return taken.filter((each) => !errors.includes(each));
    }
    const last = errors.at(-1);
    for (const report of taken) if (report !== last) this.show(report);
    throw new LdbError(last?.text(WIDTH) ?? 'the command was interrupted');
  }

  /** Its promise is resolved when a command that begins now has set the program going for long. */
  private watchRun(): { promise: Promise<undefined>; end(): void } {
    const { session } = this.parts;
    const { status } = session;
    const { stop, isRunningLong: wasRunning } = status;
    const { promise, resolve } = deferred<undefined>();
    let timer: NodeJS.Timeout | undefined;
    const stopObserving = session.observe(() => {
      if (wasRunning) return;
      if (status.isRunningLong) resolve(undefined);
      else if (status.stop !== stop) timer ??= setTimeout(() => resolve(undefined), LOOP_MS);
    });
    const end = (): void => {
      stopObserving();
      clearTimeout(timer);
    };
    return { promise, end };
  }
}
