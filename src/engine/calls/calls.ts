// Calls made by the debugger, which can be suspended, completed and unwound (the thesis's §7.6).

import { alignDown } from '../../base/bytes.ts';
import { Abandoned, attempt, LdbError } from '../../base/errors.ts';
import { deferred, settle } from '../../base/pending.ts';
import { Absolute, Immediate, inData, type Location } from '../../memory/location.ts';
import { valueSize } from '../../memory/operators.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import type { CType } from '../../symbols/table/type.ts';
import { entriesOf } from '../machine/entries.ts';
import { isGeneral } from '../machine/registers.ts';
import type { Queue } from '../queue/queue.ts';
import { Task } from '../queue/task.ts';
import { Ended } from '../records/ended.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Continuation } from '../state/events.ts';
import { Journal } from '../state/journal.ts';
import type { Caller, NotedCall, SuspendedCall } from '../state/suspended-call.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { HiddenCall } from '../target/literals.ts';
import type { Process } from '../target/process.ts';
import { cleanUpFrames, identify, returnAddressFor, watchForEscape } from './escapes.ts';
import { lockWarning } from './locks.ts';
import { planCall, type TypedArgument } from './plan.ts';

export interface CallNeeds {
  reporter: Reporter;
  queue: Queue;
  debuggee: Debuggee;
  /** Runs the program for a command, and reports a stop; the floors above know how. */
  host: {
    running<T>(body: () => Promise<T>, intent: 'run'): Promise<T>;
    conclude(k: Continuation): Promise<void>;
  };
}

export type Argument = TypedArgument;

/** Ends the expression that waited for a call, once the user has been told why. */
export class Unwound extends Abandoned {
  constructor() {
    super('the call was unwound');
  }
}

/** Whether a stack pointer is that of a call which has returned. The match is loose, since a callee
 * may pop its own arguments, or fail to pop the hidden pointer to its result. */
const isAtFrame = ({ frame }: SuspendedCall, sp: bigint): boolean =>
  sp >= frame - 8n && sp < frame + 56n;

const isAtBreakpoint = ({ events }: Continuation): boolean =>
  events.every(({ reason }) => ['breakpoint', 'watch', 'catch'].includes(reason));

/** Whether a signal's handler has been entered since the thread's newest call began. */
const isInHandler = (process: Process, thread: number): boolean =>
  !!process.stack(thread).find((frame) => frame.isMarker)?.machine.isSignalReturn;

export class Calls {
  constructor(private readonly parts: CallNeeds) {}

  /** The calls that have stopped before returning, and have a prompt of their own. */
  get suspended(): SuspendedCall[] {
    return this.parts.debuggee.process?.calls.filter((call) => call.waiter) ?? [];
  }

  /** Whether the call under way is one that ldb made for itself, such as to allocate memory. */
  get isHidden(): boolean {
    return this.parts.debuggee.process?.calls.at(-1)?.manner === 'hidden';
  }

  private async begin(
    caller: Caller,
    pointer: bigint,
    args: Argument[],
    result: CType,
    signature: CType | undefined,
  ): Promise<SuspendedCall> {
    const process = this.parts.debuggee.runnable();
    const { machine, wire, memory, linker } = process;
    const thread = caller.thread ?? this.parts.debuggee.focus.thread;
    const registers: RegisterValues = await settle(() => {
      // A stub may lack some registers. These copies only serve to show the interrupted frame.
      const fetch = (number: number) =>
        attempt(() => process.context(thread).fetch('r', BigInt(number)));
      return new Map(
        machine.registers
          .filter(isGeneral)
          .map(({ number }) => [number, fetch(number) ?? memory.encode(0n)]),
      );
    });
    const returnAddress = returnAddressFor(linker);
    const address = linker.codeMap.addressFrom(pointer);
    const { arguments: passed, result: shape } = planCall(linker, address, args, result, signature);
    valueSize(shape.size);
    const layout = machine.convention.layOut({
      address,
      arguments: passed,
      result: shape,
      returnAddress: linker.codeMap.pointerTo(returnAddress),
      stack: await settle(() => process.stack(thread).top.sp),
    });
    // A wire ignores a write to a register that it lacks. Reading one first makes that an error.
    for (const { number, role } of machine.registers) {
      if (role === 'extension' && layout.registers.has(number))
        await settle(() => process.context(thread).fetch('r', BigInt(number)));
    }
    await Promise.all(
      layout.stores.map((store) => memory.store('d', store.address, store.bytes)),
    ).catch(() => {
      throw new LdbError('there is no room on the stack for a call');
    });
    const deferredSave = await settle(() =>
      machine.exceptions?.deferredSave({
        memory: process.stack(thread).base,
        readDevice: (at) => process.readDevice(at),
      }),
    );
    const call: SuspendedCall = {
      ...caller,
      thread,
      returnAddress,
      frame: layout.frame,
      registers,
      context: await wire.save(thread, caller.manner !== 'suspend'),
      result: {
        shape: shape.room === undefined ? shape : { ...shape, size: 0 },
        address: layout.result instanceof Absolute ? layout.result.offset : undefined,
      },
      wasSignalled: process.signalled.delete(thread),
      deferredSave,
      before: this.parts.debuggee.stop,
      releases: [],
      hasReturned: false,
    };
    const values = machine.registers.flatMap(({ number, size }) => {
      const value = layout.registers.get(number) ?? (number === machine.pc ? address : undefined);
      return value === undefined ? [] : [[number, memory.encode(value, size)] as const];
    });
    await process.writeRegisters(thread, new Map(values));
    process.forgetRegisters();
    process.calls.push(call);
    this.awaitReturn(process, call);
    return call;
  }

  /** Takes on an earlier debugger's call. `finish` stands in for the command that waited for it. */
  revive(noted: NotedCall, finish: (caller: Caller, result: Uint8Array) => Promise<void>): void {
    const { debuggee, reporter } = this.parts;
    const process = debuggee.runnable();
    const waiter = { task: new Task(), value: deferred<Location>() };
    const call = {
      ...noted,
      journal: new Journal(noted.journal),
      releases: [],
      hasReturned: false,
      waiter,
    };
    void waiter.value.promise
      .then((location) => finish(call, location.fetch(process.memory, call.result.shape.size)))
      .catch((error: unknown) => {
        // The user has already been told why a call was abandoned.
        if (!(error instanceof Abandoned)) reporter.fail(error);
      })
      .then(() => waiter.task.end(true));
    process.calls.push(call);
    this.awaitReturn(process, call);
  }

  /** Arranges to notice when the call returns, or when a longjmp or an exception leaves it. */
  private awaitReturn(process: Process, call: SuspendedCall): void {
    const spOf = (k: Continuation): Promise<bigint> => settle(() => process.stack(k.thread).top.sp);
    const returned = async (k: Continuation): Promise<void> => {
      if (k.thread !== call.thread || !isAtFrame(call, await spOf(k))) return;
      call.hasReturned = true;
      k.arrived = true;
    };
    const afterLongjmp = async (k: Continuation): Promise<void> => {
      if (k.thread !== call.thread || (await spOf(k)) <= call.frame) return;
      await this.end(process, call, 'forget');
      const text = `longjmp left the call ${call.expression}`;
      call.waiter?.value.reject(new Unwound());
      k.throw({ reason: 'unwound', text });
    };
    const trap = process.traps.add(call.returnAddress, { action: returned, purpose: 'debugger' });
    call.releases.push(trap, process.jumps.watch(afterLongjmp, 'debugger'));
    call.releases.push(watchForEscape(process, call));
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
    for (const { address, bytes } of call.deferredSave ?? [])
      await process.memory.store('d', address, bytes);
    process.recorder.prune(call.thread, call.frame);
    if (call.wasSignalled) process.signalled.add(call.thread);
    else process.signalled.delete(call.thread);
    process.forgetRegisters();
    if (call.manner === 'suspend') this.parts.debuggee.returnTo(call.before);
  }

  /** Does for an exception that has escaped a call what a `catch (...)` around it would have. Gives
   * whether the call's frames were cleaned up. */
  private async catchEscape(process: Process, call: SuspendedCall): Promise<boolean> {
    const { thread, escape: raise, manner, expression } = call;
    const { linker, memory } = process;
    const { pc } = await settle(() => process.stack(thread).top);
    // If it has run on from there, the runtime has begun to end the program.
    if (pc !== raise?.back) return false;
    const found = await settle(() => identify(process.stack(thread), raise.header));
    const type = linker.types.differenceType;
    call.manner = 'hidden';
    try {
      const isClean = await cleanUpFrames(process, thread, raise);
      for (const name of found?.disposers ?? []) {
        const [code] = entriesOf(linker, name);
        const args = [{ bytes: memory.encode(raise.header), type }];
        if (code) await this.call({ expression, manner: 'hidden', thread }, code, args, type);
      }
      return isClean;
    } finally {
      call.manner = manner;
    }
  }

  /** Abandons a call that has stopped. Gives a warning if that may have left something undone. */
  private async abandon(process: Process, call: SuspendedCall): Promise<string | undefined> {
    const warning = await settle(() => lockWarning(process.stack(call.thread)));
    try {
      if (!call.escape) return warning;
      if (await this.catchEscape(process, call)) return undefined;
      return `the destructors of what ${call.expression} had made may not have run`;
    } finally {
      if (process.calls.includes(call)) await this.end(process, call, 'unwound');
    }
  }

  /** Takes the result of a call that has returned, and restores its thread. */
  private async complete(process: Process, call: SuspendedCall): Promise<Location> {
    const { shape, address } = call.result;
    const { size } = shape;
    const location =
      address === undefined
        ? (process.machine.convention.result(shape) as Location)
        : inData(address);
    try {
      return new Immediate(
        await settle(() => Uint8Array.from(location.fetch(process.stack(call.thread).base, size))),
      );
    } finally {
      await this.end(process, call, 'returned');
    }
  }

  /** If the program cannot be run, its thread must not stay set up for a call that none awaits. */
  private async unwoundOnFailure(
    process: Process,
    call: SuspendedCall,
    run: Promise<Continuation>,
  ): Promise<Continuation> {
    try {
      return await run;
    } catch (error) {
      const isSetUp = process.calls.includes(call) && !process.hasEnded && !process.isRunning;
      if (isSetUp) await this.end(process, call, 'unwound');
      throw error;
    }
  }

  /** Runs a call that the user is not to debug, with the other threads held. If it stops, it is
   * unwound and fails. But to unwind it from a signal's handler would lose that signal, so a
   * breakpoint there only makes it fail once the handler has finished. */
  private async runAlone(process: Process, call: SuspendedCall): Promise<Location> {
    const { thread } = call;
    const stops = new Set<string>();
    const stopped = (): string => `the call stopped (${[...stops].join(', ')})`;
    for (;;) {
      const run = process.listener.advance({ thread, exclusive: true });
      const k = await this.unwoundOnFailure(process, call, run);
      if (call.hasReturned) break;
      for (const { text } of k.events) stops.add(text);
      if (!process.calls.includes(call)) throw new LdbError(stopped()); // a longjmp left it
      if (isAtBreakpoint(k) && (await settle(() => isInHandler(process, thread)))) continue;
      await this.abandon(process, call);
      throw new LdbError(`${stopped()} and was unwound`);
    }
    const result = await this.complete(process, call);
    if (stops.size > 0) throw new LdbError(`${stopped()} in a signal's handler, and went on`);
    return result;
  }

  /** PostScript's `Call`. It gives the location of the result, however long that takes. */
  async call(
    caller: Caller,
    address: bigint,
    args: Argument[],
    result: CType,
    signature?: CType,
  ): Promise<Location> {
    const { debuggee, host, queue } = this.parts;
    const process = debuggee.runnable();
    const call = await this.begin(caller, address, args, result, signature);
    const { thread, manner } = call;
    if (manner !== 'suspend') return this.runAlone(process, call);
    const run = host.running(() => process.listener.advance({ thread }), 'run');
    const k = await this.unwoundOnFailure(process, call, run);
    if (call.hasReturned && !k.stops) return this.complete(process, call);
    const wasLeftByLongjmp = !process.calls.includes(call);
    const task = queue.current;
    const value = deferred<Location>();
    if (!wasLeftByLongjmp) call.waiter = { task, value };
    // The call may be unwound before the promise is returned below; its caller sees the rejection.
    value.promise.catch(() => {});
    await host.conclude(k);
    if (wasLeftByLongjmp) throw new Unwound();
    task.park();
    return value.promise;
  }

  private hiddenCalls(caller: Caller): HiddenCall {
    const { linker, memory } = this.parts.debuggee.runnable();
    const type = linker.types.differenceType;
    return async (address: bigint, words: bigint[]): Promise<bigint> => {
      const args = words.map((word) => ({ bytes: memory.encode(word), type }));
      const result = await this.call({ ...caller, manner: 'hidden' }, address, args, type);
      return result.fetchUnsigned(memory);
    };
  }

  /** Gives a string or compound literal an address in the program. */
  placeLiteral(caller: Caller, bytes: Uint8Array): Promise<bigint> {
    return this.parts.debuggee.runnable().literals.place(this.hiddenCalls(caller), bytes);
  }

  /** Room in the program for a temporary object. */
  async allocate(caller: Caller, size: number, alignment: number): Promise<bigint> {
    const { literals } = this.parts.debuggee.runnable();
    const start = await literals.reserve(this.hiddenCalls(caller), size + alignment - 1);
    return alignDown(start + BigInt(alignment - 1), alignment);
  }

  /** Lets the command that waited for a call go on, if one has just returned. */
  async resumeWaiter(): Promise<void> {
    const { process } = this.parts.debuggee;
    const call = this.suspended.find((each) => each.hasReturned);
    if (!process || !call?.waiter) return;
    const { task, value } = call.waiter;
    const location = await this.complete(process, call);
    if (task === this.parts.queue.current) value.resolve(location);
    else await this.parts.queue.rejoin(task, () => value.resolve(location));
  }

  /** Abandons the newest suspended call. */
  async unwind(): Promise<SuspendedCall> {
    const process = this.parts.debuggee.runnable();
    const call = this.suspended.at(-1);
    if (!call) throw new LdbError('there is no suspended call to unwind');
    const abandon = () => this.abandon(process, call);
    try {
      // Destructors are run as a command's work, so that Ctrl-C can reach them.
      const warning = await (call.escape ? this.parts.host.running(abandon, 'run') : abandon());
      if (warning) this.parts.reporter.warn(warning);
      return call;
    } finally {
      call.waiter?.value.reject(new Unwound());
    }
  }

  /** Ends every call, when the process has exited or has called exec. */
  abandonAll(process: Process): void {
    for (const call of process.calls.splice(0)) {
      for (const release of call.releases) release();
      call.waiter?.value.reject(new Ended());
    }
  }
}
