// The queue of work. The engine does one thing at a time: a command, a view, or a chore of its own.

import { Abandoned } from '../../base/errors.ts';
import { breathe, type Deferred, deferred } from '../../base/pending.ts';
import { Ended } from '../records/ended.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Context } from './context.ts';
import { Task } from './task.ts';

/** How long a script runs before keys and sockets are served. */
const SLICE_MS = 10;

interface Waiting {
  work: () => Promise<unknown>;
  drop: () => void;
}

export class Queue {
  /** The command that is running now, as opposed to those that wait for suspended calls. */
  current = new Task();
  isBusy = false;
  /** When the work in hand began. */
  began = 0;
  /** Resolved by `q`; the front end then closes the session. */
  readonly quit: Deferred<void> = deferred();
  hasQuit = false;
  /** What `q STATUS` has asked ldb to exit with. */
  exitStatus: number | undefined;
  private readonly waiting: Waiting[] = [];
  /** Set by Ctrl-C, and looked at by whatever may take long. */
  isCancelled = false;
  /** How many Ctrl-Cs there have been, counting those that only stopped the program. */
  interruptions = 0;
  private gaveWayAt = 0;

  constructor(private readonly reporter: Reporter) {}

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
    const report = (error: unknown): void => {
      if (!(error instanceof Ended)) this.reporter.fail(error);
    };
    this.waiting.unshift({ work: () => work().catch(report), drop: () => {} });
    if (!this.isBusy) void this.drain();
  }

  private async drain(): Promise<void> {
    this.isBusy = true;
    for (let next = this.waiting.shift(); next; next = this.waiting.shift()) {
      this.isCancelled = false;
      this.began = performance.now();
      await next.work();
    }
    this.isBusy = false;
    this.isCancelled = false;
    this.reporter.endLine();
    this.reporter.changed('progress');
  }

  dropWaiting(): void {
    for (const { drop } of this.waiting.splice(0)) drop();
  }

  /** Starts or continues a command by calling `wake`, and makes it the current one until it ends
   * or its call is suspended. Gives whether it has succeeded so far. */
  async rejoin(task: Task, wake: () => void): Promise<boolean> {
    const outer = this.current;
    this.current = task;
    task.unpark();
    wake();
    const succeeded = await task.settled;
    this.current = outer;
    return succeeded;
  }

  checkCancelled(): void {
    if (this.isCancelled) throw new Abandoned('interrupted');
  }

  /** Comes between a script's commands, so that Ctrl-C is heard and can end it. */
  async giveWay({ interruptions = this.interruptions }: Context): Promise<void> {
    if (performance.now() - this.gaveWayAt > SLICE_MS) {
      await breathe();
      this.gaveWayAt = performance.now();
    }
    this.isCancelled ||= interruptions !== this.interruptions;
    this.checkCancelled();
  }
}
