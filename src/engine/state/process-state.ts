// What is known of one process, live or dumped: its wire, memory and threads, its stop and focus.

import type { Machine } from '../../arch/machine.ts';
import { registerNumbered } from '../../arch/registers.ts';
import { toUnsigned } from '../../base/bytes.ts';
import { cached } from '../../base/lazy.ts';
import { awaited, settle } from '../../base/pending.ts';
import { CacheMemory } from '../../memory/cache.ts';
import { type Memory, unreadable } from '../../memory/memory.ts';
import { ContextMemory, type RegisterValues } from '../../memory/registers.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Module } from '../../symbols/module.ts';
import type { Connection } from '../../wire/nub/connection.ts';
import { withStateCheck } from '../../wire/state-check.ts';
import type { StopEvent, Wire } from '../../wire/wire.ts';
import { isGeneral } from '../machine/registers.ts';
import type { Settings } from '../settings/settings.ts';
import type { Link, MachineFrame } from '../stack/machine-frame.ts';
import { findLink } from '../stack/methods/methods.ts';
import type { WalkedProgram } from '../stack/program.ts';
import { Stack } from '../stack/stack.ts';
import { NoteState } from './note-state.ts';
import type { Focus, Stop } from './stop.ts';
import type { SuspendedCall } from './suspended-call.ts';

export type Origin = 'started' | 'attached' | 'connected' | 'core';

export abstract class ProcessState implements WalkedProgram {
  readonly wire: Wire;
  readonly memory: CacheMemory;
  /** The calls that the debugger has made and that have not returned, the oldest first. */
  readonly calls: SuspendedCall[] = [];
  /** Threads that will be given a signal when they next run. */
  readonly signalled = new Set<number>();
  readonly note = new NoteState();
  /** The last that the user was shown. */
  stop: Stop | undefined;
  focus: Focus = { thread: 1, index: 0 };
  pid = 0;
  /** Where its nub was reached, if it was connected to. */
  address: string | undefined;
  /** To that nub, which can send the program's files. */
  connection: Connection | undefined;
  /** False for a core, and for a bare machine, whose code may not have been loaded yet. */
  isLinuxProcess = false;
  /** Of the last stop. */
  serial = 0;
  private fault: bigint | undefined;
  /** The thread that had the last event, and whether any but the first has ever had one. */
  lastThread = 1;
  hasThreads = false;
  isRunning = false;
  hasEnded = false;
  /** How many pieces of work in it the other processes have stopped waiting for. */
  overdue = 0;
  // These are replaced at each stop, not cleared. V8 links a cleared table to the next, so that
  // every stop's frames would be kept, and copied, until a full collection.
  private deviceWords = new Map<bigint, () => Uint8Array>();
  private stacks = new Map<number, Stack>();
  private contexts = new Map<number, ContextMemory>();

  constructor(
    wire: Wire,
    /** Replaced when the program calls exec. */
    public linker: Linker,
    readonly origin: Origin,
    readonly settings: Settings,
  ) {
    this.wire = withStateCheck(wire);
    this.memory = new CacheMemory(linker.machine, this.wire, {
      isBoard: () => !!wire.load && !this.isLinuxProcess,
      isPlain: (address) => !!this.linker.moduleAt(address),
    });
  }

  abstract recordedLink(frame: MachineFrame): Link | undefined;

  abstract threadLocalBlock(registers: Memory, module: Module): bigint;

  findLink(frame: MachineFrame): Link | undefined {
    return findLink(frame, this.settings.unwind);
  }

  get machine(): Machine {
    return this.linker.machine;
  }

  get canWait(): boolean {
    return !!this.wire.nub;
  }

  get wasStarted(): boolean {
    return this.wire.traits.wasStarted;
  }

  /** Whether a tracer holds it that did not start it, whichever debugger first attached. */
  get isAttached(): boolean {
    const { nub, traits } = this.wire;
    return !!nub && !traits.wasStarted && !traits.isLinked;
  }

  /** After a store, which may have changed what the walk found. */
  forgetStacks(): void {
    this.stacks = new Map();
  }

  /** After registers have been changed behind the abstract memories' backs. */
  forgetRegisters(): void {
    this.stacks = new Map();
    this.contexts = new Map();
    this.deviceWords = new Map();
  }

  setRunning(): void {
    this.isRunning = true;
    this.forgetRegisters();
    this.memory.forget();
  }

  setStopped({ thread, registers, serial, stack, cause, signal }: StopEvent): void {
    this.serial = serial;
    this.fault = cause === 'signal' ? signal.address : undefined;
    this.isRunning = false;
    this.lastThread = thread;
    this.hasThreads ||= thread !== 1;
    this.forgetRegisters();
    this.memory.forget();
    if (stack) this.memory.prime(stack.address, stack.bytes);
    this.context(thread, new Map(registers));
  }

  readDevice(address: bigint): bigint {
    const { wordSize, littleEndian } = this.machine;
    const read = () => awaited(() => this.wire.read(address, wordSize));
    const bytes = cached(this.deviceWords, address, read)();
    if (bytes.length < wordSize) throw unreadable(address);
    return toUnsigned(bytes, littleEndian);
  }

  hasFaultedAt(address: bigint): boolean {
    return this.fault === address;
  }

  isGeneral(number: number): boolean {
    const register = registerNumbered(this.machine, number);
    return !!register && isGeneral(register);
  }

  /** A thread's own registers. */
  context(thread: number, known?: RegisterValues): ContextMemory {
    const source = {
      read: (number: number) => this.wire.readRegisters(thread, number),
      write: (values: RegisterValues) => this.writeRegisters(thread, values),
    };
    return cached(this.contexts, thread, () => new ContextMemory(this.machine, source, known));
  }

  /** A thread that is sent elsewhere must be put in the instruction set of the code there, and
   * taken out of any block of guarded instructions. */
  private async redirect(thread: number, values: RegisterValues, to: bigint): Promise<void> {
    const { codeMap } = this.linker;
    const { pc, instructionSets: sets } = this.machine;
    if (!sets) return;
    const read = (number: number): bigint => this.context(thread).register(number);
    const [from, old] = await settle(() => [read(pc), Number(read(sets.status))] as const);
    const address = codeMap.addressFrom(to);
    const kept = old & ~sets.oddBit & ~(address === from ? 0 : sets.blockBits);
    const status = BigInt(kept | (codeMap.isOdd(address) ? sets.oddBit : 0));
    const changed = new Map(values)
      .set(pc, this.memory.encode(address))
      .set(sets.status, this.memory.encode(status));
    await this.wire.writeRegisters(thread, changed);
    this.forgetRegisters();
  }

  writeRegisters(thread: number, values: RegisterValues): Promise<void> {
    const { pc, withCounter, littleEndian } = this.machine;
    const counter = values.get(pc);
    if (counter && this.machine.instructionSets)
      return this.redirect(thread, values, toUnsigned(counter, littleEndian));
    const more = counter ? (withCounter?.(toUnsigned(counter, littleEndian)) ?? []) : [];
    return this.wire.writeRegisters(
      thread,
      new Map([
        ...values,
        ...more.map(([number, value]) => [number, this.memory.encode(value)] as const),
      ]),
    );
  }

  /** Throws Pending if the thread's registers are on their way. */
  stack(thread: number): Stack {
    return cached(this.stacks, thread, () => new Stack(this, thread));
  }
}
