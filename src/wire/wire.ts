// The wire: the one small interface through which the debugger reaches a target.

import type { Blocks } from '../memory/cache.ts';
import type { RegisterValues } from '../memory/registers.ts';

export interface Signal {
  number: number;
  /** siginfo's si_code and si_addr. */
  code: number;
  address: bigint;
}

export interface StopEvent {
  kind: 'stop';
  /** `fork`: the target is now the child. `loss`: the thread that was being moved has ended. */
  cause: 'trap' | 'step' | 'signal' | 'interrupt' | 'watch' | 'exec' | 'fork' | 'loss';
  /** Threads are numbered from 1, and a number is never used again. */
  thread: number;
  signal: Signal;
  /** Whether some watched byte has changed, whatever the cause. */
  changed: boolean;
  /** Those that came with the event. */
  registers: RegisterValues;
}

export type EndEvent =
  { kind: 'exit'; code: number; signal: number } | { kind: 'lost'; why: string };

export type WireEvent = StopEvent | EndEvent | { kind: 'output'; bytes: Uint8Array };

export interface Motion {
  thread: number;
  /** Holds the other threads until `wake`. */
  alone: boolean;
  /** Steps one instruction, and then on while within the range, up to `limit` in all. */
  step?: { low: bigint; high: bigint; limit: number };
}

export interface ThreadInfo {
  number: number;
  systemId: number;
  name: string;
}

export interface Identity {
  pid: number;
  path: string;
  auxiliaryVector: Uint8Array;
}

export interface Policy {
  /** Signals that are passed on without a stop, and those that are never passed on. */
  quiet: number[];
  discarded: number[];
  followChild: boolean;
}

export interface Span {
  address: bigint;
  length: number;
}

export type WatchMethod = 'nothing' | 'registers' | 'pages' | 'steps';

export interface Wire extends Blocks {
  /** Begins with the event that the target is stopped at, and ends after an EndEvent. */
  readonly events: AsyncIterable<WireEvent>;
  describe(): Promise<Identity>;
  threads(): Promise<ThreadInfo[]>;
  /** Gives the register, and any others that are read along with it. */
  readRegisters(thread: number, number: number): Promise<RegisterValues>;
  writeRegisters(thread: number, values: RegisterValues): Promise<void>;
  /** Reads never show a trap, and a thread goes on from one that it has reported. */
  plant(address: bigint, temporary: boolean): Promise<void>;
  unplant(address: bigint): Promise<void>;
  watch(spans: Span[]): Promise<WatchMethod>;
  resume(motion: Motion): Promise<void>;
  wake(): Promise<void>;
  interrupt(): Promise<void>;
  /** Keeps a thread's whole context, and gives the number by which to restore it. */
  save(thread: number): Promise<number>;
  restore(context: number, how: 'returned' | 'unwound' | 'forget'): Promise<void>;
  /** Replaces the signal that the thread will get when it next runs; 0 is none. */
  signal(thread: number, signal: number): Promise<void>;
  setPolicy(policy: Policy): Promise<void>;
  input(bytes: Uint8Array): Promise<void>;
  resize(rows: number, columns: number): Promise<void>;
  release(how: 'kill' | 'detach'): Promise<void>;
}
