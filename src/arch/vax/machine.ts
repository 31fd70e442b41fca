// The VAX, with no operating system, as SIMH simulates it and gcc compiles for it.

import { D_FLOATING, F_FLOATING, G_FLOATING } from '../../base/float/format.ts';
import { NONE } from '../instruction.ts';
import type { Machine } from '../machine.ts';
import { aliases, arranged, range, series } from '../registers.ts';
import { decode, instructionText, maskText, tableEntryText } from './decode.ts';
import { convention, frameOf, LAYOUT, MASK_SIZE } from './frames.ts';
import { AP, FP, PC, REGISTERS, SP } from './operands.ts';
import { vax780 } from './simulator.ts';

const PSL = 16;
const FLAGS = { 0: 'C', 1: 'V', 2: 'Z', 3: 'N', 4: 'T', 5: 'IV', 6: 'FU', 7: 'DV', 26: 'IS' };

/** Bits that no compiler sets in a mask, and that most instructions' first two bytes have. */
const UNUSUAL_IN_A_MASK = 0xf003;

/** A value of eight bytes fills a register and the next. */
const registers = series(REGISTERS, 0, 4).map((each) =>
  each.number < AP - 1 ? { ...each, next: each.number + 1 } : each,
);

export const vax: Machine = {
  name: 'vax',
  elfMachine: 75,
  names: { triple: 'vax-linux-gnu', qemu: 'vax' },
  ...LAYOUT,
  charIsSigned: true,
  longDouble: { size: 8, format: G_FLOATING },
  floats(options) {
    const choice = options.findLast((option) => /^-m[dg](-float)?$/.test(option));
    return { float: F_FLOATING, double: choice?.startsWith('-md') ? D_FLOATING : G_FLOATING };
  },
  alignLimit: 4,

  registers: arranged(
    [...registers, ...series('psl', PSL, 4, 'flags', { flags: FLAGS })],
    PC,
    SP,
    FP,
    AP,
  ),
  aliases: aliases('r12-15', AP),
  layouts: {},
  pc: PC,
  sp: SP,
  fp: FP,
  preserved: range(6, FP),

  trap: Uint8Array.of(0x03),
  instructionAlign: 1,
  // An emodh with three immediate operands, and two that are indexed.
  longestInstruction: 51,
  decode,
  listing: { instruction: instructionText, mask: maskText, tableEntry: tableEntryText },
  entryMask: { size: MASK_SIZE, isLikely: (code) => !(code.readUInt16LE() & UNUSUAL_IN_A_MASK) },

  convention,
  frameOf,
  signalReturns: {},
  threadLocal: { pointer: NONE, vectorOffset: 0, blocksLieBelow: false },
  simulator: vax780,
};
