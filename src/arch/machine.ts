// What ldb must know of a machine. Nothing outside src/arch and nub/machine names a processor.
//
// A port fills this in by tiers, and each tier is useful without the next:
//  1. The layout, registers and trap give memory, registers, breakpoints, and stacks by call
//     frame information.
//  2. The data model gives source-level values and expressions.
//  3. The convention gives calls, and the value that `finish` shows.
//  4. `atEntry`, `frameChain` and `threadLocal` give stacks without tables, and thread-local data.

import type { FloatFormat } from '../base/float/format.ts';
import type { Location } from '../memory/location.ts';
import type { Layout } from '../memory/memory.ts';
import type { RegisterShape } from '../memory/registers.ts';

export interface Register extends RegisterShape {
  name: string;
  /** As DWARF numbers it. */
  number: number;
  role: 'general' | 'code' | 'stack' | 'flags' | 'system' | 'float' | 'vector';
  /** Which of the kernel's register sets holds it, by its note type in a core file, and where. */
  set: number;
  offset: number;
  /** Names of a flags register's bits, by position. */
  flags?: Record<number, string>;
}

export const GENERAL_SET = 1;
export const FLOAT_SET = 2;

/** A C type as a calling convention sees it. */
export interface Shape {
  kind: 'void' | 'integer' | 'real' | 'complex' | 'aggregate' | 'vector';
  size: number;
  align: number;
  signed: boolean;
  /** Its scalars, all the way down; left out when it is too large for any register. */
  leaves: Leaf[];
}

export interface Leaf {
  offset: number;
  size: number;
  /** Absent for integers and pointers. */
  format?: FloatFormat;
  vector?: boolean;
  misaligned?: boolean;
}

export interface CallRequest {
  arguments: { shape: Shape; bytes: Uint8Array }[];
  result: Shape;
  returnAddress: bigint;
  /** The call may use the stack below this. */
  stack: bigint;
}

export interface CallLayout {
  /** With the stack pointer, but not the counter. */
  registers: Map<number, bigint>;
  stores: { address: bigint; bytes: Uint8Array }[];
  /** The callee's canonical frame address: the stack pointer once it has returned. */
  frame: bigint;
  result: Location;
}

export interface Convention {
  /** Bytes below the stack pointer that a function may be using. */
  redZone: number;
  layOut(request: CallRequest): CallLayout;
  /** Where a function that has just returned left its result. */
  result(shape: Shape): Location;
}

export interface DataModel {
  charIsSigned: boolean;
  longDouble: { size: number; format: FloatFormat };
  /** No scalar is aligned more strictly than this. */
  alignLimit: number;
}

/** How to find a caller, as offsets from the canonical frame address. */
export interface FixedFrame {
  base: number;
  cfaOffset: number;
  saved: Record<number, number>;
}

export interface Machine extends Layout, DataModel {
  name: string;
  elfMachine: number;
  registers: Register[];
  /** Parts of registers that have names of their own, such as `eax`. */
  parts: Record<string, { number: number; size: number }>;
  pc: number;
  sp: number;
  fp: number;
  /** Registers that a callee preserves, and so keep their value unless a frame saved them. */
  preserved: number[];
  trap: Uint8Array;
  longestInstruction: number;
  convention: Convention;
  /** At a function's first instruction. */
  atEntry: FixedFrame;
  /** In a function that keeps a frame pointer. */
  frameChain: FixedFrame;
  /** The code through which a signal handler returns, and where it finds the registers. */
  signalReturn: { code: Uint8Array; frame: FixedFrame };
  /** The thread pointer, and where from it the thread's vector of storage blocks is found. */
  threadLocal: { pointer: number; vectorOffset: number; blocksLieBelow: boolean };
  /** Where the general registers lie in a core file's NT_PRSTATUS note. */
  coreRegistersOffset: number;
  /** The address that an instruction's operands name, if any; `next` is the address after it. */
  addressIn(operands: string, next: bigint): bigint | undefined;
  capstone: { architecture: string; modes: string[]; syntax?: string };
}
