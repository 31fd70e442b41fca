// What ldb must know of a machine. Nothing outside src/arch and nub/machine names a processor.
//
// A port fills this in by tiers, each useful without the next; docs/porting.md walks through them.
//  1. The layout, registers and trap give memory, registers, breakpoints, and stacks by call
//     frame information.
//  2. The data model gives source-level values and expressions.
//  3. `decode` gives stepping without the hardware's help, and stacks without tables.
//  4. The convention gives calls, and the value that `finish` shows.
//  5. `signalReturns`, `threadLocal` and `systemCalls` give stacks through handlers, thread-local
//     data, and the locks that threads wait for.

import type { FloatFormat } from '../base/float/format.ts';
import type { Location } from '../memory/location.ts';
import type { Layout, Memory } from '../memory/memory.ts';
import type { RegisterShape, RegisterValues } from '../memory/registers.ts';
import type { Decoder, Listing } from './instruction.ts';
import type { Patcher } from './patch.ts';
import type { Simulator } from './simulator.ts';

export interface Register extends RegisterShape {
  name: string;
  /** An extension is one that only some processors have. It is shown only when asked for. */
  role: 'general' | 'code' | 'stack' | 'flags' | 'system' | 'float' | 'vector' | 'extension';
  /** Names of a flags register's bits, by position. */
  flags?: Record<number, string>;
}

/** The blocks in which registers are read and written. The first three are the kernel's, for ptrace
 * and cores. The next three are the parts of a signal handler's context, which the linked nub uses.
 * The last is for a GDB stub that does not describe its registers. */
export const SET = {
  general: 1,
  float: 2,
  extended: 514,
  signalGeneral: 101,
  signalFloat: 102,
  threadPointer: 103,
  stub: 200,
};

/** A set whose layout depends on the processor, and is found from the set's own bytes. */
export interface ExtendedSet {
  /** With every register that it may have. */
  layout: string;
  /** Makes the bytes fit to be read, or to take some values, and gives their layout. */
  prepare(bytes: Uint8Array, written?: RegisterValues): string;
}

/** How a machine's registers are written in a core file. */
export interface CoreSets {
  /** The sets besides the general and float ones that the kernel may give. */
  otherSets: number[];
  /** Sets of zeros, with room for these values. It replaces any value that a core holds in another
   * form. */
  blankSets(values: RegisterValues): Map<number, Uint8Array>;
  /** A set that the kernel gave, in the layout that the most readers know. */
  portable?(set: number, bytes: Uint8Array): Uint8Array;
}

/** A C type as a calling convention sees it. */
export interface Shape {
  kind: 'void' | 'integer' | 'real' | 'complex' | 'aggregate' | 'vector';
  size: number;
  align: number;
  signed: boolean;
  isPointer: boolean;
  /** It contains an array or a structure whose size is not 1, 2, 4 or 8 bytes. */
  hasOddPart?: boolean;
  /** It has more padding somewhere than alignment calls for. */
  hasGap?: boolean;
  /** Of a result: the variant of the convention that its function follows. */
  variant?: Variant;
  /** Of a result in memory: its address, if that must outlast the call's stack. */
  room?: bigint;
  /** Every scalar and vector in it, at any depth; none if it is too large for any register. */
  leaves: Leaf[];
}

export interface Leaf {
  offset: number;
  size: number;
  /** Absent for integers and pointers. */
  format?: FloatFormat;
  isDecimal?: boolean;
  isBitPrecise?: boolean;
  vector?: { elementSize: number; isReal: boolean };
  isPointer?: boolean;
  misaligned?: boolean;
  /** Set if it lies within an array or a union, and not only within structures. */
  within?: 'array' | 'union';
  /** Of a bit field: its first bit, and its width. */
  bits?: [number, number];
}

export interface Argument {
  shape: Shape;
  bytes: Uint8Array;
  /** It has no parameter, but goes to a `...`. */
  isExtra?: boolean;
}

export interface CallRequest {
  address: bigint;
  arguments: Argument[];
  result: Shape;
  returnAddress: bigint;
  /** The stack pointer of the code that is interrupted. */
  stack: bigint;
}

export interface CallLayout {
  /** With the stack pointer; and the counter, if that is not to be the function's address. */
  registers: Map<number, bigint>;
  stores: { address: bigint; bytes: Uint8Array }[];
  /** The stack pointer once the callee has returned. */
  frame: bigint;
  result: Location;
}

/** One of a machine's ways of passing values, in terms of that machine's own. */
export type Variant = Record<string, number | boolean | undefined>;

/** What is known of a function that is to be called. */
export interface Callee {
  /** The attribute by which it asks for a convention other than the usual one. */
  convention: string | undefined;
  /** Its prototype ends in `...`. */
  isVariadic: boolean;
  compiler: 'gcc' | 'clang' | undefined;
  /** The compiler's major version, and its options if it recorded them. */
  version: number;
  options: string[];
  isOptimized: boolean | undefined;
  code(): Buffer | undefined;
}

export interface Signature {
  parameters: Shape[];
  /** The arguments that go to a `...`. */
  extras: Shape[];
  result: Shape;
}

/** The variants that a function may follow. */
export interface Choices {
  /** This is taken unless the function's debug information contradicts it. */
  likely?: Variant | undefined;
  /** One of these is taken only if that information singles it out. */
  others: Variant[];
  /** Why there is no likely one. */
  doubt?: string;
}

export interface Convention {
  layOut(request: CallRequest): CallLayout;
  /** Where a function that has just returned left its result. A number is the register in which
   * it was given the result's address, and which it need not have kept. */
  result(shape: Shape): Location | number;
  /** For `return`: adds to the registers that hold a result whatever else its caller relies on. */
  finishReturn?(registers: Map<number, bigint>, result: Shape | undefined): void;
  /** Without it, only C's standard types can be passed, and in only one way. */
  choices?(callee: Callee, signature: Signature): Choices;
  /** Whether a function's code shows that it takes a `...`. */
  looksVariadic?(code: Buffer): boolean;
  /** An argument that comes in a register has a slot on the stack too. */
  hasHomeSlots?: boolean;
}

export interface DataModel {
  charIsSigned: boolean;
  longDouble: { size: number; format: FloatFormat };
  /** If they are not IEEE's, by the compiler's options. `long double` is then `double`. */
  floats?(options: string[]): { float: FloatFormat; double: FloatFormat };
  /** No integer, pointer or double is aligned more strictly than this. */
  alignLimit: number;
  /** A vector is aligned to its size, up to this. */
  vectorAlignLimit?: number;
  /** The size and alignment of the parts of a wide _BitInt, if they are not words. */
  bitIntChunk?: number;
}

/** How to find a caller, as offsets from the canonical frame address. */
export interface FixedFrame {
  base: number;
  cfaOffset: number;
  saved: Record<number, number>;
}

/** A breakpoint instruction. */
export interface Trap {
  code: Uint8Array;
  /** What GDB's remote protocol calls it, in a Z0 or Z1 packet. */
  kind: number;
}

export interface InstructionSet {
  /** The mapping symbol that begins its code. */
  mark: string;
  /** Where it computes a target, that is a pointer, with its set in the lowest bit. */
  decode: Decoder;
  /** The trap to put in place of an instruction. */
  trapFor(code: Buffer): Trap;
  /** Capstone's. */
  modes: string[];
}

/** For a machine on which the lowest bit of a pointer to code chooses the instruction set. */
export interface InstructionSets {
  odd: InstructionSet;
  even?: InstructionSet;
  /** A guess from the code at an address, for when nothing else tells. */
  looksEven?(code: Buffer, address: bigint): boolean;
  /** The register that has the thread's set, and its bit that stands for the odd one. */
  status: number;
  oddBit: number;
  /** That register's bits that keep track of guarded instructions. */
  blockBits: number;
  /** Whether they say that the next instruction will not be executed. */
  isSkipped(status: number): boolean;
}

/** A module's file, by link-time address. */
export interface Image {
  segment(type: number): { address: number; size: number } | undefined;
  word(address: number): number;
}

/** A frame: the caller's stack pointer is `size` above a register, and its saved registers are at
 * these offsets from that register. */
export interface Unwinding {
  base: number;
  size: number;
  saved: Map<number, number>;
  returnRegister: number;
}

/** A frame that a call instruction has built. */
export interface BuiltFrame {
  cfa: bigint;
  /** The addresses of the caller's registers. */
  saved: Map<number, bigint>;
  /** Bytes of arguments that the return will take off the stack. */
  pops?: number;
  isGuess?: boolean;
}

/** An exception's handler, as it is about to return. */
export interface Handler {
  returnAddress: bigint;
  sp: bigint;
  /** With the thread's own registers. */
  memory: Memory;
  /** Reads one word, and none around it. */
  readDevice(address: bigint): bigint;
}

/** The interrupted code's registers: the addresses of those that were saved, and the others. */
export interface ExceptionFrame {
  start: bigint;
  saved: Map<number, bigint>;
  values: Map<number, bigint>;
}

/** For a processor that gives a handler a special return address, and unwinds when it gets
 * there. */
export interface Exceptions {
  isReturn(address: bigint): boolean;
  /** Throws Unavailable, with the reason, if the frame cannot be found for certain. */
  frameOf(handler: Handler): ExceptionFrame;
  /** Registers that the processor has put off saving, as it will store them. A call by the debugger
   * may set that off when they hold its arguments, so they are stored again after it. */
  deferredSave(thread: Pick<Handler, 'memory' | 'readDevice'>): CallLayout['stores'];
}

/** An ELF file, as far as choosing its machine goes. */
export interface ProgramFile extends Layout {
  machine: number;
  readUpTo(offset: number, length: number): Buffer;
  sectionData(name: string): Buffer | undefined;
}

/** A thread that a GDB stub has stopped, as the stub offers it. */
export interface StubThread {
  read(...numbers: number[]): Promise<RegisterValues>;
  number(register: number): Promise<bigint>;
  write(values: RegisterValues): Promise<void>;
  fetch(address: bigint, length: number): Promise<Uint8Array>;
  store(address: bigint, bytes: Uint8Array): Promise<void>;
  /** Makes the thread run some instructions, or step just the first, and restores its counter. */
  run(code: Uint8Array, isStep?: boolean): Promise<void>;
  /** Steps the thread from where it stands, unseen. */
  step(): Promise<void>;
  /** The results of probing the stub, so that each probe is made once. */
  memo: Map<string, boolean>;
}

/** Puts right what QEMU's stub gets wrong about a machine. */
export interface QemuWorkarounds {
  /** Registers that the stub gives wrongly, and that `read` gives instead. */
  doubted?: number[];
  /** Those are only missing from some versions, and a stub that describes them is believed. */
  fillsGaps?: boolean;
  read?(thread: StubThread): Promise<RegisterValues>;
  /** Writes what the stub would write wrongly, and returns the values that are left for it. */
  write?(thread: StubThread, values: RegisterValues): Promise<RegisterValues>;
  /** Runs at each stop, to put the thread in the state in which Linux would have left it. */
  settle?(thread: StubThread, hasFaulted: boolean): Promise<void>;
  /** Runs after an interrupt, which may have come in the middle of what Linux would not split. */
  afterInterrupt?(thread: StubThread): Promise<void>;
}

export interface MemoryAccess {
  address: bigint;
  size: number;
  /** It may write as well. */
  isRead: boolean;
}

/** How Linux is called, as far as is needed to tell what a blocked thread waits for. */
export interface SystemCalls {
  /** The instruction, in hexadecimal. */
  code: string;
  /** The registers of the call's number, its first four arguments, and its result. */
  number: number;
  arguments: number[];
  result: number;
  /** Where the kernel keeps the number, if the result takes its register. */
  keptNumber?: number;
  /** The numbers of futex, and of futex_time64 if there is one. */
  futex: number[];
  /** Runs of names, by the number of each run's first. Only the tracer can catch a call. */
  names?: Record<number, string>;
}

export interface Machine extends Layout, DataModel {
  name: string;
  elfMachine: number;
  /** Tells its programs from those of the usual machine with that number. */
  isFor?(file: ProgramFile): boolean;
  /** Its programs run on a board, or on an emulator of one, which ldb cannot start. */
  needsStub?: boolean;
  /** Debian's name for the cross compiler and its libraries; QEMU's; and Node's, if it runs
   * there. */
  names: { triple: string; qemu: string; node?: string };
  registers: Register[];
  /** Other names for registers, for their low parts, and for them with their continuations. */
  aliases: Record<string, { number: number; size?: number }>;
  /** DWARF's numbers for pairs of registers, each with that of its first. */
  pairs?: Record<number, number>;
  /** For each set, its registers in the notation of registers.ts. */
  layouts: Record<number, string>;
  /** The tracer's sets besides the general one, if they are not the float and extended ones. */
  tracerSets?: number[];
  extendedSet?: ExtendedSet;
  /** Without it, ldb reads the machine's cores but does not write them. */
  core?: CoreSets;
  pc: number;
  sp: number;
  fp: number;
  /** Where a call leaves the return address, if not on the stack; and what a return adds to it.
   * `atReset` is what the register holds in the code that the machine starts in. */
  link?: { register: number; offset?: number; atReset?: bigint };
  /** Registers that a callee preserves, and so keep their value unless a frame saved them. */
  preserved: number[];
  /** The other registers that must be set whenever the program counter is. */
  withCounter?: (pc: bigint) => [number, bigint][];
  /** What must be added to the stack pointer to get the address of the stack's top. */
  stackBias?: number;
  /** What the call frame instruction GNU_window_save does: where it puts a caller's registers. */
  window?: { saved: Record<number, number>; moved: Record<number, number> };

  trap: Uint8Array;
  /** Every instruction starts at a multiple of this, and none is longer than that. */
  instructionAlign: number;
  longestInstruction: number;
  /** A branch and the instruction in its delay slot count as one. */
  hasDelaySlots?: boolean;
  /** Whether a stub's own single step is better than traps at a follow set. */
  stepsInHardware?: boolean;
  /** A trap leaves the counter after itself, for a stub or the debugger to move back. */
  stopsAfterTrap?: boolean;
  /** Its watchpoints are known to stop a thread once the access has been made, and not before. */
  stopsAfterAccess?: boolean;
  decode: Decoder;
  /** These take the place of `trap`, `decode` and Capstone's modes. */
  instructionSets?: InstructionSets;
  /** Data at a function's address, which the call reads. `isLikely` judges hand-written code. */
  entryMask?: { size: number; isLikely(code: Buffer): boolean };
  /** A copy of an instruction that will run at `to` and then jump back, if there can be one. */
  detour?: (
    code: Buffer,
    from: bigint,
    to: bigint,
  ) => { code: Uint8Array; moved: number } | undefined;
  /** Loads what compiles hit filters to its code. */
  patcher?(): Promise<Patcher>;

  convention: Convention;
  /** In a function that keeps a frame pointer, where the machine has a fixed form for that. */
  frameChain?: FixedFrame;
  /** Reads unwind tables of the machine's own, which need be true only at calls. */
  unwindingAt?(image: Image, address: number): Unwinding | undefined;
  /** Where the call instruction itself builds the frame. No other method of walking is then
   * used. */
  frameOf?(memory: Memory, hasMask: boolean): BuiltFrame | undefined;
  /** Its compilers describe a function's prologue, but not its epilogue. */
  tablesLackEpilogues?: boolean;
  /** Each form of the code that a signal handler returns to, in hexadecimal, with the layout of
   * the registers above the stack pointer. */
  signalReturns: Record<string, string>;
  exceptions?: Exceptions;
  /** The thread pointer, and where from it the thread's vector of storage blocks is found. */
  threadLocal: { pointer: number; vectorOffset: number; blocksLieBelow: boolean; bias?: number };
  systemCalls?: SystemCalls;
  /** Its `siginfo_t` has si_code before si_errno. */
  hasSignalCodeFirst?: boolean;
  /** mmap's MAP_ANONYMOUS, if it is not 0x20. */
  anonymousMap?: bigint;
  /** The tag that leads to the dynamic linker's list by a relative pointer, if not DT_DEBUG. */
  relativeDebugTag?: bigint;

  /** The memory that an instruction used, from its text in Intel's syntax, the address after it and
   * the registers before it. Undefined if that cannot be told. Watching reads needs it. */
  accessesOf?: (
    text: string,
    next: bigint,
    register: (name: string) => bigint | undefined,
  ) => MemoryAccess[] | undefined;
  /** The data that an instruction's operands name, if any; `next` is the address after it. */
  addressIn?: (operands: string, next: bigint) => bigint | undefined;
  qemu?: QemuWorkarounds;
  /** Its programs have no operating system, and run under SIMH. */
  simulator?: Simulator;
  /** The text of instructions comes from one of these two. */
  listing?: Listing;
  capstone?: { architecture: string; modes: string[]; syntax?: string };
}
