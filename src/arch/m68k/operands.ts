// The 68020's effective addresses, and the words that they add to an instruction.

import type { Memory } from '../../memory/memory.ts';
import { type Effects, NONE, relative } from '../instruction.ts';

export const A0 = 8;
export const SP = 15;

export interface Operand {
  /** The register that it is, or NONE. */
  register: number;
  /** For an operand in memory at a register plus `offset`, that register; otherwise NONE. */
  base: number;
  offset: number;
  immediate?: number;
  /** Its address, if that is a constant. */
  fixed?: bigint;
  /** Its address, if that depends on registers or memory. */
  address?: (memory: Memory) => bigint;
}

const OTHER: Operand = { register: NONE, base: NONE, offset: 0 };

/** Reads the words of one instruction in order, and so finds its size. */
export class Words {
  size = 2;

  constructor(
    private readonly code: Buffer,
    readonly start: bigint,
    private readonly effects: Effects,
  ) {}

  /** The next `size` bytes as a signed number. Of more than four, only the first four count. */
  take(size: number): number {
    this.size += size;
    return size && this.size <= this.code.length
      ? this.code.readIntBE(this.size - size, Math.min(size, 4))
      : 0;
  }

  /** The modes that add an index register. The full format may also fetch a pointer on the way. */
  private indexed(base: (memory: Memory) => bigint): Operand {
    const word = this.take(2);
    const isFull = word & 0x100;
    const inner = isFull ? this.take([0, 0, 2, 4][(word >> 4) & 3] ?? 0) : (word << 24) >> 24;
    const outer = isFull ? this.take([0, 0, 2, 4][word & 3] ?? 0) : 0;
    const address = (memory: Memory): bigint => {
      const register = BigInt.asIntN(word & 0x800 ? 32 : 16, memory.register((word >> 12) & 15));
      const index = isFull && word & 0x40 ? 0n : register << BigInt((word >> 9) & 3);
      const start = (isFull && word & 0x80 ? 0n : base(memory)) + BigInt(inner);
      if (!isFull || !(word & 7)) return relative(start + index, 0, 4);
      const [before, after] = word & 4 ? [0n, index] : [index, 0n];
      return relative(memory.word(relative(start + before, 0, 4)) + after, outer, 4);
    };
    return { ...OTHER, address };
  }

  /** The low six bits of `field` are a mode and a register. A post-increment or pre-decrement is
   * reported to the effects at once. */
  operand(field: number, size: number): Operand {
    const mode = (field >> 3) & 7;
    const low = field & 7;
    const base = A0 + low;
    const here = this.start + BigInt(this.size);
    const step = base === SP && size === 1 ? 2 : size;
    if (mode < 2) return { ...OTHER, register: field & 15 };
    if (mode === 3 || mode === 4) this.effects.set(base, base, mode === 3 ? step : -step);
    if (mode < 6) {
      let offset = 0;
      if (mode === 5) offset = this.take(2);
      else if (mode === 3) offset = -step;
      return {
        ...OTHER,
        base,
        offset,
        address: (memory) => relative(memory.register(base), offset, 4),
      };
    }
    if (mode === 6 || low === 3)
      return this.indexed((memory) => (mode === 6 ? memory.register(base) : here));
    if (low > 3) return { ...OTHER, immediate: this.take(Math.max(size, 2)) };
    return { ...OTHER, fixed: relative(low === 2 ? here : 0n, this.take(low === 1 ? 4 : 2), 4) };
  }
}
