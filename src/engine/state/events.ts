// User-level events, and the continuation that gathers them (the thesis's §7.2).

import type { Spot } from '../../symbols/places.ts';
import type { StopEvent } from '../../wire/wire.ts';
import type { StopDetails, StopReason } from '../records/records.ts';

export interface UserEvent {
  reason: StopReason;
  /** What stands between `=>` and `<=`. */
  text: string;
  breakpoint?: number;
  /** Where the breakpoint was meant to be, among the functions inlined at its address. */
  spot?: Spot | undefined;
  /** The number of the frame that the stop is shown in, if that is not the innermost. */
  frame?: number | undefined;
  details?: StopDetails;
  /** The condition that its breakpoint had. */
  condition?: string | undefined;
}

export const INTERRUPT: UserEvent = { reason: 'interrupt', text: 'interrupt' };
export const HALT: UserEvent = { reason: 'interrupt', text: 'stopped with the other processes' };

/** Gathers what the handlers make of one low-level event. */
export class Continuation {
  readonly events: UserEvent[] = [];
  /** Some action wants control kept in the debugger. */
  stops = false;
  /** The step or call that is under way has got where it was going. */
  arrived = false;
  /** The process has stopped only because another has. */
  isHalted = false;
  /** The thread is at an instruction whose condition has failed, and so reaches no trap there. */
  isSkipped = false;

  constructor(
    public low: StopEvent,
    /** Of the thread that has the event. */
    public pc: bigint,
  ) {}

  get thread(): number {
    return this.low.thread;
  }

  throw(event: UserEvent): void {
    this.events.push({ ...event });
    this.stops = true;
  }
}

/** An event handler, or the action of a low-level breakpoint. */
export type Action = (k: Continuation) => Promise<void> | void;

/** Takes a low-level breakpoint away again. */
export type Release = () => void;

/** The number of the frame that a stop opens on. */
export const openingFrame = (events: readonly UserEvent[] = []): number =>
  events.find(({ frame }) => frame)?.frame ?? 0;
