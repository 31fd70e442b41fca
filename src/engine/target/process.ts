// A target: one instance of a program, live or dumped, and what is known of it while it is stopped.

import type { Machine } from '../../arch/machine.ts';
import { registerNumbered } from '../../arch/registers.ts';
import { toUnsigned } from '../../base/bytes.ts';
import { cached } from '../../base/lazy.ts';
import { CacheMemory } from '../../memory/cache.ts';
import { ContextMemory, type RegisterValues } from '../../memory/registers.ts';
import type { Linker } from '../../symbols/linker.ts';
import { guarded } from '../../wire/guard.ts';
import type { Connection } from '../../wire/nub/connection.ts';
import type { StopEvent, Wire } from '../../wire/wire.ts';
import type { SuspendedCall } from '../calls/calls.ts';
import { Guards } from '../listener/filters.ts';
import { Jumps } from '../listener/jumps.ts';
import { type Audience, Listener } from '../listener/listener.ts';
import { TrapSet } from '../listener/traps.ts';
import type { Settings } from '../settings/settings.ts';
import { Stack } from '../stack/stack.ts';
import { isGeneral } from '../views/registers.ts';
import { Libraries } from './libraries.ts';
import { Literals } from './literals.ts';
import { Recorder } from './recorder.ts';
import { Mender } from './trap-remover.ts';

export type Origin = 'started' | 'attached' | 'connected' | 'core';

export class Process {
  readonly wire: Wire;
  readonly memory: CacheMemory;
  readonly traps: TrapSet;
  readonly listener: Listener;
  readonly jumps = new Jumps(this);
  readonly guards = new Guards(this);
  readonly recorder = new Recorder(this);
  readonly libraries = new Libraries(this);
  readonly mender = new Mender(() => this.machine.trap);
  /** The calls that the debugger has made and that have not returned, the oldest first. */
  readonly calls: SuspendedCall[] = [];
  /** Threads that will be given a signal when they next run. */
  readonly signalled = new Set<number>();
  literals = new Literals(this);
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
  private readonly stacks = new Map<number, Stack>();
  private readonly contexts = new Map<number, ContextMemory>();

  constructor(
    wire: Wire,
    /** Replaced when the program calls exec. */
    public linker: Linker,
    readonly origin: Origin,
    readonly settings: Settings,
    audience: Audience,
  ) {
    this.wire = guarded(wire);
    this.memory = new CacheMemory(linker.machine, this.wire);
    this.traps = new TrapSet(this.mender.noting(this.wire), this.guards);
    this.listener = new Listener(this, audience);
  }

  get machine(): Machine {
    return this.linker.machine;
  }

  /** Whether a tracer holds it that did not start it, whichever debugger first attached. */
  get isAttached(): boolean {
    const { keeper, traits } = this.wire;
    return !!keeper && !traits.wasStarted && !traits.isLinked;
  }

  /** After exec, when nothing of the old program is left. */
  beginImage(linker: Linker): void {
    this.linker = linker;
    this.literals = new Literals(this);
    this.recorder.reset();
    this.libraries.reset();
    this.traps.reset();
    this.mender.forgetTraps();
    this.signalled.clear();
    this.forgetStacks();
  }

  /** After a store, which may have changed what the walk found. */
  forgetStacks(): void {
    this.stacks.clear();
  }

  /** After registers have been changed behind the abstract memories' backs. */
  forgetRegisters(): void {
    this.stacks.clear();
    this.contexts.clear();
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

  writeRegisters(thread: number, values: RegisterValues): Promise<void> {
    const { pc, withCounter, littleEndian } = this.machine;
    const counter = values.get(pc);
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
