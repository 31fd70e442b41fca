// Calls made by the debugger, which can be suspended, completed and unwound (the thesis's §7.6).

import type { CallLayout } from '../../arch/machine.ts';
import { GENERAL_SET } from '../../arch/machine.ts';
import { Abandoned, LdbError } from '../../base/errors.ts';
import { type Deferred, deferred, settle } from '../../base/pending.ts';
import { Immediate, type Location } from '../../memory/location.ts';
import { valueSize } from '../../memory/operators.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import type { CType } from '../../symbols/table/type.ts';
import type { Task } from '../commands/task.ts';
import type { Stop } from '../control.ts';
import type { Continuation } from '../listener/events.ts';
import { Ended } from '../listener/listener.ts';
import type { Release } from '../listener/traps.ts';
import type { Session } from '../session.ts';
import type { Process } from '../target/process.ts';
import { shapeOf } from './shapes.ts';

export interface Caller {
  expression: string;
  /** If the call stops: open a prompt on it; unwind it and fail; or ignore breakpoints too. */
  manner: 'suspend' | 'unwind' | 'hidden';
  thread: number | undefined;
}

export interface Argument {
  bytes: Uint8Array;
  type: CType;
}

/** Ends the expression that waited for a call, once the user has been told why. */
export class Unwound extends Abandoned {
  constructor() {
    super('the call was unwound');
  }
}

export interface SuspendedCall extends Caller {
  thread: number;
  returnAddress: bigint;
  /** The stack pointer once it has returned. */
  frame: bigint;
  /** The thread's general registers before the call. */
  registers: RegisterValues;
  context: number;
  result: { location: Location; size: number };
  wasSignalled: boolean;
  /** What the user was looking at. */
  before: Stop | undefined;
  releases: Release[];
  hasReturned: boolean;
  /** Once it is suspended: the command that waits for it, and what that is waiting on. */
  waiter?: { task: Task; value: Deferred<Location> };
}

export class Calls {
  constructor(private readonly session: Session) {}

  /** The calls that the user can see. */
  get suspended(): SuspendedCall[] {
    return this.session.process?.calls.filter((call) => call.waiter) ?? [];
  }

  /** Whether the call under way is the debugger's own business. */
  get isHidden(): boolean {
    return this.session.process?.calls.at(-1)?.manner === 'hidden';
  }

  private layOut(
    process: Process,
    sp: bigint,
    args: Argument[],
    result: CType,
  ): CallLayout & { returnAddress: bigint } {
    const { machine, linker } = process;
    // The program's entry point is never run again, so a trap there can mean nothing else.
    const returnAddress = linker.main.loaded(linker.main.elf.entry);
    const layout = machine.convention.layOut({
      arguments: args.map(({ bytes, type }) => ({ bytes, shape: shapeOf(linker.types, type) })),
      result: shapeOf(linker.types, result),
      returnAddress,
      stack: sp - BigInt(machine.convention.redZone),
    });
    return { ...layout, returnAddress };
  }

  private async begin(
    caller: Caller,
    address: bigint,
    args: Argument[],
    result: CType,
  ): Promise<SuspendedCall> {
    const process = this.session.runnable();
    const { machine, wire, memory } = process;
    const thread = caller.thread ?? this.session.focus.thread;
    const general = machine.registers.filter(({ set }) => set === GENERAL_SET);
    const registers: RegisterValues = await settle(
      () =>
        new Map(
          general.map(({ number }) => [number, process.context(thread).fetch('r', BigInt(number))]),
        ),
    );
    const layout = this.layOut(
      process,
      await settle(() => process.stack(thread).top.sp),
      args,
      result,
    );
    const size = valueSize(result.size ?? 0);
    await Promise.all(
      layout.stores.map((store) => memory.store('d', store.address, store.bytes)),
    ).catch(() => {
      throw new LdbError('there is no room on the stack for a call');
    });

    const call: SuspendedCall = {
      ...caller,
      ...layout,
      thread,
      registers,
      context: await wire.save(thread),
      result: { location: layout.result, size },
      wasSignalled: process.signalled.delete(thread),
      before: this.session.control.stop,
      releases: [],
      hasReturned: false,
    };
    process.calls.push(call);
    layout.registers.set(machine.pc, address);
    const changed = machine.registers.filter(({ number }) => layout.registers.has(number));
    const values = changed.map(
      ({ number, size: width }) =>
        [number, memory.encode(layout.registers.get(number) ?? 0n, width)] as const,
    );
    await wire.writeRegisters(thread, new Map(values));
    this.watch(process, call);
    return call;
  }

  private watch(process: Process, call: SuspendedCall): void {
    const spOf = (k: Continuation): Promise<bigint> => settle(() => process.stack(k.thread).top.sp);
    const returned = async (k: Continuation): Promise<void> => {
      if (k.thread === call.thread && (await spOf(k)) === call.frame)
        call.hasReturned = k.arrived = true;
    };
    const landed = async (k: Continuation): Promise<void> => {
      if (k.thread !== call.thread || (await spOf(k)) <= call.frame) return;
      await this.end(process, call, 'forget');
      const text = `longjmp left the call ${call.expression}`;
      call.waiter?.value.reject(new Unwound());
      k.throw({ reason: 'unwound', text });
    };
    const trap = process.traps.add(call.returnAddress, { action: returned, temporary: false });
    call.releases.push(trap, process.jumps.watch(landed));
  }

  private async end(
    process: Process,
    call: SuspendedCall,
    how: 'returned' | 'unwound' | 'forget',
  ): Promise<void> {
    process.calls.splice(process.calls.indexOf(call), 1);
    for (const release of call.releases) release();
    await process.wire.restore(call.context, how);
    if (how === 'forget') return;
    if (call.wasSignalled) process.signalled.add(call.thread);
    else process.signalled.delete(call.thread);
    process.forgetRegisters();
    if (call.manner === 'suspend') this.session.control.returnTo(call.before);
  }

  /** Takes the result of a call that has returned, and restores its thread. */
  private async complete(process: Process, call: SuspendedCall): Promise<Location> {
    const { location, size } = call.result;
    try {
      return new Immediate(
        await settle(() => Uint8Array.from(location.fetch(process.stack(call.thread).base, size))),
      );
    } finally {
      await this.end(process, call, 'returned');
    }
  }

  /** PostScript's `Call`. It gives the location of the result, however long that takes. */
  async call(caller: Caller, address: bigint, args: Argument[], result: CType): Promise<Location> {
    const { session } = this;
    const process = session.runnable();
    const call = await this.begin(caller, address, args, result);
    const { thread, manner } = call;
    const k = await (manner === 'suspend'
      ? session.control.running(() => process.listener.advance({ thread }))
      : process.listener.advance({ thread, exclusive: true }));
    if (call.hasReturned && !(k.stops && manner === 'suspend')) return this.complete(process, call);
    const isLeft = !process.calls.includes(call);
    if (manner !== 'suspend') {
      if (!isLeft) await this.end(process, call, 'unwound');
      const why = k.events.map((event) => event.text).join(', ');
      throw new LdbError(`the call stopped (${why})${isLeft ? '' : ' and was unwound'}`);
    }
    const task = session.dispatcher.current;
    const value = deferred<Location>();
    if (!isLeft) call.waiter = { task, value };
    value.promise.catch(() => {}); // it may be rejected before it is awaited
    await session.control.conclude(k);
    if (isLeft) throw new Unwound();
    task.park();
    return value.promise;
  }

  /** Lets the command that waited for a call go on, if one has just returned. */
  async resumeWaiter(): Promise<void> {
    const { process } = this.session;
    const call = this.suspended.find((each) => each.hasReturned);
    if (!process || !call?.waiter) return;
    const { task, value } = call.waiter;
    const location = await this.complete(process, call);
    if (task === this.session.dispatcher.current) value.resolve(location);
    else await this.session.dispatcher.rejoin(task, () => value.resolve(location));
  }

  /** Abandons the newest suspended call. */
  async unwind(): Promise<SuspendedCall> {
    const process = this.session.runnable();
    const call = this.suspended.at(-1);
    if (!call) throw new LdbError('there is no suspended call to unwind');
    await this.end(process, call, 'unwound');
    call.waiter?.value.reject(new Unwound());
    return call;
  }

  /** When the process, or its image, is gone. */
  abandonAll(process: Process): void {
    for (const call of process.calls.splice(0)) {
      for (const release of call.releases) release();
      call.waiter?.value.reject(new Ended());
    }
  }
}
