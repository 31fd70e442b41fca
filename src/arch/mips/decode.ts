// MIPS32's transfers of control, and the instructions that build frames.

import {
  atomic,
  branch,
  call,
  type Decoder,
  type Flow,
  HALT,
  jump,
  NONE,
  relative,
  throughRegister,
  withDelaySlot,
} from '../instruction.ts';
import { bits, joined, matcher, signed, zeros } from '../patterns.ts';
import { range } from '../registers.ts';

export const RA = 31;

const returnOrJump = (register: number): Flow['kind'] => (register === RA ? 'return' : 'jump');

/** Register 0 always reads as zero. */
const r = (register: number): number => register || NONE;

/** A branch's offset counts from its delay slot. */
const near = (address: bigint, offset: number): bigint => relative(address, 4 + offset, 4);

/** A jump stays within the 256 MB region of its delay slot. */
const inRegion = (address: bigint, index: number): bigint =>
  ((address + 4n) & 0xf0000000n) | BigInt(index);

const fields = {
  op: bits(26, 31),
  rs: bits(21, 25),
  rt: bits(16, 20),
  rd: bits(11, 15),
  funct: bits(0, 5),
  likely: bits(17),
  immediate: signed(bits(0, 15)),
  unsigned: bits(0, 15),
  offset: signed(bits(0, 15), zeros(2)),
  index: joined(bits(0, 25), zeros(2)),
};

const decodeWord = matcher<keyof typeof fields, Omit<Flow, 'size'> & { annuls?: 'untaken' }>(
  fields,
  [
    [{ op: 2 }, (f, _, at) => jump(inRegion(at, f.index))],
    [{ op: 3 }, (f, _, at) => call(inRegion(at, f.index))],
    [{ op: 4, rs: 0, rt: 0 }, (f, _, at) => jump(near(at, f.offset))],
    [{ op: range(4, 7) }, (f, _, at) => branch(near(at, f.offset))],
    [{ op: range(20, 23) }, (f, _, at) => ({ ...branch(near(at, f.offset)), annuls: 'untaken' })],
    [
      { op: 1, rt: range(16, 19) },
      (f, _, at) => ({ ...call(near(at, f.offset)), isConditional: f.rs !== 0 || f.rt !== 17 }),
    ],
    [
      { op: 1, rt: range(0, 3) },
      (f, _, at) => ({ ...branch(near(at, f.offset)), ...(f.likely && { annuls: 'untaken' }) }),
    ],
    [
      { op: 17, rs: 8 },
      (f, _, at) => ({ ...branch(near(at, f.offset)), ...(f.likely && { annuls: 'untaken' }) }),
    ],
    [{ op: 0, funct: 8 }, (f) => throughRegister(returnOrJump(f.rs), f.rs)],
    [{ op: 0, funct: 9 }, (f) => throughRegister(f.rd ? 'call' : returnOrJump(f.rs), f.rs)],
    [{ op: 0, funct: 13 }, () => HALT],
    [{ op: [48, 56] }, (f) => atomic(f.op === 48)],

    [{ op: [8, 9] }, (f, to) => to.set(r(f.rt), r(f.rs), f.immediate)],
    [{ op: 15 }, (f, to) => to.set(r(f.rt), NONE, f.immediate * 65536)],
    [{ op: 13 }, (f, to) => to.or(r(f.rt), r(f.rs), f.unsigned)],
    [{ op: 0, funct: 37, rt: 0 }, (f, to) => to.set(r(f.rd), r(f.rs), 0)],
    [
      { op: 0, funct: range(32, 35) },
      (f, to) => to.add(r(f.rd), r(f.rs), r(f.rt), f.funct > 33 ? -1 : 1),
    ],
    [{ op: 35 }, (f, to) => to.load(r(f.rt), r(f.rs), f.immediate)],
    [{ op: 43 }, (f, to) => to.store(r(f.rt), r(f.rs), f.immediate)],
    [{ op: [...range(10, 14), ...range(32, 38)] }, (f, to) => to.clobber(r(f.rt))],
    [{ op: 31, funct: [0, 4, 59] }, (f, to) => to.clobber(r(f.rt))],
    [{ op: 0, funct: [12, 15, ...range(48, 54)] }, () => {}],
    [{ op: [0, 28, 31] }, (f, to) => to.clobber(r(f.rd))],
  ],
);

export const decoder = (littleEndian: boolean): Decoder => withDelaySlot(decodeWord, littleEndian);
