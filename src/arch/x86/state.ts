// The flags and the x87's words, which i386 and x86-64 share.

import { toUnsigned } from '../../base/bytes.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import { range, series } from '../registers.ts';

export const FLAG_NAMES = {
  0: 'CF',
  2: 'PF',
  4: 'AF',
  6: 'ZF',
  7: 'SF',
  8: 'TF',
  9: 'IF',
  10: 'DF',
  11: 'OF',
};

// The x87's status word, by DWARF's number; and its tag word in its two forms, which has none.
export const FSW = 66;
export const FTW = 1000;
export const SHORT_FTW = 1001;

/** The tag word has two bits to a register, except in an FXSAVE area, which has one. */
export const X87_WORDS = [
  ...series('fctrl fstat', FSW - 1, 2, 'system'),
  ...series('ftag fxtag', FTW, 2, 'system'),
];

const EMPTY_TAG = 3n;

/** Works out the short tag word, whose bit for a register is set if that is in use. */
export function addShortTags(values: RegisterValues): void {
  const full = values.get(FTW);
  if (!full) return;
  const tags = toUnsigned(full, true);
  const inUse = range(0, 7).filter((i) => ((tags >> BigInt(2 * i)) & EMPTY_TAG) !== EMPTY_TAG);
  values.set(
    SHORT_FTW,
    Uint8Array.of(
      inUse.reduce((bits, i) => bits | (1 << i), 0),
      0,
    ),
  );
}

/** What a callee expects: the direction flag clear, and the x87's stack empty. */
export const freshState = (flags: number): [number, bigint][] => [
  [flags, 0x202n],
  [FSW, 0n],
  [FTW, 0xffffn],
  [SHORT_FTW, 0n],
];

/** What a caller expects: nothing on the x87's stack but the result, if that is there. The stack
 * grows down from physical register 7, and the status word says which is on top. */
export const leaveOnlyResult =
  (st0: number) =>
  (registers: Map<number, bigint>): void => {
    const depth = [st0, st0 + 1].filter((number) => registers.has(number)).length;
    registers.set(FSW, BigInt(((8 - depth) & 7) << 11));
    registers.set(FTW, BigInt(0xffff >> (2 * depth)));
    registers.set(SHORT_FTW, BigInt((0xff00 >> depth) & 0xff));
  };
