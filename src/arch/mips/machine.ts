// MIPS under Linux, in either byte order, with the o32 calling convention.

import { fromInteger } from '../../base/bytes.ts';
import { F64 } from '../../base/float/format.ts';
import { Indirect, inRegister, type Location } from '../../memory/location.ts';
import { type Convention, type Machine, SET, type Shape } from '../machine.ts';
import { Call, inRegisters, oneWay } from '../passing.ts';
import { aliases, arranged, range, series } from '../registers.ts';
import { decoder, RA } from './decode.ts';
import { workarounds } from './qemu.ts';

const V0 = 2;
const A0 = 4;
const T9 = 25;
const GP = 28;
const SP = 29;
const FP = 30;
const F0 = 32;
const PC = 66;
const THREAD = 67;
const INTEGERS = 'at v0 v1 a0-3 t0-7 s0-7 t8 t9 k0 k1 gp sp s8 ra';

function convention(littleEndian: boolean): Convention {
  /** The even register of a pair holds a double's low half. */
  const floats = (first: number, size: number): number[] => {
    if (size === 4) return [first];
    return littleEndian ? [first, first + 1] : [first + 1, first];
  };
  const result = ({ kind, size, leaves }: Shape): Location => {
    if (kind === 'aggregate') return new Indirect(0n, 'd', inRegister(V0));
    if (!leaves[0]?.format) return inRegisters([V0, V0 + 1], Math.min(size || 4, 4));
    return inRegisters(
      leaves.flatMap((leaf, i) => floats(F0 + 2 * i, leaf.size)),
      4,
    );
  };
  return {
    result,
    hasHomeSlots: true,
    choices: (callee, signature) => oneWay(callee, signature, { arguments: ['vector'] }),
    layOut(request) {
      const call = new Call({ wordSize: 4, littleEndian }, request.stack);
      const room = request.result.kind === 'aggregate' ? call.reserve(request.result) : undefined;
      const all =
        room === undefined ? request.arguments : [call.pointer(room), ...request.arguments];
      for (const [i, argument] of all.entries()) {
        call.push(call.words(argument), Math.min(argument.shape.align, 8));
        const isLeading = i < 2 && all.slice(0, i + 1).every(({ shape }) => shape.kind === 'real');
        if (isLeading)
          call.fillRegisters(argument.bytes, floats(F0 + 12 + 2 * i, argument.shape.size));
      }
      call.fillRegisters(call.image, range(A0, A0 + 3));
      // Position-independent code finds its globals from its own address.
      call.registers.set(RA, request.returnAddress).set(T9, request.address);
      return call.finish(SP, room ?? result(request.result));
    },
  };
}

const mipsMachine = (littleEndian: boolean, name: string): Machine => {
  const inMemory = (...words: number[]): Buffer =>
    Buffer.concat(words.map((word) => fromInteger(BigInt(word), 4, littleEndian)));
  // Each double is whole in the slot of its even register.
  const pairs = range(0, 15).map((i) =>
    littleEndian ? `f${2 * i} f${2 * i + 1} _:8` : `f${2 * i + 1} f${2 * i} _:8`,
  );
  const signalGeneral = `_:8 pc:8 _:8 r1-31:8 ${pairs.join(' ')} _:24 hi:8 lo:8`;
  return {
    name: littleEndian ? 'MIPS, little-endian' : 'MIPS',
    elfMachine: 8,
    names: { triple: `${name}-linux-gnu`, qemu: name },
    wordSize: 4,
    littleEndian,
    charIsSigned: true,
    longDouble: { size: 8, format: F64 },
    alignLimit: 8,
    vectorAlignLimit: 8,

    registers: arranged(
      [
        ...series(INTEGERS, 1, 4),
        ...series('hi lo pc', 64, 4),
        ...series('thread', THREAD, 4, 'system'),
        ...series('f0-31', F0, 4, 'float'),
      ],
      PC,
      SP,
      FP,
    ),
    aliases: aliases('r1-31', 1),
    layouts: {
      [SET.general]: '_:28 r1-31 lo hi pc',
      [SET.signalGeneral]: signalGeneral,
      [SET.stub]: 'zero:4 r1-31 sr:4 lo hi bad:4 cause:4 pc f0-31',
    },
    pc: PC,
    sp: SP,
    fp: FP,
    link: { register: RA },
    preserved: [...range(16, 23), GP, FP, ...range(F0 + 20, F0 + 31)],

    trap: inMemory(0x0005000d),
    instructionAlign: 4,
    longestInstruction: 8,
    hasDelaySlots: true,
    decode: decoder(littleEndian),

    convention: convention(littleEndian),
    signalReturns: {
      [inMemory(0x24021017, 0xc).toString('hex')]: `_:24 ${signalGeneral}`,
      [inMemory(0x24021061, 0xc).toString('hex')]: `_:176 ${signalGeneral}`,
    },
    threadLocal: { pointer: THREAD, vectorOffset: -8, blocksLieBelow: false, bias: 0x7000 },
    systemCalls: {
      code: inMemory(0xc).toString('hex'),
      number: V0,
      arguments: range(A0, A0 + 3),
      result: V0,
      futex: [4238, 4422],
    },
    hasSignalCodeFirst: true,
    anonymousMap: 0x800n,
    relativeDebugTag: 0x70000035n,
    qemu: workarounds(F0, PC, inMemory, littleEndian),
    capstone: {
      architecture: 'ARCH_MIPS',
      modes: ['MODE_MIPS32', littleEndian ? 'MODE_LITTLE_ENDIAN' : 'MODE_BIG_ENDIAN'],
    },
  };
};

export const mips = mipsMachine(false, 'mips');
export const mipsel = mipsMachine(true, 'mipsel');
