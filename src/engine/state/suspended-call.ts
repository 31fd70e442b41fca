// A call that the debugger has made in a process, and that has not yet been completed or unwound.

import type { CallLayout, Shape } from '../../arch/machine.ts';
import type { Deferred } from '../../base/pending.ts';
import type { Location } from '../../memory/location.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import type { Task } from '../queue/task.ts';
import type { DebuggerCall } from '../stack/program.ts';
import type { Release } from './events.ts';
import type { Journal, JournalData } from './journal.ts';
import type { Stop } from './stop.ts';

export interface Caller {
  expression: string;
  /** If the call stops: open a prompt on it; unwind it and fail; or ignore breakpoints too. */
  manner: 'suspend' | 'unwind' | 'hidden';
  thread: number | undefined;
  /** For a call that may be suspended: what its expression has done, and how its value is to be
   * printed, if at all. */
  journal?: Journal | undefined;
  format?: string | undefined;
}

/** An exception that has found no handler, and the thread as it was when that was raised. */
export interface Escape {
  /** The unwinder's header of the exception. */
  header: bigint;
  /** Of the unwinder's function that was called. */
  entry: bigint;
  registers: RegisterValues;
  /** What that call had on the stack. */
  stacked: CallLayout['stores'][number];
  /** Where that function has returned to. */
  back: bigint;
}

export interface SuspendedCall extends Omit<Caller, 'thread'>, DebuggerCall {
  context: number;
  /** The result's shape, and its address if it comes back in memory. */
  result: { shape: Shape; address: bigint | undefined };
  wasSignalled: boolean;
  /** To be stored when it ends, on a machine that puts off saving registers at an exception. */
  deferredSave?: CallLayout['stores'] | undefined;
  /** What the user was looking at. */
  before: Stop | undefined;
  releases: Release[];
  hasReturned: boolean;
  escape?: Escape | undefined;
  /** Once it is suspended: the command that waits for it, and what that is waiting on. */
  waiter?: { task: Task; value: Deferred<Location> };
}

/** As the note keeps it for the next debugger. */
export type NotedCall = Omit<SuspendedCall, 'releases' | 'waiter' | 'hasReturned' | 'journal'> & {
  journal: JournalData | undefined;
};
