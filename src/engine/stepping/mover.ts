// The moves from which every kind of step is made. Each is a temporary breakpoint or a machine
// step, and each gives way to any event that stops the program.

import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { Thrown } from '../../languages/common/runtime.ts';
import type { Jump } from '../listener/jumps.ts';
import type { Plan } from '../listener/listener.ts';
import { flowAt, landings, trappable } from '../machine/code.ts';
import { hooksFor } from '../stack/exceptions.ts';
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
  /** Whether the last move was ended by a longjmp, a thrown exception, or a return from one of the
   * processor's exceptions. */
  hasJumped = false;
  /** Which kind of jump ended the last run, if one did. */
  lastJump: Jump | undefined;
  /** The last exception that has taken the thread to a handler, and so ended a move. */
  caught: { thrown: Thrown | undefined } | undefined;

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

  /** Runs until the thread is at one of the addresses and `accept` agrees, or a longjmp or an
   * exception lands with the stack pointer at or above `floor`. */
  async runTo(
    addresses: bigint[],
    floor: bigint,
    accept?: (top: MachineFrame) => boolean,
  ): Promise<void> {
    this.hasJumped = false;
    const jump = await this.runToFirst(addresses, floor, accept);
    if (jump === 'exception') await this.runToHandler();
    this.hasJumped = !!jump;
    this.lastJump = jump;
  }

  /** From where an exception has landed, through the code that cleans frames up, to the handler. */
  private async runToHandler(): Promise<void> {
    const hooks = hooksFor(this.process.linker, 'catch');
    const entries = hooks.map(({ address }) => address);
    const runFromLanding = async (): Promise<Jump | undefined> => {
      const { sp, cfa } = await this.inspect((top) => ({ sp: top.sp, cfa: frameAddress(top) }));
      // A destructor that runs on the way may catch exceptions of its own.
      return this.runToFirst(entries, sp, (top) => {
        const caller = top.stack.returnsTo(top);
        return !!caller && (frameAddress(caller) ?? caller.sp) >= (cfa ?? sp);
      });
    };
    let jump: Jump | undefined = 'exception';
    while (jump === 'exception' && hooks.length > 0) jump = await runFromLanding();
    if (jump) return;
    const { caller, thrown } = await this.inspect((top) => ({
      caller: top.stack.returnsTo(top),
      thrown: hooks.find(({ address }) => address === top.pc)?.read(top.stack),
    }));
    this.caught = { thrown };
    try {
      if (caller) await this.returnTo(caller);
    } catch (error) {
      // To get to the handler is not to get where the move was going.
      throw error instanceof Overtaken ? new Overtaken(error.k) : error;
    }
  }

  /** As `runTo`, but it ends at any landing, and gives the kind of jump if there was one. */
  private async runToFirst(
    addresses: bigint[],
    floor: bigint,
    accept?: (top: MachineFrame) => boolean,
  ): Promise<Jump | undefined> {
    const { traps, jumps } = this.process;
    let hasArrived = false;
    let jump: Jump | undefined;
    const isOurs = async (k: Continuation, test = (top: MachineFrame) => top.sp >= floor) =>
      k.thread === this.thread && (await this.inspect(test));
    const action = async (k: Continuation): Promise<void> => {
      // An exception may land just after a call that never returns.
      if (jumps.landings.isAt(k) || !(await isOurs(k, accept))) return;
      hasArrived = true;
      k.arrived = true;
    };
    const landed = async (k: Continuation, kind: Jump): Promise<void> => {
      // The arguments of setjmp may still be on the stack, so the frame's address is tested too.
      const isOuter = ({ sp, link }: MachineFrame): boolean =>
        sp >= floor || (!!link && link.cfa - BigInt(link.bias ?? 0) > floor);
      if (!(await isOurs(k, isOuter))) return;
      jump = kind;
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
      return jump;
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
