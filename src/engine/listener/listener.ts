// The listener: it takes the wire's events, hands each to the handlers, and lets the target run on
// until one of them wants it stopped (the thesis's Chapter 7).

import { breathe, type Deferred, deferred, settle } from '../../base/pending.ts';
import type { EndEvent, Motion, Pass, StopEvent } from '../../wire/wire.ts';
import { Ended } from '../records/ended.ts';
import { type Action, Continuation, HALT, INTERRUPT } from '../state/events.ts';
import type { ProcessState } from '../state/process-state.ts';
import type { HitFilters } from './filters.ts';
import { Follows } from './follows.ts';
import type { TrapSet } from './traps.ts';

/** How long a step or call has the program to itself, before other threads are let run. */
export const PATIENCE_MS = 100;

/** How long an exclusive plan may run before Ctrl-C cuts it short. A call that is cut short is
 * unwound, and might leave a lock held; one that is let end is followed by the interrupt. */
const GRACE_MS = 2000;

/** A step that meets one of these events has yet to be taken. */
const WITHIN_A_STEP: StopEvent['cause'][] = ['trap', 'fork', 'syscall'];

/** How to set the program running. */
export interface Plan {
  thread: number;
  step?: Motion['step'] | undefined;
  /** Holds the other threads however long it takes. */
  exclusive?: boolean;
}

/** Whether a step or a call holds what else could run: never, always, or until it is slow. */
export type Locking = 'off' | 'on' | 'auto';

/** What a process that is being run hears of the others. */
export interface Company {
  /** Whether a Ctrl-C came before it was set running. */
  isInterrupted(): boolean;
  /** Whether it is to stop, because another has. */
  mustHalt(): boolean;
}

const ALONE: Company = { isInterrupted: () => false, mustHalt: () => false };

/** What the listener tells the layers above it. */
export interface Audience {
  output(bytes: Uint8Array): void;
  warn(text: string): void;
  ended(event: EndEvent): void;
  /** A command has kept the program running for long enough to notice. */
  busy(): void;
  /** The program is about to be set running. */
  resuming(): void;
}

export class Listener {
  readonly handlers: Action[] = [];
  /** A command is running the program. */
  isActive = false;
  /** That command has been running it for longer than PATIENCE_MS. */
  isBusy = false;
  private awaited: Deferred<StopEvent> = deferred();
  /** The command holds the other threads, for now. */
  private holding = false;
  private locking: Locking = 'off';
  /** When the present plan began, if it holds them however long it takes. */
  private exclusiveSince: number | undefined;
  private graceTimer: NodeJS.Timeout | undefined;
  private interruptWanted = false;
  private company = ALONE;
  /** An interrupt has been sent for a halt. It may come late, after some other event. */
  private isHaltSent = false;
  /** Hits reported before resume has rebuilt the breakpoints; `hearPasses` replays them. */
  private earlyPasses: Pass[][] | undefined = [];
  private readonly follows: Follows;

  constructor(
    private readonly process: ProcessState,
    private readonly traps: TrapSet,
    private readonly filters: HitFilters,
    private readonly audience: Audience,
  ) {
    this.follows = new Follows(process, traps);
  }

  /** Gives the event that the target is stopped at. */
  start(): Promise<StopEvent> {
    const first = this.awaited.promise;
    void this.listen();
    return first;
  }

  private async listen(): Promise<void> {
    for await (const event of this.process.wire.events) {
      if (event.kind === 'output') this.audience.output(event.bytes);
      else if (event.kind === 'passes') this.receivePasses(event.passes);
      else if (event.kind === 'stop') this.awaited.resolve(event);
      else if (event.kind === 'warning') this.audience.warn(event.text);
      else this.audience.ended(event);
    }
    this.awaited.promise.catch(() => {}); // perhaps nobody is waiting
    this.awaited.reject(new Ended());
  }

  private receivePasses(passes: Pass[]): void {
    if (this.earlyPasses) this.earlyPasses.push(passes);
    else this.filters.take(passes);
  }

  /** To be called once the breakpoints exist. */
  hearPasses(): void {
    const passes = this.earlyPasses?.flat() ?? [];
    this.earlyPasses = undefined;
    this.filters.take(passes);
  }

  /** Runs the body of a command that resumes the program. `locking` is `scheduler-locking`. */
  async during<T>(locking: Locking, body: () => Promise<T>, company = ALONE): Promise<T> {
    this.isActive = true;
    this.holding = locking !== 'off';
    this.locking = locking;
    this.company = company;
    this.interruptWanted = company.isInterrupted();
    const timer = setTimeout(() => {
      this.isBusy = true;
      this.audience.busy();
      if (locking !== 'auto') return;
      this.holding = false;
      // It fails only if the program or the link has ended, which comes as an event.
      if (this.exclusiveSince === undefined) this.process.wire.wake().catch(() => {});
    }, PATIENCE_MS);
    try {
      return await body();
    } finally {
      clearTimeout(timer);
      this.isActive = false;
      this.isBusy = false;
      this.holding = false;
      this.company = ALONE;
      this.interruptWanted = false;
    }
  }

  interrupt(): void {
    this.interruptWanted = true;
    const grace = this.graceLeft();
    if (grace > 0) this.graceTimer ??= setTimeout(() => this.interruptNow(), grace);
    else this.interruptNow();
  }

  /** Stops the program if its company wants that. An exclusive plan is let run to its end. */
  halt(): void {
    if (!this.process.isRunning || !this.mustHalt() || this.interruptWanted) return;
    this.isHaltSent = true;
    this.interruptNow();
  }

  private mustHalt(): boolean {
    return this.exclusiveSince === undefined && this.company.mustHalt();
  }

  private graceLeft(): number {
    const since = this.exclusiveSince;
    return since === undefined ? 0 : since + GRACE_MS - Date.now();
  }

  private interruptNow(): void {
    // It fails only if the program or the link has ended, which comes as an event.
    this.process.wire.interrupt().catch(() => {});
  }

  private async resume({ thread, step, exclusive = false }: Plan): Promise<StopEvent> {
    const { process } = this;
    if (process.hasEnded) throw new Ended();
    const follows = process.wire.traits.canStep
      ? undefined
      : await this.follows.next(step && thread);
    const { done: planted } = await this.traps.send();
    const holdsOthers = exclusive || this.holding;
    this.awaited = deferred();
    const stopped = this.awaited.promise;
    process.setRunning();
    if (holdsOthers) process.signalled.delete(thread);
    else process.signalled.clear();
    try {
      const staysHeld = exclusive || (this.holding && this.locking === 'on');
      const motion = { thread, holdsOthers, staysHeld, ...(step && { step }), ...follows };
      this.audience.resuming();
      const resumed = process.wire.resume(motion);
      if (this.interruptWanted) this.interrupt();
      else this.halt();
      // The traps are sent along with the order to run. If one cannot be planted, the program is
      // interrupted, so that it does not run on without it.
      const [event] = await Promise.all([
        stopped,
        resumed,
        planted.catch(() => this.interruptNow()),
      ]);
      await planted;
      return event;
    } catch (error) {
      process.isRunning = false;
      await breathe(); // a lost link is heard of just after the requests that it fails
      throw process.hasEnded ? new Ended() : error;
    } finally {
      clearTimeout(this.graceTimer);
      this.graceTimer = undefined;
    }
  }

  /** Has the handlers look at an event that the target is stopped at. */
  async deliver(event: StopEvent): Promise<Continuation> {
    const { process } = this;
    process.setStopped(event);
    const k = new Continuation(event, await settle(() => process.stack(event.thread).top.pc));
    for (const handler of this.handlers) {
      if (process.hasEnded) throw new Ended();
      await handler(k);
    }
    return k;
  }

  /** Runs until an action stops or arrives, or until the planned step has been taken. */
  async advance(plan: Plan): Promise<Continuation> {
    // A handler of this plan's events may make a call, which is a plan of its own.
    const outer = this.exclusiveSince;
    this.exclusiveSince = plan.exclusive ? (outer ?? Date.now()) : undefined;
    try {
      return await this.follow(plan);
    } finally {
      this.exclusiveSince = outer;
      // With no command running the program, as for a display's call, a Ctrl-C was for this alone.
      this.interruptWanted &&= this.isActive;
    }
  }

  private async follow(first: Plan): Promise<Continuation> {
    let plan = first;
    for (;;) {
      const k = await this.deliver(await this.resume(plan));
      const { cause } = k.low;
      if (cause === 'loss') k.throw({ reason: 'step', text: `thread ${plan.thread} has ended` });
      if (cause === 'exec') {
        plan = { thread: k.thread };
        this.holding = false;
      }
      const isHalt = cause === 'interrupt' && this.isHaltSent && !this.interruptWanted;
      if (cause === 'interrupt') this.isHaltSent = false;
      const isInterrupted =
        (cause === 'interrupt' && !isHalt) || (this.interruptWanted && this.graceLeft() <= 0);
      if ((isInterrupted || this.mustHalt()) && !k.stops && !k.arrived) {
        k.isHalted = !isInterrupted;
        k.throw(isInterrupted ? INTERRUPT : HALT);
      }
      if (k.stops || k.arrived) return k;
      const hasStepped = k.thread === plan.thread && !WITHIN_A_STEP.includes(cause) && !isHalt;
      if (plan.step && hasStepped) return k;
    }
  }
}
