// SPARC V9 under Linux, with register windows and the convention of its 64-bit ABI, §3.2.2.

import { F128 } from '../../base/float/format.ts';
import { inRegister, type Location } from '../../memory/location.ts';
import { Pieces } from '../../memory/pieces.ts';
import { type CallLayout, type CallRequest, type Machine, SET, type Shape } from '../machine.ts';
import { Call, inRegisters, oneWay } from '../passing.ts';
import { aliases, arranged, range, series } from '../registers.ts';
import { BIAS, decode, I0, L0, O0, O7, SP } from './decode.ts';

const G7 = 7;
const FP = 30;
const F0 = 32;
const PC = 200;
const NPC = 201;
const STATE = 202;
const LAYOUT = { wordSize: 8, littleEndian: false };
const FLUSHW = Uint8Array.of(0x81, 0x58, 0, 0);
const WINDOW_SIZE = 128;
const SIGNAL_GENERAL = 'l0-7 i0-7 _:200 g1-7 o0-7 state pc npc';

/** A result comes as if it were the first argument: each word of a float member in the float
 * register for its place, and all else in the out register for its place. */
function result({ kind, size, align, leaves }: Shape): Location | number {
  if (size > 32) return O0;
  if (kind === 'integer' && size <= 8) return inRegisters([O0], size);
  const isPacked = align === 1 || leaves.some(({ misaligned }) => misaligned);
  const word = (i: number) => {
    const isFloat =
      !isPacked &&
      leaves.some(
        ({ format, within, offset, size: length }) =>
          format && !within && offset <= 4 * i && 4 * i < offset + length,
      );
    return {
      location: isFloat
        ? inRegister(F0 + i)
        : inRegisters([O0 + (i >> 1)], 8).shifted(BigInt(4 * (i & 1))),
      bits: 32,
    };
  };
  return new Pieces(range(0, 7).map(word));
}

/** The slots are mirrored in both kinds of register, and the callee takes from whichever it
 * will. */
function layOut(request: CallRequest): CallLayout {
  const call = new Call(LAYOUT, request.stack + BigInt(BIAS));
  const returned = result(request.result);
  const room = typeof returned === 'number' ? call.reserve(request.result) : returned;
  if (typeof room === 'bigint') call.push(call.pointer(room).bytes);
  for (const given of request.arguments) {
    const argument = given.shape.size > 16 ? call.byReference(given) : given;
    call.push(call.words(argument), Math.min(argument.shape.align, 16));
  }
  call.fillRegisters(call.image, range(O0, O0 + 5));
  call.fillRegisters(call.image, range(F0, F0 + 31), 4);
  call.registers.set(O7, request.returnAddress - 8n);
  return call.finish(SP, room, new Uint8Array(WINDOW_SIZE), BIAS);
}

export const sparc64: Machine = {
  name: 'SPARC 64',
  elfMachine: 43,
  names: { triple: 'sparc64-linux-gnu', qemu: 'sparc64' },
  ...LAYOUT,
  charIsSigned: true,
  longDouble: { size: 16, format: F128 },
  alignLimit: 16,

  registers: arranged(
    [
      ...series('g1-7 o0-5 sp o7 l0-7 i0-5 fp i7', 1, 8),
      ...series('pc npc', PC, 8),
      ...series('state', STATE, 8, 'flags', { flags: { 36: 'C', 37: 'V', 38: 'Z', 39: 'N' } }),
      ...series('f0-63', F0, 4, 'float'),
    ],
    PC,
    SP,
    FP,
  ),
  aliases: { ...aliases('o6', SP), ...aliases('i6', FP) },
  layouts: {
    [SET.general]: '_:8 g1-7 o0-7 l0-7 i0-7 state pc npc',
    [SET.signalGeneral]: SIGNAL_GENERAL,
    [SET.signalFloat]: 'f0-63',
    [SET.stub]: `g0:8 g1-7 o0-7 l0-7 i0-7 f0-31 ${range(16, 31)
      .map((i) => `f${2 * i}+f${2 * i + 1}`)
      .join(' ')} pc npc state`,
  },
  pc: PC,
  sp: SP,
  fp: FP,
  link: { register: O7, offset: 8 },
  preserved: range(L0, I0 + 7),
  withCounter: (pc) => [[NPC, pc + 4n]],
  stackBias: BIAS,
  window: {
    saved: Object.fromEntries(range(0, 15).map((i) => [L0 + i, 8 * i])),
    moved: Object.fromEntries(range(0, 7).map((i) => [O0 + i, I0 + i])),
  },

  trap: new Uint8Array(4),
  instructionAlign: 4,
  longestInstruction: 8,
  hasDelaySlots: true,
  decode,

  convention: {
    layOut,
    result,
    hasHomeSlots: true,
    choices: (callee, signature) => oneWay(callee, signature, { arguments: ['vector'] }),
  },
  signalReturns: { '8210206591d0206d': `_:${BIAS} ${SIGNAL_GENERAL}` },
  threadLocal: { pointer: G7, vectorOffset: 8, blocksLieBelow: true },
  systemCalls: {
    code: '91d0206d',
    number: 1,
    arguments: range(O0, O0 + 3),
    result: O0,
    futex: [142],
  },
  // The kernel flushes the windows for a debugger, but QEMU does not. `state` chooses the
  // current window, and so is written before the registers in that.
  qemu: {
    // Flushing fails in a program that has not yet set up a stack, and then has nothing to save.
    settle: (thread) => thread.run(FLUSHW).catch(() => {}),
    async write(thread, values) {
      await thread.write(new Map([...values].filter(([number]) => number === STATE)));
      return values;
    },
  },
  capstone: { architecture: 'ARCH_SPARC', modes: ['MODE_BIG_ENDIAN', 'MODE_V9'] },
};
