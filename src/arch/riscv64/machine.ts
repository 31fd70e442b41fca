// RISC-V 64 with compressed instructions, and the LP64D calling convention of its psABI.

import { F128 } from '../../base/float/format.ts';
import { Immediate, inRegister, type Location } from '../../memory/location.ts';
import { type Piece, Pieces } from '../../memory/pieces.ts';
import {
  type CallLayout,
  type CallRequest,
  type Leaf,
  type Machine,
  SET,
  type Shape,
} from '../machine.ts';
import { bothWays, Call, inRegisters, oneWay } from '../passing.ts';
import { aliases, arranged, blankSets, range, series } from '../registers.ts';
import { decode, RA, SP } from './decode.ts';

const TP = 4;
const FP = 8;
const A0 = 10;
const F0 = 32;
const FA0 = 42;
const PC = 65;
const LAYOUT = { wordSize: 8, littleEndian: true };
const INTEGERS = 'ra sp gp tp t0-2 s0 s1 a0-7 s2-11 t3-6';
const FLOATS = 'ft0-7 fs0 fs1 fa0-7 fs2-11 ft8-11';
/** A float in a wider register has ones above it. */
const BOX = 0xffffffffn << 32n;

/** The members of a value that is one or two floats, or a float and an integer. */
function flattened({ leaves }: Shape): Leaf[] | undefined {
  const fits = leaves.every(
    ({ size, within, isPointer, vector }) =>
      size <= 8 && within !== 'union' && !isPointer && !vector,
  );
  return fits && leaves.length <= 2 && leaves.some(({ format }) => format) ? leaves : undefined;
}

const bitsOf = ({ offset, size, bits: [start, width] = [0, size * 8] }: Leaf): [number, number] => [
  offset * 8 + start,
  width,
];

function result(shape: Shape): Location | number {
  const members = flattened(shape);
  if (!members) return shape.size > 16 ? A0 : inRegisters([A0, A0 + 1], 8);
  const pieces: Piece[] = [];
  let next = FA0;
  let done = 0;
  for (const member of members) {
    const [start, bits] = bitsOf(member);
    if (start > done) pieces.push({ location: new Immediate(0n), bits: start - done });
    pieces.push({ location: inRegister(member.format ? next++ : A0), bits });
    done = start + bits;
  }
  return new Pieces([...pieces, { location: new Immediate(0n), bits: 64 }]);
}

function layOut(request: CallRequest): CallLayout {
  const call = new Call(LAYOUT, request.stack);
  const integers = range(A0, A0 + 7);
  const floats = range(FA0, FA0 + 7);
  const returned = result(request.result);
  const room = typeof returned === 'number' ? call.reserve(request.result) : returned;
  if (typeof room === 'bigint') call.fillRegisters(call.pointer(room).bytes, integers.splice(0, 1));
  for (const given of request.arguments) {
    const members = (given.isExtra ? undefined : flattened(given.shape)) ?? [];
    const wanted = members.filter(({ format }) => format).length;
    if (wanted > 0 && wanted <= floats.length && members.length - wanted <= integers.length) {
      for (const member of members) {
        const [start, bits] = bitsOf(member);
        const value = BigInt.asUintN(bits, call.number(given.bytes) >> BigInt(start));
        const register = (member.format ? floats : integers).shift() ?? A0;
        call.registers.set(register, member.format && bits === 32 ? value | BOX : value);
      }
      continue;
    }
    const { shape, bytes } = given.shape.size > 16 ? call.byReference(given) : given;
    // Even an unsigned int is extended by its sign.
    const words = call.words({
      bytes,
      shape: { ...shape, signed: shape.signed || shape.size === 4 },
    });
    if (given.isExtra && shape.align === 16 && integers.length % 2) integers.shift();
    const taken = integers.splice(0, words.length / 8);
    call.fillRegisters(words, taken);
    call.push(words.subarray(taken.length * 8), taken.length > 0 ? 1 : Math.min(shape.align, 16));
  }
  call.registers.set(RA, request.returnAddress);
  return call.finish(SP, room);
}

/** Even an unsigned int is extended by its sign. */
function finishReturn(registers: Map<number, bigint>, shape: Shape | undefined): void {
  if (shape?.kind === 'integer' && shape.size === 4)
    registers.set(A0, BigInt.asIntN(32, registers.get(A0) ?? 0n));
}

export const riscv64: Machine = {
  name: 'RISC-V 64',
  elfMachine: 243,
  names: { triple: 'riscv64-linux-gnu', qemu: 'riscv64', node: 'riscv64' },
  ...LAYOUT,
  charIsSigned: false,
  longDouble: { size: 16, format: F128 },
  alignLimit: 16,

  registers: arranged(
    [...series(INTEGERS, 1, 8), ...series('pc', PC, 8), ...series(FLOATS, F0, 8, 'float')],
    PC,
    SP,
    FP,
  ),
  aliases: { ...aliases('x1-31', 1), ...aliases('f0-31', F0) },
  layouts: {
    [SET.general]: `pc ${INTEGERS}`,
    [SET.float]: FLOATS,
    [SET.signalGeneral]: `pc ${INTEGERS}`,
    [SET.signalFloat]: FLOATS,
    [SET.stub]: `zero:8 ${INTEGERS} pc ${FLOATS}`,
  },
  core: { otherSets: [], blankSets: () => blankSets({ [SET.general]: 256, [SET.float]: 264 }) },
  pc: PC,
  sp: SP,
  fp: FP,
  link: { register: RA },
  preserved: [3, FP, 9, ...range(18, 27), 40, 41, ...range(50, 59)],

  trap: Uint8Array.of(0x02, 0x90),
  instructionAlign: 2,
  longestInstruction: 8,
  decode,

  convention: {
    layOut,
    result,
    finishReturn,
    choices: (callee, signature) =>
      oneWay(callee, signature, bothWays('vector', 'complex integer')),
  },
  frameChain: { base: FP, cfaOffset: 0, saved: { [RA]: -8, [FP]: -16 } },
  signalReturns: { '9308b00873000000': `_:304 pc ${INTEGERS}` },
  threadLocal: { pointer: TP, vectorOffset: -16, blocksLieBelow: false },
  systemCalls: {
    code: '73000000',
    number: A0 + 7,
    arguments: range(A0, A0 + 3),
    result: A0,
    futex: [98],
  },
  capstone: { architecture: 'ARCH_RISCV', modes: ['MODE_RISCV64', 'MODE_RISCVC'] },
};
