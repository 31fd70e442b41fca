// x86-64 under Linux. DWARF's numbers are in the psABI's figure 3.36.

import { F80 } from '../../base/float/format.ts';
import { type Machine, SET } from '../machine.ts';
import { aliases, arranged, range, series } from '../registers.ts';
import { decoder, detour } from '../x86/decode.ts';
import { x87Workarounds } from '../x86/qemu.ts';
import { FLAG_NAMES, X87_WORDS } from '../x86/state.ts';
import { accessesOf } from './accesses.ts';
import { CORE_SETS } from './core.ts';
import { EFLAGS, RSP, ST0 } from './numbers.ts';
import { SYSTEM_CALL_NAMES } from './system-calls.ts';
import { convention } from './variants.ts';
import { FXSAVE, VECTOR_REGISTERS, XMM0, XMM16, XSAVE } from './xsave.ts';

const RAX = 0;
const RBX = 3;
const RBP = 6;
const RIP = 16;
const FS_BASE = 58;
const ORIG_RAX = 300;
const SIGNAL_GENERAL = 'r8-15 rdi rsi rbp rbx rdx rax rcx rsp rip eflags:8';

export const x86_64: Machine = {
  name: 'x86-64',
  elfMachine: 62,
  names: { triple: 'x86_64-linux-gnu', qemu: 'x86_64', node: 'x64' },
  wordSize: 8,
  littleEndian: true,
  charIsSigned: true,
  longDouble: { size: 16, format: F80 },
  alignLimit: 16,

  registers: arranged(
    [
      ...series('rax rdx rcx rbx rsi rdi rbp rsp r8-15 rip', 0, 8),
      ...series('eflags', EFLAGS, 4, 'flags', { flags: FLAG_NAMES }),
      ...series('es cs ss ds fs gs', 50, 4, 'system'),
      ...series('fs_base gs_base', FS_BASE, 8, 'system'),
      ...series('orig_rax', ORIG_RAX, 8, 'extension'),
      ...series('st0-7', ST0, 10, 'float', { format: F80 }),
      ...X87_WORDS,
      ...series('mxcsr', 64, 4, 'system'),
      ...VECTOR_REGISTERS,
    ],
    RIP,
    RSP,
    RBP,
  ),
  aliases: {
    ...aliases('eax edx ecx ebx esi edi ebp esp r8-15d', 0, 4),
    ...aliases('ax dx cx bx si di bp spw r8-15w', 0, 2),
    ...aliases('al dl cl bl sil dil bpl spl r8-15b', 0, 1),
    ...aliases('ymm0-15', XMM0, 32),
    ...aliases('ymm16-31', XMM16, 32),
    ...aliases('zmm0-15', XMM0, 64),
    ...aliases('zmm16-31', XMM16, 64),
  },
  layouts: {
    [SET.general]:
      'r15 r14 r13 r12 rbp rbx r11 r10 r9 r8 rax rcx rdx rsi rdi orig_rax ' +
      'rip cs:8 eflags:8 rsp ss:8 fs_base gs_base ds:8 es:8 fs:8 gs:8',
    [SET.float]: FXSAVE,
    [SET.extended]: XSAVE.layout,
    [SET.signalGeneral]: SIGNAL_GENERAL,
    [SET.signalFloat]: XSAVE.layout,
    [SET.stub]:
      'rax rbx rcx rdx rsi rdi rbp rsp r8-15 rip eflags cs ss ds es fs gs st0-7 ' +
      'fctrl:4 fstat:4 ftag:4 fiseg:4 fioff:4 foseg:4 fooff:4 fop:4 xmm0-15 mxcsr',
  },
  extendedSet: XSAVE,
  core: CORE_SETS,
  pc: RIP,
  sp: RSP,
  fp: RBP,
  preserved: [RBX, RBP, ...range(12, 15)],

  trap: Uint8Array.of(0xcc),
  instructionAlign: 1,
  longestInstruction: 15,
  stepsInHardware: true,
  stopsAfterTrap: true,
  stopsAfterAccess: true,
  decode: decoder(8, [0, 2, 1, RBX, RSP, RBP, 4, 5, ...range(8, 15)]),
  detour: detour(8),
  patcher: async () => (await import('./patcher.ts')).patcher,

  convention,
  frameChain: { base: RBP, cfaOffset: 16, saved: { [RIP]: -8, [RBP]: -16 } },
  signalReturns: { '48c7c00f0000000f05': `_:40 ${SIGNAL_GENERAL}` },
  threadLocal: { pointer: FS_BASE, vectorOffset: 8, blocksLieBelow: true },
  systemCalls: {
    code: '0f05',
    number: RAX,
    arguments: [5, 4, 1, 10],
    result: RAX,
    keptNumber: ORIG_RAX,
    futex: [202],
    names: SYSTEM_CALL_NAMES,
  },
  accessesOf,
  addressIn(operands, next) {
    const [, sign, distance] =
      /(-?)(\w+)\(%rip\)/.exec(operands) ?? /\[rip ([-+]) (\w+)\]/.exec(operands) ?? [];
    return distance ? next + (sign === '-' ? -BigInt(distance) : BigInt(distance)) : undefined;
  },
  qemu: x87Workarounds(ST0),
  capstone: { architecture: 'ARCH_X86', modes: ['MODE_64'], syntax: 'OPT_SYNTAX_ATT' },
};
