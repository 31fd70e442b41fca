// RISC-V's transfers of control, and the instructions that build frames, full and compressed.

import {
  atomic,
  branch,
  call,
  type Decoder,
  HALT,
  jump,
  NONE,
  relative,
  throughRegister,
} from '../instruction.ts';
import { bits, joined, matcher, signed, zeros } from '../patterns.ts';

export const RA = 1;
export const SP = 2;

const r = (register: number): number => register || NONE;

/** `link` is the register that gets the return address, or 0 if none does. */
function indirect(link: number, through: number, offset = 0) {
  const unlinked = through === RA ? 'return' : 'jump';
  return throughRegister(link ? 'call' : unlinked, r(through), offset);
}

const full = matcher(
  {
    op: bits(0, 6),
    rd: bits(7, 11),
    funct3: bits(12, 14),
    rs1: bits(15, 19),
    rs2: bits(20, 24),
    funct5: bits(27, 31),
    funct7: bits(25, 31),
    i: signed(bits(20, 31)),
    s: signed(bits(25, 31), bits(7, 11)),
    b: signed(bits(31), bits(7), bits(25, 30), bits(8, 11), zeros(1)),
    u: signed(bits(12, 31), zeros(12)),
    j: signed(bits(31), bits(12, 19), bits(20), bits(21, 30), zeros(1)),
  },
  [
    [{ op: 0x6f }, (f, _, at) => (f.rd ? call : jump)(relative(at, f.j))],
    [{ op: 0x67 }, (f) => indirect(f.rd, f.rs1, f.i)],
    [{ op: 0x63 }, (f, _, at) => branch(relative(at, f.b))],
    [{ op: 0x73, funct3: 0, i: 1 }, () => HALT],
    [{ op: 0x2f, funct5: [2, 3] }, (f) => atomic(f.funct5 === 2)],
    [{ op: [0x13, 0x1b], funct3: 0 }, (f, to) => to.set(r(f.rd), r(f.rs1), f.i)],
    [{ op: 0x37 }, (f, to) => to.set(r(f.rd), NONE, f.u)],
    [
      { op: 0x33, funct3: 0, funct7: [0, 0x20] },
      (f, to) => to.add(r(f.rd), r(f.rs1), r(f.rs2), f.funct7 ? -1 : 1),
    ],
    [{ op: 0x03, funct3: 3 }, (f, to) => to.load(r(f.rd), r(f.rs1), f.i)],
    [{ op: 0x23, funct3: 3 }, (f, to) => to.store(r(f.rs2), r(f.rs1), f.s)],
    [{ op: [0x03, 0x13, 0x17, 0x1b, 0x2f, 0x33, 0x3b] }, (f, to) => to.clobber(r(f.rd))],
  ],
);

const compressed = matcher(
  {
    word: bits(0, 15),
    quadrant: bits(0, 1),
    funct3: bits(13, 15),
    bit12: bits(12),
    rd: bits(7, 11),
    rs2: bits(2, 6),
    low: bits(2, 4),
    high: bits(7, 9),
    i: signed(bits(12), bits(2, 6)),
    frame: signed(bits(12), bits(3, 4), bits(5), bits(2), bits(6), zeros(4)),
    spOffset: joined(bits(7, 10), bits(11, 12), bits(5), bits(6), zeros(2)),
    offset: joined(bits(5, 6), bits(10, 12), zeros(3)),
    loadOffset: joined(bits(2, 4), bits(12), bits(5, 6), zeros(3)),
    storeOffset: joined(bits(7, 9), bits(10, 12), zeros(3)),
    b: signed(bits(12), bits(5, 6), bits(2), bits(10, 11), bits(3, 4), zeros(1)),
    j: signed(
      bits(12),
      bits(8),
      bits(9, 10),
      bits(6),
      bits(7),
      bits(2),
      bits(11),
      bits(3, 5),
      zeros(1),
    ),
  },
  [
    [{ word: [0, 0x9002] }, () => HALT],
    [{ quadrant: 1, funct3: 5 }, (f, _, at) => jump(relative(at, f.j))],
    [{ quadrant: 1, funct3: [6, 7] }, (f, _, at) => branch(relative(at, f.b))],
    [{ quadrant: 2, funct3: 4, rs2: 0 }, (f) => indirect(f.bit12, f.rd)],
    [{ quadrant: 2, funct3: 4 }, (f, to) => to.add(r(f.rd), f.bit12 ? r(f.rd) : NONE, f.rs2, 1)],
    [{ quadrant: 0, funct3: 0 }, (f, to) => to.set(8 + f.low, SP, f.spOffset)],
    [{ quadrant: 0, funct3: 3 }, (f, to) => to.load(8 + f.low, 8 + f.high, f.offset)],
    [{ quadrant: 0, funct3: 7 }, (f, to) => to.store(8 + f.low, 8 + f.high, f.offset)],
    [{ quadrant: 0, funct3: 2 }, (f, to) => to.clobber(8 + f.low)],
    [
      { quadrant: 1, funct3: [0, 1, 2] },
      (f, to) => to.set(r(f.rd), f.funct3 === 2 ? NONE : r(f.rd), f.i),
    ],
    [{ quadrant: 1, funct3: 3, rd: SP }, (f, to) => to.set(SP, SP, f.frame)],
    [{ quadrant: 1, funct3: 3 }, (f, to) => to.set(r(f.rd), NONE, f.i * 4096)],
    [{ quadrant: 1, funct3: 4 }, (f, to) => to.clobber(8 + f.high)],
    [{ quadrant: 2, funct3: 3 }, (f, to) => to.load(r(f.rd), SP, f.loadOffset)],
    [{ quadrant: 2, funct3: 7 }, (f, to) => to.store(r(f.rs2), SP, f.storeOffset)],
    [{ quadrant: 2, funct3: [0, 2] }, (f, to) => to.clobber(r(f.rd))],
  ],
);

export const decode: Decoder = (code, address, effects) =>
  (code.readUInt8() & 3) === 3
    ? { kind: 'next', ...full(code.readUInt32LE(), address, effects), size: 4 }
    : { kind: 'next', ...compressed(code.readUInt16LE(), address, effects), size: 2 };
