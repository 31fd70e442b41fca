// The inferiors of one debugger, and which of them is current. An inferior is a numbered place for
// a program and its process, with the parts that work on them.

import { LdbError } from '../../base/errors.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Debuggee } from './debuggee.ts';

/** Each floor says what more it needs of an inferior. */
export interface Inferior {
  debuggee: Debuggee;
}

/** Processes are given up on when none has answered for this many ticks. Time in which the debugger
 * itself is too busy to listen counts as one tick, however long it is. */
const SILENT_TICKS = 20;
const TICK_MS = 250;

/** Waits until all the work is done, or until none of it has ended for a while. */
function untilSilent(works: Promise<unknown>[]): Promise<void> {
  return new Promise((resolve) => {
    let ticks = 0;
    const end = (): void => {
      clearInterval(timer);
      resolve();
    };
    const timer = setInterval(() => ++ticks >= SILENT_TICKS && end(), TICK_MS);
    const noteAnswer = (): void => {
      ticks = 0;
    };
    void Promise.all(works.map((work) => work.then(noteAnswer))).then(end);
  });
}

export class Group<T extends Inferior = Inferior> {
  /** In the order of their numbers. */
  all: T[] = [];
  private chosen: T | undefined;
  private lastNumber = 0;

  constructor(
    private readonly reporter: Reporter,
    private readonly build: (number: number) => T,
  ) {}

  /** The one that commands are for. */
  get current(): T {
    this.chosen ??= this.all[0] ?? this.add();
    return this.chosen;
  }

  get isSeveral(): boolean {
    return this.all.length > 1;
  }

  /** Those that have a process, or a core. */
  get live(): T[] {
    return this.all.filter(({ debuggee }) => debuggee.process);
  }

  /** Makes an empty one. It gets the number that is asked for, unless that is taken. */
  add(wanted?: number): T {
    const isFree = wanted !== undefined && !this.find(wanted);
    const number = isFree ? wanted : this.lastNumber + 1;
    this.lastNumber = Math.max(this.lastNumber, number);
    const inferior = this.build(number);
    this.all = [...this.all, inferior].sort((a, b) => a.debuggee.number - b.debuggee.number);
    return inferior;
  }

  /** If it was the current one, the first that has a process takes its place. */
  remove({ debuggee }: Inferior): void {
    this.all = this.all.filter((each) => each.debuggee !== debuggee);
    if (this.chosen?.debuggee === debuggee) this.chosen = this.live[0];
    this.reporter.changed('state');
  }

  find(number: number): T | undefined {
    return this.all.find(({ debuggee }) => debuggee.number === number);
  }

  numbered(number: number): T {
    const found = this.find(number);
    if (!found) throw new LdbError(`there is no process ${number}; processes lists them`);
    return found;
  }

  choose({ debuggee }: Inferior): void {
    if (this.chosen?.debuggee === debuggee) return;
    this.chosen = this.all.find((each) => each.debuggee === debuggee) ?? this.chosen;
    this.reporter.changed('state');
  }

  /** Makes one current while some work is done. If the work leads to another, that stays
   * current. */
  async within<R>(inferior: Inferior, work: () => Promise<R>): Promise<R> {
    const outer = this.current;
    this.choose(inferior);
    try {
      return await work();
    } finally {
      if (this.current.debuggee === inferior.debuggee) this.choose(outer);
    }
  }

  /** Does some work in several at once, and gives the results in order. A process that keeps the
   * rest waiting is named, and is slow until its work is done. It has no result; nor has one that
   * fails because it has ended. Any other failure is thrown, once the rest have finished. */
  each<R>(work: (inferior: T) => Promise<R>): Promise<Map<T, R>>;
  each<R, I extends Inferior>(work: (inferior: I) => Promise<R>, among: I[]): Promise<Map<I, R>>;
  async each<R>(work: (inferior: T) => Promise<R>, among = this.live): Promise<Map<T, R>> {
    const results = new Map<T, { value: R }>();
    const failures: unknown[] = [];
    const jobs = among.map((inferior) => {
      const { process } = inferior.debuggee;
      const job = { inferior, process, isDone: false, done: Promise.resolve() };
      const run = async (): Promise<void> => {
        try {
          results.set(inferior, { value: await work(inferior) });
        } catch (error) {
          if (!this.isSeveral || !process?.hasEnded) failures.push(error);
        }
        job.isDone = true;
      };
      job.done = run();
      return job;
    });
    if (!this.isSeveral) await Promise.all(jobs.map(({ done }) => done));
    else await untilSilent(jobs.flatMap(({ process, done }) => (process?.overdue ? [] : done)));
    for (const { inferior, process, isDone, done } of jobs) {
      if (isDone || !process) continue;
      const { title } = inferior.debuggee;
      if (process.overdue++ === 0) this.reporter.warn(`${title} does not answer; ldb goes on`);
      void done.then(() => {
        if (--process.overdue === 0 && !process.hasEnded) this.reporter.say(`${title} is back`);
        this.reporter.changed('state');
      });
    }
    if (failures.length > 0) throw failures[0];
    return new Map(
      among.flatMap((inferior) => {
        const result = results.get(inferior);
        return result ? [[inferior, result.value] as const] : [];
      }),
    );
  }
}
