// What ldb needs to know of an instruction: where control goes, and what becomes of the stack.

import type { Memory } from '../memory/memory.ts';

/** Stands for the constant 0 where a register is expected. */
export const NONE = -1;

/** A decoder calls these to report what an instruction does. It need report only changes to the
 * stack, the constants that size a frame, and the saving and restoring of whole registers. */
export interface Effects {
  /** to = base + offset */
  set(to: number, base: number, offset: number): void;
  /** to = left + sign × right */
  add(to: number, left: number, right: number, sign: 1 | -1): void;
  /** to = from | bits, for building a constant */
  or(to: number, from: number, bits: number): void;
  load(to: number, base: number, offset: number): void;
  store(from: number, base: number, offset: number): void;
  /** The register gets a value that is not followed. */
  clobber(to: number): void;
}

const nothing = (): void => {};

export const NO_EFFECTS: Effects = {
  set: nothing,
  add: nothing,
  or: nothing,
  load: nothing,
  store: nothing,
  clobber: nothing,
};

export interface Flow {
  size: number;
  /** `halt` does not go on: a trap or an illegal instruction. */
  kind: 'next' | 'jump' | 'call' | 'return' | 'halt';
  isConditional?: boolean;
  /** Where a direct transfer goes. */
  target?: bigint | undefined;
  /** Where an indirect transfer goes, given a stopped thread's registers and memory. */
  computed?: (memory: Memory) => bigint;
  /** The register that holds a return's target. It is read before any delay slot runs. */
  through?: number;
  /** Bytes of arguments that a return takes off the stack. */
  pops?: number;
  /** On a machine whose calls build frames: it is a return that takes none down. */
  isFrameless?: boolean;
  /** How much of `size` is a table of branches, which follows the instruction proper. */
  tableSize?: number;
  /** The effects of a delay slot. An annulled slot runs only if the branch is taken, and a skipped
   * one never runs. */
  slot?: { run(effects: Effects): void; isAnnulled: boolean; isSkipped: boolean };
  /** A load-linked or its store-conditional. The store always fails if the thread stops between
   * the two, so they must be stepped over together. */
  atomic?: 'load' | 'store';
  /** Its `target` is in the machine's other instruction set. */
  changesSet?: boolean;
  /** How many bytes back the instruction is that makes this one conditional. A trap in its place
   * may be skipped just as it would be. */
  guard?: number | undefined;
}

/** `code` starts with the instruction, and is padded to the longest that there can be. On a
 * machine with `instructionSets`, `before` is some of the code that leads up to it. */
export type Decoder = (code: Buffer, address: bigint, effects: Effects, before?: Buffer) => Flow;

/** One line of a disassembly. */
export interface Listed {
  mnemonic: string;
  operands: string;
  size: number;
  /** The address that it leads to or refers to. */
  named?: bigint | undefined;
}

/** The disassembler of a machine that Capstone does not know. */
export interface Listing {
  instruction(code: Buffer, address: bigint): Listed;
  mask(code: Buffer): Listed;
  tableEntry(code: Buffer, table: bigint): Listed;
}

/** What a pattern's action gives: nothing for an instruction that simply goes on. */
// biome-ignore lint/suspicious/noConfusingVoidType: most actions only call an effect
export type Transfer = Omit<Flow, 'size'> | void;

export const relative = (address: bigint, distance: number, wordSize = 8): bigint =>
  BigInt.asUintN(wordSize * 8, address + BigInt(distance));

export const jump = (target: bigint): Omit<Flow, 'size'> => ({ kind: 'jump', target });
export const branch = (target: bigint): Omit<Flow, 'size'> => ({
  kind: 'jump',
  target,
  isConditional: true,
});
export const call = (target: bigint): Omit<Flow, 'size'> => ({ kind: 'call', target });
export const atomic = (isLoad: boolean): Omit<Flow, 'size'> => ({
  kind: 'next',
  atomic: isLoad ? 'load' : 'store',
});
export const HALT = { kind: 'halt' } as const;

export const throughRegister = (
  kind: Flow['kind'],
  through: number,
  offset = 0,
): Omit<Flow, 'size'> => ({
  kind,
  through,
  computed: (memory) => (through === NONE ? 0n : memory.register(through)) + BigInt(offset),
});

/** A decoder for instructions of one word, with the next as the delay slot of any transfer. */
export const withDelaySlot =
  (
    decodeWord: (
      word: number,
      address: bigint,
      effects: Effects,
    ) => (Omit<Flow, 'size'> & { annuls?: 'untaken' | 'always' }) | undefined,
    littleEndian: boolean,
  ): Decoder =>
  (code, address, effects) => {
    const word = (at: number): number =>
      littleEndian ? code.readUInt32LE(at) : code.readUInt32BE(at);
    const flow = decodeWord(word(0), address, effects) ?? { kind: 'next' };
    if (flow.kind === 'next' || flow.kind === 'halt') return { ...flow, size: 4 };
    const run = (slotEffects: Effects): void => {
      if (flow.annuls !== 'always') decodeWord(word(4), address + 4n, slotEffects);
    };
    return {
      ...flow,
      size: 8,
      slot: { run, isAnnulled: flow.annuls === 'untaken', isSkipped: flow.annuls === 'always' },
    };
  };

const ATOMIC_LIMIT = 16;

/** Every address that control can reach next (the thesis's §7.5). An atomic sequence counts as
 * one instruction. `flowAt` and `memory` may throw Pending. */
export function followSet(flowAt: (address: bigint) => Flow, memory: Memory, pc: bigint): bigint[] {
  const exits = (flow: Flow, address: bigint): bigint[] => {
    const next = address + BigInt(flow.size);
    const target = flow.target ?? flow.computed?.(memory);
    if (target === undefined) return [next];
    return flow.isConditional ? [target, next] : [target];
  };
  const first = flowAt(pc);
  const branches: bigint[] = [];
  let address = pc + BigInt(first.size);
  for (let count = 0; first.atomic === 'load' && count < ATOMIC_LIMIT; count++) {
    const flow = flowAt(address);
    if (flow.kind !== 'next' && !flow.isConditional) break;
    if (flow.target !== undefined) branches.push(flow.target);
    address += BigInt(flow.size);
    const end = address;
    if (flow.atomic === 'store')
      return [...new Set([end, ...branches.filter((each) => each < pc || each > end)])];
  }
  return [...new Set(exits(first, pc))];
}
