// What walking a stack needs of a stopped program. The walk itself knows nothing of processes.

import type { Machine } from '../../arch/machine.ts';
import type { Memory } from '../../memory/memory.ts';
import type { ContextMemory, RegisterValues } from '../../memory/registers.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Module } from '../../symbols/module.ts';
import type { Link, MachineFrame } from './machine-frame.ts';

/** A call that the debugger has made, as it shows in a stack. */
export interface DebuggerCall {
  expression: string;
  thread: number;
  returnAddress: bigint;
  /** The stack pointer once it has returned. */
  frame: bigint;
  /** The thread's general registers before the call. */
  registers: RegisterValues;
}

export interface WalkedProgram {
  readonly machine: Machine;
  readonly linker: Linker;
  readonly memory: Memory;
  readonly settings: { pastMain: boolean; unwind: readonly string[] };
  /** The oldest first. */
  readonly calls: readonly DebuggerCall[];
  /** A thread's own registers. */
  context(thread: number): ContextMemory;
  /** How a frame is tied to its caller, by the first of the user's methods that can tell. */
  findLink(frame: MachineFrame): Link | undefined;
  /** The same, from the calls that have been recorded. */
  recordedLink(frame: MachineFrame): Link | undefined;
  /** Where a thread's copy of a module's thread-local data is. `registers` are the thread's. */
  threadLocalBlock(registers: Memory, module: Module): bigint;
  /** One word of a device, with none around it, whose reading could have effects. */
  readDevice(address: bigint): bigint;
  /** Whether the last stop was for a fault at this address. */
  hasFaultedAt(address: bigint): boolean;
}
