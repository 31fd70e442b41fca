// AArch64's branches, and the instructions that build frames (the Arm ARM, chapter C4).

import {
  atomic,
  branch,
  call,
  type Decoder,
  type Effects,
  HALT,
  jump,
  NONE,
  relative,
  throughRegister,
} from '../instruction.ts';
import { bits, joined, matcher, signed, zeros } from '../patterns.ts';

export const LR = 30;
export const SP = 31;

/** Register 31 is the stack pointer in some places, and zero in the others. */
const orZero = (register: number): number => (register === SP ? NONE : register);

const fields = {
  rd: bits(0, 4),
  rn: bits(5, 9),
  rt2: bits(10, 14),
  rm: bits(16, 20),
  wide: bits(31),
  negates: bits(30),
  loads: bits(22),
  isVector: bits(26),
  size: bits(30, 31),
  top6: bits(26, 31),
  top8: bits(24, 31),
  top11: bits(21, 31),
  op6: bits(25, 30),
  op5: bits(24, 28),
  op8: bits(23, 30),
  group: bits(25, 28),
  memory: bits(27, 29),
  exclusive: bits(23, 29),
  bit21: bits(21),
  bit23: bits(23),
  bit24: bits(24),
  pairMode: bits(23, 24),
  indexMode: bits(10, 11),
  shift: bits(10, 15),
  imm12: bits(10, 21),
  imm16: bits(5, 20),
  half: joined(bits(21, 22), zeros(4)),
  imm7: signed(bits(15, 21)),
  imm9: signed(bits(12, 20)),
  far: signed(bits(0, 25), zeros(2)),
  near: signed(bits(5, 23), zeros(2)),
  nearest: signed(bits(5, 18), zeros(2)),
};

type Fields = Record<keyof typeof fields, number>;

/** `mode` is 1 to index after the access, 3 before it, and anything else for not at all. */
function access(f: Fields, to: Effects, registers: number[], offset: number, mode: number): void {
  const { rn, loads, isVector, wide, bit23 } = f;
  const isWhole = !isVector && wide && (registers.length === 2 || (f.size === 3 && !bit23));
  if (mode === 3) to.set(rn, rn, offset);
  for (const [i, register] of registers.map(orZero).entries()) {
    const at = (mode % 2 ? 0 : offset) + 8 * i;
    if (isWhole && loads) to.load(register, rn, at);
    else if (isWhole) to.store(register, rn, at);
    else if (!isVector && (loads || (bit23 && registers.length === 1))) to.clobber(register);
  }
  if (mode === 1) to.set(rn, rn, offset);
}

const decodeWord = matcher(fields, [
  [{ top6: 0x05 }, (f, _, at) => jump(relative(at, f.far))],
  [{ top6: 0x25 }, (f, _, at) => call(relative(at, f.far))],
  [{ top8: 0x54 }, (f, _, at) => branch(relative(at, f.near))],
  [{ op6: 0x1a }, (f, _, at) => branch(relative(at, f.near))],
  [{ op6: 0x1b }, (f, _, at) => branch(relative(at, f.nearest))],
  [{ top11: [0x6b0, 0x6b8] }, (f) => throughRegister('jump', f.rn)],
  [{ top11: [0x6b1, 0x6b9] }, (f) => throughRegister('call', f.rn)],
  [{ top11: 0x6b2 }, (f) => throughRegister('return', f.rn === SP ? LR : f.rn)],
  [{ top11: [0x6a1, 0] }, () => HALT],
  [{ exclusive: 0x10, bit21: 0 }, (f) => atomic(f.loads === 1)],
  [{ exclusive: 0x10, wide: 1 }, (f) => atomic(f.loads === 1)],

  [
    { op8: [0x22, 0xa2], wide: 1 },
    (f, to) => to.set(f.rd, f.rn, (f.negates ? -1 : 1) * f.imm12 * (f.loads ? 4096 : 1)),
  ],
  [{ op8: 0xa5 }, (f, to) => to.set(orZero(f.rd), NONE, f.imm16 * 2 ** f.half)],
  [{ op8: 0xe5 }, (f, to) => to.or(orZero(f.rd), orZero(f.rd), f.imm16 * 2 ** f.half)],
  [{ top11: 0x550, rn: SP, shift: 0 }, (f, to) => to.set(orZero(f.rd), orZero(f.rm), 0)],
  [
    { top11: [0x459, 0x659], shift: 0x18 },
    (f, to) => to.add(f.rd, f.rn, orZero(f.rm), f.negates ? -1 : 1),
  ],
  [{ top11: 0x490, rd: SP }, (_, to) => to.clobber(SP)],
  [{ top11: [0x491, 0x492, 0x493], rd: SP }, (_, to) => to.clobber(SP)],
  [
    { memory: 5, group: [4, 6, 12, 14] },
    (f, to) =>
      access(f, to, [f.rd, f.rt2], f.imm7 * (4 << (f.isVector ? f.size : f.wide)), f.pairMode),
  ],
  [{ memory: 7, group: [12, 14], bit24: 1 }, (f, to) => access(f, to, [f.rd], f.imm12 * 8, 0)],
  [{ memory: 7, group: [12, 14], bit21: 0 }, (f, to) => access(f, to, [f.rd], f.imm9, f.indexMode)],
  [{ group: 12, loads: 1 }, (f, to) => to.clobber(orZero(f.rd))],
  [{ op5: 0x1a, top8: [0x3a, 0x7a, 0xba, 0xfa], loads: 1 }, () => {}],
  [{ group: [5, 8, 9, 13] }, (f, to) => to.clobber(orZero(f.rd))],
]);

export const decode: Decoder = (code, address, effects) => ({
  kind: 'next',
  ...decodeWord(code.readUInt32LE(), address, effects),
  size: 4,
});
