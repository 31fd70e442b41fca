// The 68020 family under Linux. Every argument goes on the stack, as gcc has it.

import { F96 } from '../../base/float/format.ts';
import { Indirect, inRegister, type Location } from '../../memory/location.ts';
import { type CallLayout, type CallRequest, type Machine, SET, type Shape } from '../machine.ts';
import { bothWays, Call, inRegisters, oneWay } from '../passing.ts';
import { aliases, arranged, range, series } from '../registers.ts';
import { decode } from './decode.ts';
import { A0, SP } from './operands.ts';

const A1 = 9;
const FP = 14;
const FP0 = 16;
const PC = 24;
const THREAD = 100;
const LAYOUT = { wordSize: 4, littleEndian: false };
const SCRATCH = 'sp d0 d1 a0 a1 _:2 pc';
const GENERAL = 'd0-7 a0-7 pc ps';

/** gcc returns a structure as it would the one scalar that has its size, if there is one. */
function inRegistersIfAny({ size, leaves, isPointer, hasOddPart }: Shape): Location | undefined {
  const [only, other] = leaves;
  if (only?.format && !other && only.within !== 'union') return inRegisters([FP0], size);
  if (![0, 1, 2, 4, 8].includes(size) || hasOddPart) return undefined;
  return inRegisters(isPointer ? [A0] : [0, 1], Math.min(size || 4, 4));
}

const result = (shape: Shape): Location =>
  inRegistersIfAny(shape) ?? new Indirect(0n, 'd', inRegister(A0));

function layOut(request: CallRequest): CallLayout {
  const call = new Call(LAYOUT, request.stack);
  const room = inRegistersIfAny(request.result) ?? call.reserve(request.result);
  if (typeof room === 'bigint') call.registers.set(A1, room);
  for (const argument of request.arguments) call.push(call.words(argument, true));
  return call.finishPushing(SP, room, request.returnAddress);
}

export const m68k: Machine = {
  name: 'm68k',
  elfMachine: 4,
  names: { triple: 'm68k-linux-gnu', qemu: 'm68k' },
  ...LAYOUT,
  charIsSigned: true,
  longDouble: { size: 12, format: F96 },
  alignLimit: 2,

  registers: arranged(
    [
      ...series('d0-7 a0-5 fp sp', 0, 4),
      ...series('pc', PC, 4),
      ...series('ps', 26, 4, 'flags', { flags: { 0: 'C', 1: 'V', 2: 'Z', 3: 'N', 4: 'X' } }),
      ...series('thread', THREAD, 4, 'system'),
      ...series('fp0-7', FP0, 12, 'float', { format: F96 }),
    ],
    PC,
    SP,
    FP,
  ),
  aliases: aliases('a6 a7', FP),
  layouts: {
    [SET.general]: 'd1-7 a0-6 d0 sp _:4 ps pc',
    [SET.signalGeneral]: GENERAL,
    [SET.signalFloat]: '_:12 fp0-7',
    [SET.stub]: 'd0-7 a0-7 ps pc fp0-7',
  },
  pc: PC,
  sp: SP,
  fp: FP,
  preserved: [...range(2, 7), ...range(10, FP), ...range(FP0 + 2, FP0 + 7)],

  trap: Uint8Array.of(0x4e, 0x4f),
  stopsAfterTrap: true,
  instructionAlign: 2,
  longestInstruction: 22,
  decode,

  convention: {
    layOut,
    result,
    choices: (callee, signature) =>
      oneWay(callee, signature, bothWays('vector', 'complex integer')),
  },
  tablesLackEpilogues: true,
  frameChain: { base: FP, cfaOffset: 8, saved: { [PC]: -4, [FP]: -8 } },
  // The kernel has this code in the frame. QEMU, which comes first here, has it in a page apart.
  signalReturns: {
    '70774e4070524600': `_:20 ${SCRATCH}`,
    '705246004e40000000000000': `_:164 ${GENERAL}`,
    '70774e40': `_:28 ${SCRATCH}`,
    '705246004e40': `_:172 ${GENERAL}`,
  },
  threadLocal: { pointer: THREAD, vectorOffset: -8, blocksLieBelow: false, bias: 0x7000 },
  systemCalls: { code: '4e40', number: 0, arguments: range(1, 4), result: 0, futex: [235, 422] },
  capstone: { architecture: 'ARCH_M68K', modes: ['MODE_BIG_ENDIAN', 'MODE_M68K_040'] },
};
