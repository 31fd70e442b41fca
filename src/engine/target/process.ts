// A target: one process, with the parts that work on it. A second process is a second one of these.

import type { Memory } from '../../memory/memory.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Module } from '../../symbols/module.ts';
import type { Wire } from '../../wire/wire.ts';
import { Arrivals } from '../listener/arrivals.ts';
import { HitFilters } from '../listener/filters.ts';
import { Jumps } from '../listener/jumps.ts';
import { type Audience, Listener } from '../listener/listener.ts';
import { TrapSet } from '../listener/traps.ts';
import type { Settings } from '../settings/settings.ts';
import type { Link, MachineFrame } from '../stack/machine-frame.ts';
import type { Origin } from '../state/process-state.ts';
import { ProcessState } from '../state/process-state.ts';
import { CaughtEvents } from './caught-events.ts';
import { CodeCheck } from './code-check.ts';
import { Libraries } from './libraries.ts';
import { Literals } from './literals.ts';
import { Recorder } from './recorder.ts';
import { threadLocalBlock } from './thread-local.ts';
import { TrapRemover } from './trap-remover.ts';
import { WatchedMemory } from './watched-memory.ts';

export class Process extends ProcessState {
  readonly trapRemover = new TrapRemover(() => this.machine.trap);
  readonly filters = new HitFilters(this);
  readonly traps = new TrapSet(this, this.trapRemover.noting(this.wire), this.filters);
  readonly arrivals = new Arrivals();
  readonly codeCheck = new CodeCheck();
  readonly watched = new WatchedMemory(this.wire);
  readonly caught = new CaughtEvents(this.wire, this.origin !== 'connected');
  readonly listener: Listener;
  readonly jumps: Jumps;
  readonly recorder: Recorder;
  readonly libraries: Libraries;
  literals: Literals;
  /** By the address of an indirect function's resolver: its module, and the code that it chose. */
  readonly resolved = new Map<bigint, { module: Module | undefined; code: bigint }>();
  hasReachedMain = false;

  constructor(wire: Wire, linker: Linker, origin: Origin, settings: Settings, audience: Audience) {
    super(wire, linker, origin, settings);
    this.listener = new Listener(this, this.traps, this.filters, audience);
    this.jumps = new Jumps(this, this.traps, this.listener);
    this.recorder = new Recorder(this, this.traps, this.jumps);
    this.libraries = new Libraries(this, this.traps, this.listener);
    this.literals = new Literals(this, this.libraries);
  }

  /** Under Linux a trap always serves, while a virtual machine's debug registers may never fire. */
  get hasHardwareBreakpoints(): boolean {
    return !this.wire.nub && !this.isLinuxProcess && this.origin !== 'core';
  }

  recordedLink(frame: MachineFrame): Link | undefined {
    return this.recorder.linkOf(frame);
  }

  threadLocalBlock(registers: Memory, module: Module): bigint {
    return threadLocalBlock(this, this.libraries, registers, module);
  }

  /** After exec, when nothing of the old program is left. */
  beginImage(linker: Linker): void {
    this.linker = linker;
    this.literals = new Literals(this, this.libraries);
    this.recorder.reset();
    this.libraries.reset();
    this.traps.reset();
    this.watched.reset();
    this.codeCheck.reset();
    this.trapRemover.forgetTraps();
    this.resolved.clear();
    this.hasReachedMain = false;
    this.signalled.clear();
    this.forgetStacks();
  }
}
