// The Arm instruction set's branches, and what builds frames (the ARMv7-A manual, chapter A5).

import type { Memory } from '../../memory/memory.ts';
import {
  ADDRESSING,
  access,
  conditional,
  coprocessor,
  indexed,
  indirect,
  LR,
  listed,
  multiple,
  operand,
  PC,
} from '../arm32/operations.ts';
import {
  atomic,
  call,
  type Decoder,
  type Effects,
  HALT,
  jump,
  NONE,
  relative,
  type Transfer,
} from '../instruction.ts';
import { bits, matcher, signed, zeros } from '../patterns.ts';

const ALWAYS = 14;
const SUB = 2;
const ADD = 4;
const MOV = 13;

const signOf = (op: number): 1 | -1 => (op === SUB ? -1 : 1);

const fields = {
  ...ADDRESSING,
  word: bits(0, 31),
  condition: bits(28, 31),
  top3: bits(25, 27),
  top4: bits(24, 27),
  top5: bits(23, 27),
  top8: bits(20, 27),
  op: bits(21, 24),
  bit22: bits(22),
  bit4: bits(4),
  form: bits(4, 7),
  shift: bits(4, 11),
  rs: bits(8, 11),
  rm: bits(0, 3),
  list: bits(0, 15),
  imm12: bits(0, 11),
  far: signed(bits(0, 23), zeros(2)),
};

type Fields = Record<keyof typeof fields, number>;

/** A byte, rotated to the right. */
const rotated = ({ imm12, rs }: Fields): number =>
  ((imm12 & 255) >>> (2 * rs)) | ((imm12 & 255) << (32 - 2 * rs));

/** Jump tables shift an index to the left, or to the right if it was scaled for something else. */
function shifted({ rm, shift }: Fields, pc: bigint): (memory: Memory) => bigint {
  const amount = BigInt(shift & 6 ? -(shift >> 3) : shift >> 3);
  return (memory) => operand(memory, rm, pc) << amount;
}

function arithmeticJump(f: Fields, _: Effects, at: bigint): Transfer {
  const { op, rn } = f;
  const constant = BigInt(rotated(f));
  const right = f.top3 ? () => constant : shifted(f, at + 8n);
  const left = (memory: Memory): bigint => (op === MOV ? 0n : operand(memory, rn, at + 8n));
  return { kind: 'jump', computed: (m) => left(m) + BigInt(signOf(op)) * right(m) };
}

function tableJump(f: Fields, _: Effects, at: bigint): Transfer {
  const { rn } = f;
  const sign = BigInt(f.isBefore * (f.isUp ? 1 : -1));
  const index = shifted(f, at + 8n);
  return { kind: 'jump', computed: (m) => m.word(operand(m, rn, at + 8n) + sign * index(m)) };
}

/** A load or store whose register is not followed. Without a distance it has an index register. */
function partial(f: Fields, to: Effects, distance?: number): void {
  const how = indexed(f, distance ?? 1);
  if (f.isLoad) to.clobber(f.rt);
  if (distance !== undefined) access(to, [], how);
  else if (how.step) to.clobber(f.rn);
}

/** Of halfwords, signed bytes and pairs. */
function extraAccess(f: Fields, to: Effects): void {
  const distance = f.bit22 ? (f.rs << 4) | f.rm : undefined;
  const isPair = !f.isLoad && f.form !== 11;
  const isLoad = Number(f.form === 13);
  if (isPair && distance !== undefined)
    access(to, [f.rt, f.rt + 1], { ...indexed(f, distance), isLoad });
  else if (isPair && isLoad) [f.rt, f.rt + 1].forEach(to.clobber, to);
  else partial(f, to, distance);
}

function exclusive(f: Fields, to: Effects): Transfer {
  to.clobber(f.rt);
  return f.rs & 2 ? atomic(f.isLoad === 1) : undefined;
}

const decodeWord = matcher(fields, [
  [
    { condition: 15, top3: 5 },
    (f, _, at) => ({ ...call(relative(at, 8 + f.far + 2 * f.isBefore, 4)), changesSet: true }),
  ],
  [{ condition: 15 }, () => {}],
  [{ top4: 0xa }, (f, _, at) => jump(relative(at, 8 + f.far, 4))],
  [{ top4: 0xb }, (f, _, at) => call(relative(at, 8 + f.far, 4))],
  [{ top4: 0xf }, (_, to) => to.clobber(0)],
  [{ top8: 0x7f, form: 15 }, () => HALT],
  [{ top8: 0x12, form: 1 }, (f, _, at) => indirect('jump', f.rm, at + 8n)],
  [{ top8: 0x12, form: 3 }, (f, _, at) => indirect('call', f.rm, at + 8n)],
  [{ top3: [6, 7] }, (f, to, at) => coprocessor(f.word, at, to)],
  [{ top3: 4 }, (f, to) => access(to, listed(f.list), multiple(f, listed(f.list).length))],
  [{ top3: 2, bit22: 0 }, (f, to, at) => access(to, [f.rt], indexed(f, f.imm12), at + 8n)],
  [{ top3: 2 }, (f, to) => partial(f, to, f.imm12)],
  [{ top3: 3, bit4: 0, isLoad: 1, rt: PC }, tableJump],
  [{ top3: 3, bit4: 0 }, (f, to) => partial(f, to)],
  [{ top5: 0xe, bit4: 1 }, (f, to) => to.clobber(f.rn)],
  [{ top5: 3, form: 9 }, exclusive],
  [{ top4: 0, form: 9 }, (f, to) => [f.rn, f.isUp ? f.rt : NONE].forEach(to.clobber, to)],
  [{ top3: 0, form: [11, 13, 15] }, extraAccess],
  [{ top8: 0x30 }, (f, to) => to.set(f.rt, NONE, (f.rn << 12) | f.imm12)],
  [{ top5: [2, 6], isLoad: 1 }, () => {}], // comparisons
  [{ top8: 0x1a, rt: PC, shift: 0, rm: LR }, () => indirect('jump', LR, 0n)],
  [{ top3: [0, 1], op: [SUB, ADD, MOV], rt: PC }, arithmeticJump],
  [{ top3: 1, op: MOV }, (f, to) => to.set(f.rt, NONE, rotated(f))],
  [{ top3: 0, op: MOV, shift: 0 }, (f, to) => to.set(f.rt, f.rm, 0)],
  [{ rn: PC }, (f, to) => to.clobber(f.rt)],
  [{ top3: 1, op: [SUB, ADD] }, (f, to) => to.set(f.rt, f.rn, signOf(f.op) * rotated(f))],
  [{ top3: 0, op: [SUB, ADD], shift: 0 }, (f, to) => to.add(f.rt, f.rn, f.rm, signOf(f.op))],
  [{}, (f, to) => to.clobber(f.rt)],
]);

export const decodeArm: Decoder = (code, address, effects) => {
  const word = code.readUInt32LE();
  const decode = (to: Effects): Transfer => decodeWord(word, address, to);
  const flow = word >>> 28 < ALWAYS ? conditional(decode, effects) : decode(effects);
  return { kind: 'next', ...flow, size: 4 };
};
