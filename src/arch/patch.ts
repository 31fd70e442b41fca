// Patches: hit filters as machine code, which the tracer puts in the program and reaches by a jump
// in place of a trap. docs/tracer.md has the rules, and nub/tracer/patch.h the same fields.

/** Says why a breakpoint must stay a trap. */
export class Unpatchable extends Error {}

/** What a patch is to do. Its fields are those of a hit filter. */
export interface PatchedFilter {
  thread: number | undefined;
  test: Uint8Array;
  skips: number;
  values: Uint8Array | undefined;
}

/** Where a patch is to go. */
export interface PatchSite {
  address: bigint;
  /** The code from there on, padded to the length asked for. */
  code(length: number): Buffer;
  /** Whether a branch of the function leads to an address. */
  isTarget(address: bigint): boolean;
  /** The number of the register that bytecode finds at an offset. */
  registerAt(offset: number): number | undefined;
}

/** Offsets in a patch's code, in the order in which the nub takes them. One that is 0 is unused. */
export const MARKS = [
  'firstSaved',
  'generalSaved',
  'floatsSaved',
  'skipTried',
  'gaveUp',
  'ringFull',
  'passed',
] as const;

/** A thread at `offset` is really at `address`, once `pushed` bytes are taken off its stack. */
export interface PatchPlace {
  offset: number;
  address: bigint;
  pushed: number;
}

export interface Patch {
  /** Goes at the site. The nub fills in its last four bytes, which are a distance. */
  jump: Uint8Array;
  /** Bit n says that an instruction began at byte n of the jump, which must therefore be a trap. */
  guards: number;
  /** The instructions that the jump covers. */
  original: Uint8Array;
  /** As if it lay at the site. The nub puts the address of its counter in the last eight bytes. */
  code: Uint8Array;
  /** The offsets of the 32-bit distances that must change with where the code lies. */
  fixups: number[];
  marks: Partial<Record<(typeof MARKS)[number], number>>;
  /** For the copies of the covered instructions, with which the code ends. */
  places: PatchPlace[];
  valueCount: number;
}

/** Throws Unpatchable. */
export type Patcher = (site: PatchSite, filter: PatchedFilter) => Patch;

/** The offsets in a thread's slot of the shared memory. It begins with the saved registers. */
export const SLOT = {
  self: 128,
  thread: 136,
  ring: 144,
  ringMask: 152,
  head: 160,
  tail: 192,
  stack: 256,
  end: 1024,
};

/** The offsets in the record of a traced pass. */
export const RECORD = { counter: 0, ticks: 8, values: 16, end: 128 };
