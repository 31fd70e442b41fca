// A stop as the user knows it, and where the user is looking.

import type { Presentation } from '../stack/presentation.ts';
import type { UserEvent } from './events.ts';

/** A thread, and the number of one of its frames. */
export interface Focus {
  thread: number;
  index: number;
}

/** The breakpoint and the view of each spot that has been judged at a stop. */
export type Judged = [number, number][];

export interface Stop {
  thread: number;
  events: UserEvent[];
  presentation: Presentation | undefined;
  /** Absent if no breakpoint at the thread's address is left for later. */
  judged?: Judged | undefined;
  /** Where the user was looking when a call took the program away from this stop. */
  focus: Focus;
  /** The user has yet to be told of it, since another process stopped at the same time. */
  isUntold?: boolean;
}
