// What the Arm and Thumb encodings of an instruction have in common: its effects.

import type { Memory } from '../../memory/memory.ts';
import { type Effects, type Flow, NO_EFFECTS, type Transfer } from '../instruction.ts';
import { bits, joined, matcher } from '../patterns.ts';
import { range } from '../registers.ts';

export const SP = 13;
export const LR = 14;
export const PC = 15;
export const S0 = 64;

/** A register as an operand. `pc` is what the counter reads as in this instruction. */
export const operand = (memory: Memory, register: number, pc: bigint): bigint =>
  register === PC ? pc : memory.register(register);

export const listed = (mask: number): number[] => range(0, 15).filter((n) => (mask >> n) & 1);

export const indirect = (kind: Flow['kind'], register: number, pc: bigint): Transfer => ({
  kind: kind === 'jump' && register === LR ? 'return' : kind,
  through: register,
  computed: (memory) => operand(memory, register, pc),
});

export interface Access {
  base: number;
  isLoad: number;
  offset: number;
  /** What is added to the base register. */
  step: number;
}

/** Moves whole registers to or from consecutive words. */
export function access(to: Effects, registers: number[], how: Access, pc = 0n): Transfer {
  const { base, isLoad, offset, step } = how;
  const early = Math.min(step, 0); // a push makes its room first
  if (early) to.set(base, base, early);
  const baseLast = registers.toSorted((a, b) => Number(a === base) - Number(b === base));
  for (const register of baseLast) {
    const at = offset - early + 4 * registers.indexOf(register);
    if (!isLoad) to.store(register, base, at);
    else if (base === PC) to.clobber(register);
    else to.load(register, base, at);
  }
  if (step > 0) to.set(base, base, step);
  if (!isLoad || registers.at(-1) !== PC) return;
  const last = BigInt(offset + 4 * (registers.length - 1));
  const computed = (memory: Memory): bigint => memory.word(operand(memory, base, pc) + last);
  return { kind: base === SP ? 'return' : 'jump', through: PC, computed };
}

/** The fields that the 32-bit loads and stores of both encodings have in the same places. */
export const ADDRESSING = {
  rt: bits(12, 15),
  rn: bits(16, 19),
  isLoad: bits(20),
  writesBack: bits(21),
  isUp: bits(23),
  isBefore: bits(24),
};

type Addressing = Record<Exclude<keyof typeof ADDRESSING, 'rt'>, number>;

export function indexed(
  { rn, isLoad, writesBack, isUp, isBefore }: Addressing,
  by: number,
): Access {
  const distance = isUp ? by : -by;
  const step = writesBack || !isBefore ? distance : 0;
  return { base: rn, isLoad, offset: isBefore ? distance : 0, step };
}

export function multiple({ rn, isLoad, writesBack, isUp, isBefore }: Addressing, count: number) {
  const offset = isUp ? 4 * isBefore : 4 * (1 - isBefore - count);
  return { base: rn, isLoad, offset, step: writesBack * (isUp ? 4 : -4) * count };
}

const coprocessorFields = {
  ...ADDRESSING,
  top3: bits(25, 27),
  top4: bits(24, 27),
  top7: bits(21, 27),
  unit: bits(8, 11),
  bit4: bits(4),
  imm8: bits(0, 7),
  single: joined(bits(12, 15), bits(22)),
  double: joined(bits(22), bits(12, 15)),
};

/** The VFP's loads and stores, and moves to the general registers. */
export const coprocessor = matcher(coprocessorFields, [
  [{ top7: 0x62, isLoad: 1 }, (f, to) => [f.rt, f.rn].forEach(to.clobber, to)],
  [{ top4: 0xe, bit4: 1, isLoad: 1 }, (f, to) => to.clobber(f.rt)],
  [{ top7: 0x62 }, () => {}],
  [
    { top3: 6, unit: [10, 11] },
    (f, to) => {
      const first = S0 + (f.unit === 11 ? 2 * f.double : f.single);
      const isOne = f.isBefore && !f.writesBack;
      const registers = range(first, first + (isOne ? f.unit - 10 : f.imm8 - 1));
      access(to, registers, isOne ? indexed(f, 4 * f.imm8) : multiple(f, f.imm8));
    },
  ],
]);

/** Decodes an instruction that has a condition. A transfer's effects are those of its being taken.
 * Any other leaves its results unknown, and the stack as it is on the path that goes on. */
export function conditional(decode: (to: Effects) => Transfer, to: Effects): Transfer {
  const clobber = (register: number): void => (register === SP ? undefined : to.clobber(register));
  const flow = decode(NO_EFFECTS);
  const isTransfer = flow && flow.kind !== 'next';
  decode(isTransfer ? to : { ...NO_EFFECTS, set: clobber, add: clobber, load: clobber, clobber });
  return isTransfer ? { ...flow, isConditional: true } : flow;
}
