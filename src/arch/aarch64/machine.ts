// AArch64 under Linux, with the calling convention of AAPCS64 §6.8.

import { roundUp } from '../../base/bytes.ts';
import { F128 } from '../../base/float/format.ts';
import type { Location } from '../../memory/location.ts';
import {
  type Callee,
  type CallLayout,
  type CallRequest,
  type Choices,
  type Machine,
  SET,
  type Shape,
  type Signature,
} from '../machine.ts';
import { bothWays, Call, homogeneous, inRegisters, oneWay } from '../passing.ts';
import { aliases, arranged, blankSets, range, series } from '../registers.ts';
import { decode, LR, SP } from './decode.ts';

const RESULT_ADDRESS = 8;
const FP = 29;
const PC = 32;
const TPIDR = 36;
const V0 = 64;
const LAYOUT = { wordSize: 8, littleEndian: true };
/** The set that holds the thread pointer. */
const NT_ARM_TLS = 0x401;
const GENERAL = 'x0-30 sp pc cpsr:8';

function result(shape: Shape): Location | number {
  const member = homogeneous(shape);
  if (member) return inRegisters(range(V0, V0 + 3), member);
  return shape.size > 16 ? RESULT_ADDRESS : inRegisters([0, 1], 8);
}

function layOut(request: CallRequest): CallLayout {
  const call = new Call(LAYOUT, request.stack);
  const returned = result(request.result);
  const room = typeof returned === 'number' ? call.reserve(request.result) : returned;
  if (typeof room === 'bigint') call.registers.set(RESULT_ADDRESS, room);
  const used = { general: 0, float: 0 };
  for (const given of request.arguments) {
    const member = homogeneous(given.shape);
    const argument = !member && given.shape.size > 16 ? call.byReference(given) : given;
    const { size, align } = argument.shape;
    const bank = member ? 'float' : 'general';
    const first = member || align < 16 ? used[bank] : roundUp(used[bank], 2);
    used[bank] = first + Math.ceil(size / (member ?? 8));
    if (used[bank] > 8) call.push(call.words(argument), Math.min(align, 16));
    else if (member) call.fillRegisters(argument.bytes, range(V0 + first, V0 + 7), member);
    else call.fillRegisters(call.words(argument), range(first, 7));
  }
  call.registers.set(LR, request.returnAddress);
  return call.finish(SP, room);
}

function choices(callee: Callee, signature: Signature): Choices {
  // The standard has no vectors of less than eight bytes, and clang returns them in its own way.
  const { kind, size } = signature.result;
  if (kind === 'vector' && size < 8 && callee.compiler !== 'gcc')
    return { others: [], doubt: 'compilers differ on how so short a vector is returned' };
  const known = bothWays('vector', '16-bit float', 'wide _BitInt', 'complex integer');
  return oneWay(callee, signature, {
    ...known,
    synonyms: ['aapcs', 'preserve_most', 'preserve_all'],
  });
}

export const aarch64: Machine = {
  name: 'AArch64',
  elfMachine: 183,
  names: { triple: 'aarch64-linux-gnu', qemu: 'aarch64', node: 'arm64' },
  ...LAYOUT,
  charIsSigned: false,
  longDouble: { size: 16, format: F128 },
  alignLimit: 16,
  vectorAlignLimit: 16,
  bitIntChunk: 16,

  registers: arranged(
    [
      ...series('x0-30 sp pc', 0, 8),
      ...series('cpsr', 33, 4, 'flags', { flags: { 28: 'V', 29: 'C', 30: 'Z', 31: 'N' } }),
      ...series('tpidr', TPIDR, 8, 'system'),
      ...series('fpsr fpcr', 200, 4, 'system'),
      ...series('v0-31', V0, 16, 'vector'),
    ],
    PC,
    SP,
    FP,
  ),
  // A stub describes the vectors as z0 to z31 if the processor has SVE.
  aliases: {
    ...aliases('w0-30', 0, 4),
    ...aliases('lr', LR),
    ...aliases('z0-31', V0),
    ...aliases('TPIDR_EL0', TPIDR),
  },
  layouts: {
    [SET.general]: GENERAL,
    [SET.float]: 'v0-31 fpsr fpcr',
    [NT_ARM_TLS]: 'tpidr',
    [SET.signalGeneral]: GENERAL,
    [SET.signalFloat]: 'fpsr fpcr v0-31',
    [SET.stub]: 'x0-30 sp pc cpsr v0-31 fpsr fpcr',
  },
  tracerSets: [SET.float, NT_ARM_TLS],
  core: {
    otherSets: [NT_ARM_TLS],
    blankSets: () => blankSets({ [SET.general]: 272, [SET.float]: 528, [NT_ARM_TLS]: 8 }),
  },
  pc: PC,
  sp: SP,
  fp: FP,
  link: { register: LR },
  preserved: [...range(19, 29), ...range(V0 + 8, V0 + 15)],

  trap: Uint8Array.of(0x00, 0x00, 0x20, 0xd4),
  instructionAlign: 4,
  longestInstruction: 4,
  decode,

  convention: { layOut, result, choices },
  // The record is at the bottom of a frame, so the address given here is only a lower bound.
  frameChain: { base: FP, cfaOffset: 16, saved: { [LR]: -8, [FP]: -16 } },
  signalReturns: { '681180d2010000d4': `_:312 ${GENERAL}` },
  threadLocal: { pointer: TPIDR, vectorOffset: 0, blocksLieBelow: false },
  systemCalls: { code: '010000d4', number: 8, arguments: range(0, 3), result: 0, futex: [98] },
  capstone: { architecture: 'ARCH_ARM64', modes: ['MODE_ARM'] },
};
