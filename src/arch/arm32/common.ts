// What 32-bit Arm under Linux and Cortex-M share, as parts of a machine.

import { F64 } from '../../base/float/format.ts';
import type { InstructionSet, Machine, Register } from '../machine.ts';
import { aliases, range, series } from '../registers.ts';
import { unwindingAt } from './exidx.ts';
import { LR, PC, S0, SP } from './operations.ts';
import { decodeThumb, sizeAt } from './thumb.ts';

/** These two have no numbers in DWARF. */
export const STATUS = 25;
export const FPSCR = 200;
export const FLAGS = { 27: 'Q', 28: 'V', 29: 'C', 30: 'Z', 31: 'N' };
export const D0 = 256;

export const GENERAL = series('r0-12 sp lr pc', 0, 4);

export const FLOATS: Register[] = [
  ...series('s0-31', S0, 4, 'float').map((each) => ({ ...each, next: each.number + 1 })),
  ...series('fpscr', FPSCR, 4, 'system'),
];

/** Inside an IT block a trap may be skipped, so it must be as long as what it replaces. */
export const thumb = (narrow: string, wide: string, modes: string[]): InstructionSet => ({
  mark: '$t',
  decode: decodeThumb,
  trapFor: (code) =>
    sizeAt(code) === 2
      ? { code: Buffer.from(narrow, 'hex'), kind: 2 }
      : { code: Buffer.from(wide, 'hex'), kind: 3 },
  modes: ['MODE_THUMB', ...modes],
});

/** Whether the status register says that an IT block's next instruction fails its condition. */
function isSkipped(status: number): boolean {
  const [n, z, c, v] = [31, 30, 29, 28].map((bit) => ((status >> bit) & 1) === 1);
  const condition = (status >> 12) & 15;
  const holds = [z, c, n, v, c && !z, n === v, n === v && !z, true][condition >> 1];
  return (status & 0x6000c00) !== 0 && holds === ((condition & 1) === 1);
}

export const BLOCKS = { status: STATUS, blockBits: 0x600fc00, isSkipped };

export const COMMON = {
  elfMachine: 40,
  wordSize: 4,
  littleEndian: true,
  charIsSigned: false,
  longDouble: { size: 8, format: F64 },
  alignLimit: 8,
  vectorAlignLimit: 8,
  aliases: {
    ...aliases('r13-15', SP),
    ...Object.fromEntries(range(0, 15).map((i) => [`d${i}`, { number: S0 + 2 * i, size: 8 }])),
  },
  pairs: Object.fromEntries(range(0, 15).map((i) => [D0 + i, S0 + 2 * i])),
  pc: PC,
  sp: SP,
  link: { register: LR },
  preserved: [...range(4, 11), ...range(S0 + 16, S0 + 31)],
  instructionAlign: 2,
  longestInstruction: 4,
  decode: decodeThumb,
  unwindingAt,
  capstone: { architecture: 'ARCH_ARM', modes: [] },
} satisfies Partial<Machine>;
