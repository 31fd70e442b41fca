// Cortex-M, with no operating system. It has only the Thumb instruction set.

import { flagsOf, HARD_FLOAT, profileOf } from '../arm32/attributes.ts';
import { BLOCKS, COMMON, FLAGS, FLOATS, GENERAL, STATUS, thumb } from '../arm32/common.ts';
import { convention } from '../arm32/convention.ts';
import { LR, PC, SP } from '../arm32/operations.ts';
import { type Machine, SET } from '../machine.ts';
import { aliases, arranged, series } from '../registers.ts';
import { exceptions, MSP } from './exceptions.ts';
import { workarounds } from './qemu.ts';

const FP = 7;
/** `bkpt` is never skipped, so it serves for an instruction of either length. */
const BKPT = '00be';

const cortexM = (isHardFloat: boolean): Machine => ({
  ...COMMON,
  name: isHardFloat ? 'Cortex-M, hard-float' : 'Cortex-M',
  names: { triple: 'arm-none-eabi', qemu: 'system-arm' },
  isFor: (file) => profileOf(file) === 'M' && !!(flagsOf(file) & HARD_FLOAT) === isHardFloat,
  needsStub: true,
  registers: arranged(
    [
      ...GENERAL,
      ...series('xpsr', STATUS, 4, 'flags', { flags: { 24: 'T', ...FLAGS } }),
      ...series('msp psp primask basepri faultmask control', MSP, 4, 'system'),
      ...FLOATS,
    ],
    PC,
    SP,
  ),
  aliases: { ...COMMON.aliases, ...aliases('xPSR', STATUS) },
  layouts: { [SET.stub]: 'r0-15 f0-7:12 fps:4 xpsr' },
  fp: FP,
  link: { register: LR, atReset: 0xffffffffn },
  trap: Buffer.from(BKPT, 'hex'),
  // Flash has few breakpoints to spare for a follow set.
  stepsInHardware: true,
  instructionSets: {
    ...BLOCKS,
    odd: thumb(BKPT, BKPT, ['MODE_MCLASS', 'MODE_V8']),
    oddBit: 1 << 24,
  },
  convention: convention(isHardFloat),
  exceptions,
  signalReturns: {},
  threadLocal: { pointer: -1, vectorOffset: 0, blocksLieBelow: false },
  qemu: workarounds,
});

export const CORTEX_M = [cortexM(false), cortexM(true)];
