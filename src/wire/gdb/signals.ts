// Signals through a stub: the protocol's numbers for them, and those that threads have yet to get.

import { cached } from '../../base/lazy.ts';
import type { Stub } from './stub.ts';

/** For each of Linux's signals from 1, the protocol's number. */
const GDB_SIGNALS = [
  1, 2, 3, 4, 5, 6, 10, 8, 9, 30, 11, 31, 13, 14, 15, 143, 20, 19, 17, 18, 21, 22, 16, 24, 25, 26,
  27, 28, 23, 32, 12, 77,
];
export const FIRST_REAL_TIME = 32;
export const SIGINT = 2;
export const SIGTRAP = 5;
export const SIGSTOP = 19;
/** SIGILL, SIGBUS, SIGFPE and SIGSEGV. */
export const FAULTS = [4, 7, 8, 11];

export const toGdb = (signal: number): number =>
  GDB_SIGNALS[signal - 1] ?? (signal === 64 ? 78 : signal + 12);

/** Gives 0 for a signal that Linux does not have. */
export function fromGdb(number: number): number {
  const index = GDB_SIGNALS.indexOf(number);
  if (index >= 0) return index + 1;
  if (number >= 45 && number <= 75) return number - 12;
  return number === 78 ? 64 : 0;
}

export interface OwedSignal {
  number: number;
  /** Its `siginfo_t`, if the thread has stopped for something else since. */
  info?: Buffer | undefined;
  /** It came as the thread was passing a trap, and the debugger has not been told of it. */
  isHeldBack?: boolean;
}

/** The signals that each thread is to get when it runs, one for each time that it is resumed. */
export class OwedSignals {
  private readonly queues = new Map<number, OwedSignal[]>();
  /** The queues that have been set aside, each with its thread. */
  private readonly aside = new Map<OwedSignal[], number>();

  constructor(private readonly stub: Stub) {}

  of(thread: number): OwedSignal[] {
    return cached(this.queues, thread, () => []);
  }

  get threads(): number[] {
    return [...this.queues.keys()].filter((thread) => this.of(thread).length > 0);
  }

  /** Replaces the signal that the thread is stopped with; 0 is none. */
  replace(thread: number, number: number): void {
    const heldBack = this.of(thread).filter(({ isHeldBack }) => isHeldBack);
    this.queues.set(thread, number ? [{ number }, ...heldBack] : heldBack);
  }

  /** For the signal that the thread has just stopped with. Like the kernel, it keeps only one of
   * each that is not real-time. */
  async holdBack(thread: number, number: number): Promise<void> {
    const queue = this.of(thread);
    if (number < FIRST_REAL_TIME && queue.some((each) => each.number === number)) return;
    queue.push({ number, info: await this.stub.signalInfo(thread), isHeldBack: true });
  }

  /** Takes a thread's signals away while it runs something of the debugger's. */
  async setAside(thread: number): Promise<OwedSignal[]> {
    const queue = this.of(thread).splice(0);
    for (const each of queue) each.info ??= await this.stub.signalInfo(thread);
    this.aside.set(queue, thread);
    return queue;
  }

  /** Ends a setting aside. Without `thread`, its signals are dropped. */
  bringBack(queue: OwedSignal[], thread?: number): void {
    this.aside.delete(queue);
    if (thread === undefined) return;
    this.replace(thread, 0);
    this.of(thread).unshift(...queue);
  }

  /** The real-time signals that have been set aside, which no later one may overtake. */
  get waiting(): number[] {
    const numbers = [...this.aside.keys()].flat().map(({ number }) => number);
    return numbers.filter((number) => number >= FIRST_REAL_TIME);
  }

  /** Puts the signal that a thread has stopped with behind its like, if one is set aside. */
  async joinWaiting(thread: number, number: number): Promise<boolean> {
    const [queue] =
      [...this.aside].find(
        ([each, owner]) => owner === thread && each.some((owed) => owed.number === number),
      ) ?? [];
    if (!queue || number < FIRST_REAL_TIME) return false;
    queue.push({ number, info: await this.stub.signalInfo(thread), isHeldBack: true });
    return true;
  }

  /** Gives the signal to resume a thread with, or 0. */
  async take(thread: number): Promise<number> {
    const { number = 0, info } = this.of(thread).shift() ?? {};
    if (info) await this.stub.setSignalInfo(thread, info);
    return number;
  }

  clear(): void {
    this.queues.clear();
    this.aside.clear();
  }
}
