// x86-64 under Linux.

import { F80 } from '../../base/float/format.ts';
import type { Machine } from '../machine.ts';
import { convention } from './convention.ts';
import { FS_BASE, parts, RBP, RBX, RIP, RSP, registers, SIGNAL_ORDER } from './registers.ts';

/** Where a ucontext_t's registers begin. */
const SIGNAL_REGISTERS = 40;

export const x86_64: Machine = {
  name: 'x86-64',
  elfMachine: 62,
  wordSize: 8,
  littleEndian: true,
  charIsSigned: true,
  longDouble: { size: 16, format: F80 },
  alignLimit: 16,
  registers,
  parts,
  pc: RIP,
  sp: RSP,
  fp: RBP,
  preserved: [RBX, RBP, 12, 13, 14, 15],
  trap: Uint8Array.of(0xcc),
  longestInstruction: 15,
  convention,
  atEntry: { base: RSP, cfaOffset: 8, saved: { [RIP]: -8 } },
  frameChain: { base: RBP, cfaOffset: 16, saved: { [RIP]: -8, [RBP]: -16 } },
  signalReturn: {
    // mov $15, %rax; syscall
    code: Uint8Array.of(0x48, 0xc7, 0xc0, 0x0f, 0, 0, 0, 0x0f, 0x05),
    frame: {
      base: RSP,
      cfaOffset: SIGNAL_REGISTERS,
      saved: Object.fromEntries(SIGNAL_ORDER.map((number, i) => [number, 8 * i])),
    },
  },
  threadLocal: { pointer: FS_BASE, vectorOffset: 8, blocksLieBelow: true },
  coreRegistersOffset: 112,
  addressIn(operands, next) {
    const [, sign, distance] = /(-?)(\w+)\(%rip\)/.exec(operands) ?? [];
    if (distance) return sign ? next - BigInt(distance) : next + BigInt(distance);
    return /^0x\w+$/.test(operands) ? BigInt(operands) : undefined;
  },
  capstone: { architecture: 'ARCH_X86', modes: ['MODE_64'], syntax: 'OPT_SYNTAX_ATT' },
};
