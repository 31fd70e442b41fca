// 32-bit Arm under Linux, whose programs mix the Arm and Thumb instruction sets.

import { flagsOf, profileOf, SOFT_FLOAT } from '../arm32/attributes.ts';
import { BLOCKS, COMMON, D0, FLAGS, FLOATS, GENERAL, STATUS, thumb } from '../arm32/common.ts';
import { convention } from '../arm32/convention.ts';
import { PC, SP } from '../arm32/operations.ts';
import { type Machine, SET } from '../machine.ts';
import { aliases, arranged, blankSets, range, series } from '../registers.ts';
import { decodeArm } from './decode.ts';

const FP = 11;
const TPIDRURO = 320;
const NT_ARM_VFP = 0x400;
const CORE = 'r0-15 cpsr';
const VFP = 's0-31 d16-31 fpscr';
/** The undefined instruction that Linux answers with SIGTRAP. */
const TRAP = Buffer.from('f001f0e7', 'hex');

/** Most Arm instructions begin with a byte that in Thumb code begins only a long jump. */
const looksLikeArm = (code: Buffer): boolean =>
  code.filter((byte, i) => i % 4 === 3 && byte >= 0xe0 && byte <= 0xe5).length >= code.length / 16;

/** The C library's code for a signal's return in either set, and then the kernel's. */
const returnsOf = (call: string, skipped: number): [string, string][] =>
  [`4ff0${call}0700df`, `${call}70a0e3000000ef`, `${call}2700df`, `${call}70a0e3${call}0090ef`].map(
    (code) => [code, `_:${skipped + 32} ${CORE} _:140 ${VFP}`],
  );

export const arm: Machine = {
  ...COMMON,
  name: '32-bit Arm',
  names: { triple: 'arm-linux-gnueabihf', qemu: 'arm', node: 'arm' },
  registers: arranged(
    [
      ...GENERAL,
      ...series('cpsr', STATUS, 4, 'flags', { flags: { 5: 'T', ...FLAGS } }),
      ...series('tpidruro', TPIDRURO, 4, 'system'),
      ...FLOATS,
      ...series('d16-31', D0 + 16, 8, 'float'),
    ],
    PC,
    SP,
  ),
  aliases: { ...COMMON.aliases, ...aliases('TPIDRURO', TPIDRURO) },
  layouts: {
    [SET.general]: CORE,
    [NT_ARM_VFP]: VFP,
    [SET.signalGeneral]: CORE,
    [SET.signalFloat]: VFP,
    [SET.stub]: 'r0-15 f0-7:12 fps:4 cpsr',
  },
  tracerSets: [NT_ARM_VFP, SET.threadPointer],
  core: {
    otherSets: [NT_ARM_VFP],
    blankSets: () => blankSets({ [SET.general]: 72, [NT_ARM_VFP]: 260 }),
  },
  fp: FP,
  trap: TRAP,
  instructionSets: {
    ...BLOCKS,
    even: {
      mark: '$a',
      decode: decodeArm,
      trapFor: () => ({ code: TRAP, kind: 4 }),
      modes: ['MODE_ARM', 'MODE_V8'],
    },
    odd: thumb('01de', 'f0f700a0', ['MODE_V8']),
    oddBit: 1 << 5,
    looksEven: (code, address) => address % 4n === 0n && looksLikeArm(code),
  },
  convention: convention(true),
  signalReturns: Object.fromEntries([...returnsOf('77', 0), ...returnsOf('ad', 128)]),
  threadLocal: { pointer: TPIDRURO, vectorOffset: 0, blocksLieBelow: false },
  systemCalls: { code: '00df', number: 7, arguments: range(0, 3), result: 0, futex: [240, 422] },
};

export const softFloatArm: Machine = {
  ...arm,
  names: { ...arm.names, triple: 'arm-linux-gnueabi' },
  isFor: (file) => !!(flagsOf(file) & SOFT_FLOAT) && profileOf(file) !== 'M',
  convention: convention(false),
};
