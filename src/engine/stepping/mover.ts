// The moves from which every kind of step is made. Each is a temporary breakpoint or a machine
// step, and each gives way to any event that stops the program.

import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { Plan } from '../listener/listener.ts';
import { flowAt, landings, trappable } from '../machine/code.ts';
import type { MachineFrame } from '../stack/machine-frame.ts';
import type { Continuation } from '../state/events.ts';
import type { Process } from '../target/process.ts';

/** As the limit of a step, it lets the range alone end it. */
export const UNLIMITED = 2 ** 31;

/** A frame's canonical frame address; undefined if no method can unwind the frame. */
export const frameAddress = (frame: MachineFrame): bigint | undefined => attempt(() => frame.cfa());

/** Whether the next instruction ends an exception's handler, and so may change stacks. */
function returnsFromException({ stack, pc, memory }: MachineFrame): boolean {
  const { exceptions } = stack.program.machine;
  const target = exceptions && attempt(() => flowAt(stack.program, pc).computed?.(memory));
  return !!target && !!exceptions?.isReturn(target) && !stack.isAtSkipped;
}

/** Thrown out of a step by an event that comes first: a breakpoint, a fault, a call's return. */
export class Overtaken {
  constructor(
    readonly k: Continuation,
    /** The move got where it was going all the same. */
    readonly hasArrived = false,
  ) {}
}

export class Mover {
  readonly thread: number;
  /** Whether a longjmp or a return from an exception ended the last move. */
  hasJumped = false;

  constructor(
    readonly process: Process,
    /** The event that ended the last move, or the stop that the first one starts from. */
    public last: Continuation,
  ) {
    this.thread = last.thread;
  }

  get hasSignalDue(): boolean {
    return this.process.signalled.has(this.thread);
  }

  /** Moves on among the statements that begin at the thread's address, to one of their views or
   * past them all. The program does not run, but their breakpoints are reached. */
  async passViews(upTo?: number): Promise<void> {
    await this.process.arrivals.pass(this.last, upTo);
    if (this.last.stops) throw new Overtaken(this.last);
  }

  /** Makes some moves. Where `end` says that they end at a view, breakpoints at later views of that
   * address are not yet reached. */
  async endingBy<T>(
    end: (top: MachineFrame) => number | undefined,
    moves: () => Promise<T>,
  ): Promise<T> {
    const { process, thread } = this;
    const arrivals = process.arrivals;
    const outer = arrivals.horizon;
    const depth = process.calls.length;
    arrivals.horizon = async (k) =>
      k.thread === thread && process.calls.length === depth ? this.inspect(end) : undefined;
    try {
      return await moves();
    } finally {
      arrivals.horizon = outer;
    }
  }

  /** Looks at the thread's stack as it now is. */
  inspect<T>(look: (top: MachineFrame) => T): Promise<T> {
    return settle(() => look(this.process.stack(this.thread).top));
  }

  private async advance(step: Plan['step'], hasArrived: () => boolean): Promise<Continuation> {
    await this.passViews();
    const k = await this.process.listener.advance({ thread: this.thread, step });
    const isCallOver = this.process.calls.some((call) => call.hasReturned);
    if (k.stops || isCallOver) throw new Overtaken(k, hasArrived());
    this.last = k;
    return k;
  }

  /** Runs until the thread is at one of the addresses and `accept` agrees, or a longjmp lands with
   * the stack pointer at or above `floor`. */
  async runTo(
    addresses: bigint[],
    floor: bigint,
    accept?: (top: MachineFrame) => boolean,
  ): Promise<void> {
    const { traps, jumps } = this.process;
    let hasArrived = false;
    this.hasJumped = false;
    const isOurs = async (k: Continuation, test = (top: MachineFrame) => top.sp >= floor) =>
      k.thread === this.thread && (await this.inspect(test));
    const action = async (k: Continuation): Promise<void> => {
      if (!(await isOurs(k, accept))) return;
      hasArrived = true;
      k.arrived = true;
    };
    const landed = async (k: Continuation): Promise<void> => {
      // The arguments of setjmp may still be on the stack, so the frame's address is tested too.
      const isOuter = ({ sp, link }: MachineFrame): boolean =>
        sp >= floor || (!!link && link.cfa - BigInt(link.bias ?? 0) > floor);
      if (!(await isOurs(k, isOuter))) return;
      this.hasJumped = true;
      k.arrived = true;
    };
    const { process } = this;
    const places = await settle(() =>
      addresses.flatMap((address) => landings(process, trappable(process.linker, address))),
    );
    const releases = places.map((address) => traps.add(address, { action, purpose: 'step' }));
    releases.push(jumps.watch(landed));
    try {
      await this.advance(undefined, () => hasArrived);
    } finally {
      for (const release of releases) release();
    }
  }

  /** Runs until control is back in a frame further out. Its stack pointer tells it from other
   * activations of the same function. */
  async returnTo(frame: MachineFrame): Promise<void> {
    // An exception's return address has no code, and leads straight to what was interrupted.
    const isException = this.process.machine.exceptions?.isReturn(frame.pc);
    const target = isException ? await settle(() => frame.stack.returnsTo(frame)) : frame;
    if (!target) throw new LdbError(`cannot leave the handler: ${frame.stack.whyIncomplete}`);
    const sp = await settle(() => target.sp);
    await this.runTo([target.pc], sp);
  }

  /** Lets the handler of a signal that is due run to its end. */
  private async takeSignal(): Promise<void> {
    const { pc, sp } = await this.inspect((top) => ({ pc: top.pc, sp: top.sp }));
    // The kernel may back up to restart a system call, or the handler may run on another stack.
    await this.runTo([pc], sp, (top) => top.sp === sp);
  }

  /** Steps one instruction, and on while within the range, up to `limit` in all. A signal's handler
   * is run to its end on the way. */
  async step(low = 0n, high = 0n, limit = 1): Promise<void> {
    this.hasJumped = false;
    if (this.hasSignalDue) await this.takeSignal();
    const start = await this.inspect((top) => top.pc);
    const leavesHandler = await this.inspect(returnsFromException);
    while (!this.hasJumped) {
      const k = await this.advance({ low, high, limit }, () => true);
      this.hasJumped ||= leavesHandler;
      if (k.low.cause !== 'signal' && (await this.inspect((top) => top.stack.isAtSkipped)))
        continue;
      if (k.low.cause !== 'signal') return;
      if (this.hasSignalDue) await this.takeSignal();
      if (k.pc !== start) return;
    }
  }

  /** One instruction, which may be a handler's first. */
  async stepIntoHandler(): Promise<void> {
    await this.advance({ low: 0n, high: 0n, limit: 1 }, () => true);
  }

  /** Lets the program run until something stops it, when there is nowhere left to step to. */
  async runOn(): Promise<never> {
    for (;;) await this.advance(undefined, () => false);
  }
}
