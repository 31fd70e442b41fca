// The one dispatcher behind every front end. Commands run one at a time, in the order given.

import { LdbError, messageOf } from '../../base/errors.ts';
import { readText } from '../../base/files.ts';
import { type Deferred, deferred } from '../../base/pending.ts';
import { splitLines } from '../../base/text.ts';
import { Unwound } from '../calls/calls.ts';
import { Task } from '../queue/task.ts';
import { Ended } from '../records/ended.ts';
import type { Session } from '../session.ts';
import { parseCommand } from './table.ts';

const SCRIPT_DEPTH_LIMIT = 50;

interface Waiting {
  work: () => Promise<unknown>;
  drop: () => void;
}

export class Dispatcher {
  current = new Task();
  isBusy = false;
  /** When the work in hand began. */
  began = 0;
  hasFailed = false;
  /** Resolved by `q`; the front end then closes the session. */
  readonly quit: Deferred<void> = deferred();
  hasQuit = false;
  private readonly waiting: Waiting[] = [];
  private scriptDepth = 0;
  private repeatable: string | undefined;

  constructor(private readonly session: Session) {}

  get waitingCount(): number {
    return this.waiting.length;
  }

  /** Runs work once all that came before it is done; gives undefined if it is dropped first. */
  enqueue<T>(work: () => Promise<T>): Promise<T | undefined> {
    const result = deferred<T | undefined>();
    this.waiting.push({
      work: () => work().then(result.resolve, result.reject),
      drop: () => result.resolve(undefined),
    });
    if (!this.isBusy) void this.drain();
    return result.promise;
  }

  /** Runs work ahead of all that is waiting, and reports its failure as a command's. */
  next(work: () => Promise<void>): void {
    const guarded = (): Promise<void> =>
      work().catch((error: unknown) => void (error instanceof Ended || this.fail(error)));
    this.waiting.unshift({ work: guarded, drop: () => {} });
    if (!this.isBusy) void this.drain();
  }

  private async drain(): Promise<void> {
    this.isBusy = true;
    for (let next = this.waiting.shift(); next; next = this.waiting.shift()) {
      this.session.isCancelled = false;
      this.began = performance.now();
      await next.work();
    }
    this.isBusy = this.session.isCancelled = false;
    this.session.changed('progress');
  }

  dropWaiting(): void {
    for (const { drop } of this.waiting.splice(0)) drop();
  }

  /** What an empty line at a prompt stands for. */
  get repeated(): string {
    return this.repeatable ?? '';
  }

  async execute(line: string, origin = ''): Promise<boolean> {
    if (this.mayJumpQueue(line)) return this.perform(line, new Task(origin));
    return (await this.enqueue(() => this.runNow(line, origin))) ?? false;
  }

  /** Whether the program is running on, and the command need not wait for it to stop. */
  mayJumpQueue(line: string): boolean {
    if (!this.session.isRunningLong) return false;
    try {
      return !!parseCommand(this.session, line)?.command.whileRunning;
    } catch (error) {
      if (error instanceof LdbError) return true; // so that the mistake is reported at once
      throw error;
    }
  }

  /** From within a command, or from the queue. */
  runNow(line: string, origin: string): Promise<boolean> {
    const task = new Task(origin);
    return this.rejoin(
      task,
      () => void this.perform(line, task).then((succeeded) => task.end(succeeded)),
    );
  }

  /** Makes a task the current one from when `wake` sets it going until it ends or parks. */
  async rejoin(task: Task, wake: () => void): Promise<boolean> {
    const outer = this.current;
    this.current = task;
    task.unpark();
    wake();
    const succeeded = await task.settled;
    this.current = outer;
    return succeeded;
  }

  private async perform(line: string, task: Task): Promise<boolean> {
    const { session } = this;
    try {
      const parsed = this.hasQuit ? undefined : parseCommand(session, line);
      if (!parsed) return true;
      if (!session.options.isInteractive) await session.downloads.catchUp();
      this.repeatable = parsed.command.repeats ? parsed.repeat : undefined;
      await parsed.command.run({ session, text: parsed.text, format: parsed.format });
      return true;
    } catch (error) {
      if (error instanceof Ended || error instanceof Unwound) return true;
      this.fail(error, task.origin);
      return false;
    } finally {
      await session.lifecycle.settling;
      session.note.write();
    }
  }

  fail(error: unknown, origin = ''): void {
    if (process.env.LDB_TRACE && !(error instanceof LdbError)) console.error(error);
    const message = origin + messageOf(error).replaceAll('\n', ' ');
    this.hasFailed = true;
    this.session.emit({ type: 'error', message }, [message]);
  }

  /** From within a command. It goes on after a line that fails. */
  async runScript(path: string): Promise<void> {
    if (this.scriptDepth >= SCRIPT_DEPTH_LIMIT) throw new LdbError('scripts are nested too deeply');
    const lines = splitLines(readText(path));
    this.scriptDepth++;
    try {
      for (const [i, line] of lines.entries()) {
        this.session.checkCancelled();
        await this.runNow(line, `${path}:${i + 1}: `);
      }
    } finally {
      this.scriptDepth--;
    }
  }
}
