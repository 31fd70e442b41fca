// Thumb's branches, and the instructions that build frames (the ARMv7-A manual, chapter A6).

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
  type Transfer,
} from '../instruction.ts';
import { bits, joined, matcher, signed, zeros } from '../patterns.ts';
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
  SP,
} from './operations.ts';

const from = (at: bigint, distance: number): bigint => relative(at, 4 + distance, 4);

/** A jump that stays in Thumb code, wherever it leads. */
const within = (target: (read: (n: number) => bigint) => bigint, at: bigint): Transfer => ({
  kind: 'jump',
  computed: (memory) => target((n) => operand(memory, n, at + 4n)) | 1n,
});

function block(to: Effects, base: number, mask: number, isLoad: number, isUp: number): Transfer {
  const registers = listed(mask);
  const how = { rn: base, isLoad, isUp, isBefore: 1 - isUp, writesBack: 1 - ((mask >> base) & 1) };
  return access(to, registers, multiple(how, registers.length));
}

const narrowFields = {
  top4: bits(12, 15),
  top5: bits(11, 15),
  top7: bits(9, 15),
  top8: bits(8, 15),
  top9: bits(7, 15),
  top10: bits(6, 15),
  rd: bits(0, 2),
  rn: bits(3, 5),
  r8: bits(8, 10),
  anyRd: joined(bits(7), bits(0, 2)),
  anyRm: bits(3, 6),
  bit8: bits(8),
  isLoad: bits(11),
  imm3: bits(6, 8),
  imm5: bits(6, 10),
  imm7: bits(0, 6),
  imm8: bits(0, 7),
  near: signed(bits(0, 7), zeros(1)),
  far: signed(bits(0, 10), zeros(1)),
  ahead: joined(bits(9), bits(3, 7), zeros(1)),
};

const narrow = matcher(narrowFields, [
  [{ top8: 0xde }, () => HALT],
  [{ top8: 0xdf }, (_, to) => to.clobber(0)],
  [{ top4: 0xd }, (f, _, at) => branch(from(at, f.near))],
  [{ top5: 0x1c }, (f, _, at) => jump(from(at, f.far))],
  [{ top8: [0xb1, 0xb3, 0xb9, 0xbb] }, (f, _, at) => branch(from(at, f.ahead))],
  [{ top9: 0x8e }, (f, _, at) => indirect('jump', f.anyRm, at + 4n)],
  [{ top9: 0x8f }, (f, _, at) => indirect('call', f.anyRm, at + 4n)],
  [{ top8: 0x46, anyRd: PC }, ({ anyRm }, _, at) => within((r) => r(anyRm), at)],
  [{ top8: 0x44, anyRd: PC }, ({ anyRm }, _, at) => within((r) => r(PC) + r(anyRm), at)],
  [{ top8: [0x44, 0x46], anyRm: PC }, (f, to) => to.clobber(f.anyRd)],
  [{ top8: 0x46 }, (f, to) => to.set(f.anyRd, f.anyRm, 0)],
  [{ top8: 0x44 }, (f, to) => to.add(f.anyRd, f.anyRd, f.anyRm, 1)],
  [{ top9: [0x160, 0x161] }, (f, to) => to.set(SP, SP, (f.top9 & 1 ? -4 : 4) * f.imm7)],
  [{ top7: 0x5a }, (f, to) => block(to, SP, f.imm8 | (f.bit8 << LR), 0, 0)],
  [{ top7: 0x5e }, (f, to) => block(to, SP, f.imm8 | (f.bit8 << PC), 1, 1)],
  [{ top4: 0xc }, (f, to) => block(to, f.r8, f.imm8, f.isLoad, 1)],
  [{ top4: 9 }, (f, to) => to[f.isLoad ? 'load' : 'store'](f.r8, SP, 4 * f.imm8)],
  [{ top4: 6 }, (f, to) => to[f.isLoad ? 'load' : 'store'](f.rd, f.rn, 4 * f.imm5)],
  [{ top5: 0x15 }, (f, to) => to.set(f.r8, SP, 4 * f.imm8)],
  [{ top5: 4 }, (f, to) => to.set(f.r8, NONE, f.imm8)],
  [{ top4: 3 }, (f, to) => to.set(f.r8, f.r8, f.top5 & 1 ? -f.imm8 : f.imm8)],
  [{ top7: [0xe, 0xf] }, (f, to) => to.set(f.rd, f.rn, f.top7 & 1 ? -f.imm3 : f.imm3)],
  [{ top5: [9, 0x14] }, (f, to) => to.clobber(f.r8)],
  // Comparisons, other stores and hints change no register.
  [{ top5: [5, 0xe, 0x10] }, () => {}],
  [{ top8: [0x45, 0x50, 0x51, 0x52, 0x53, 0x54, 0x55, 0xb6, 0xbe, 0xbf] }, () => {}],
  [{ top10: [0x108, 0x10a, 0x10b] }, () => {}],
  [{}, (f, to) => to.clobber(f.rd)],
]);

/** The first halfword is the high half. */
const wideFields = {
  ...ADDRESSING,
  word: bits(0, 31),
  top5: bits(27, 31),
  top7: bits(25, 31),
  top9: bits(23, 31),
  top12: bits(20, 31),
  rd: bits(8, 11),
  rm: bits(0, 3),
  op: bits(21, 24),
  size: bits(21, 22),
  isDual: bits(22),
  control: joined(bits(14, 15), bits(12)),
  form: bits(4, 7),
  shift: joined(bits(12, 14), bits(4, 7)),
  list: bits(0, 15),
  imm8: bits(0, 7),
  imm12: bits(0, 11),
  constant: joined(bits(26), bits(12, 14), bits(0, 7)),
  near: signed(bits(26), bits(11), bits(13), bits(16, 21), bits(0, 10), zeros(1)),
  far: signed(bits(26), bits(13), bits(11), bits(16, 25), bits(0, 10), zeros(1)),
};

type Wide = Record<keyof typeof wideFields, number>;

/** Two bits of a forward distance are stored inverted. */
const distance = ({ far }: Wide): number => (far < 0 ? far : far ^ 0xc00000);

/** A byte, repeated or shifted. */
function expanded({ constant, imm8 }: Wide): number {
  const repeat = [1, 0x10001, 0x1000100, 0x1010101][constant >> 8];
  return repeat ? (imm8 * repeat) | 0 : (imm8 | 0x80) << (32 - (constant >> 7));
}

function tableJump({ rn, rm, form }: Wide, _: Effects, at: bigint): Transfer {
  const size = form + 1;
  return {
    kind: 'jump',
    computed(memory) {
      const entry = operand(memory, rn, at + 4n) + BigInt(size) * memory.register(rm);
      return at + 5n + 2n * memory.fetchUnsigned('d', entry, size);
    },
  };
}

function single(f: Wide, to: Effects, at: bigint): Transfer {
  const { rt, rn, rm, rd, isLoad, form } = f;
  const isWord = f.size === 2;
  if (!isWord && rt === PC) return; // a hint
  const isLong = f.isUp || rn === PC;
  if (isLoad && rt === PC && !isLong && rd === 0) {
    const shift = BigInt(form);
    return { kind: 'jump', computed: (m) => m.word(m.register(rn) + (m.register(rm) << shift)) };
  }
  const short = { rn, isLoad, isBefore: (rd >> 2) & 1, isUp: (rd >> 1) & 1, writesBack: rd & 1 };
  const how = isLong
    ? indexed({ rn, isLoad, isBefore: 1, isUp: f.isUp, writesBack: 0 }, f.imm12)
    : indexed(short, rd === 0 ? 0 : f.imm8);
  if (isWord && (isLong || rd !== 0)) return access(to, [rt], how, (at + 4n) & ~3n);
  if (isLoad) to.clobber(rt);
  return access(to, [], how);
}

function exclusive(f: Wide, to: Effects): Transfer {
  to.clobber(f.isLoad ? f.rt : f.isUp ? f.rm : f.rd);
  return f.isUp && !(f.form & 4) ? undefined : atomic(f.isLoad === 1);
}

const wide = matcher(wideFields, [
  [{ top12: 0xf7f, control: 4 }, () => HALT],
  [{ top12: 0xf3e, control: 4 }, (f, to) => to.clobber(f.rd)],
  [{ top9: [0x1e7, 0x1ef], control: 4 }, () => {}],
  [{ top5: 0x1e, control: 4 }, (f, _, at) => branch(from(at, f.near))],
  [{ top5: 0x1e, control: 5 }, (f, _, at) => jump(from(at, distance(f)))],
  [{ top5: 0x1e, control: 7 }, (f, _, at) => call(from(at, distance(f)))],
  [
    { top5: 0x1e, control: 6 },
    (f, _, at) => ({ ...call(from(at & ~3n, distance(f))), changesSet: true }),
  ],
  [{ top12: 0xe8d, form: [0, 1] }, tableJump],
  [{ top12: [0xe84, 0xe85, 0xe8c, 0xe8d] }, exclusive],
  [{ top7: 0x74, isDual: 1 }, (f, to) => access(to, [f.rt, f.rd], indexed(f, 4 * f.imm8))],
  [{ top7: 0x74 }, (f, to) => access(to, listed(f.list), multiple(f, listed(f.list).length))],
  [{ top12: [0xf90, 0xf92, 0xf98, 0xf9a, 0xf9c, 0xf9e], rm: PC }, () => {}],
  [{ top12: [0xf90, 0xf92, 0xf98, 0xf9a, 0xf9c, 0xf9e] }, (f, to) => to.clobber(f.rn)],
  [{ top7: 0x7c }, single],
  [{ top7: [0x76, 0x77, 0x7e, 0x7f] }, (f, to, at) => coprocessor(f.word, at, to)],
  [{ rd: PC }, () => {}],
  [{ top7: 0x75, op: 2, rn: PC, shift: 0 }, (f, to) => to.set(f.rd, f.rm, 0)],
  [{ top7: 0x75, op: [8, 13], shift: 0 }, (f, to) => to.add(f.rd, f.rn, f.rm, f.op & 1 ? -1 : 1)],
  [{ top7: [0x78, 0x7a], op: 2, rn: PC }, (f, to) => to.set(f.rd, NONE, expanded(f))],
  [{ top7: [0x79, 0x7b], op: 2 }, (f, to) => to.set(f.rd, NONE, (f.rn << 12) | f.constant)],
  [{ rn: PC }, (f, to) => to.clobber(f.rd)],
  [
    { top7: [0x78, 0x7a], op: [8, 13] },
    (f, to) => to.set(f.rd, f.rn, f.op & 1 ? -expanded(f) : expanded(f)),
  ],
  [
    { top7: [0x79, 0x7b], op: [0, 5] },
    (f, to) => to.set(f.rd, f.rn, f.op & 1 ? -f.constant : f.constant),
  ],
  [{ top9: 0x1f7 }, (f, to) => [f.rd, f.rt].forEach(to.clobber, to)],
  [{}, (f, to) => to.clobber(f.rd)],
]);

export const sizeAt = (code: Buffer, at = 0): number => (code.readUInt16LE(at) >= 0xe800 ? 4 : 2);

/** How far back the IT instruction is whose block reaches the end of `before`, if there is one. */
function guardIn(before: Buffer): number | undefined {
  for (let start = before.length - 2; start >= Math.max(before.length - 14, 0); start -= 2) {
    const mask = before[start + 1] === 0xbf ? before.readUInt8(start) & 15 : 0;
    if (!mask) continue;
    // After an odd number of halfwords that could begin a wide instruction, it is the end of one.
    let first = start;
    while (first > 0 && sizeAt(before, first - 2) === 4) first -= 2;
    if ((start - first) % 4) continue;
    let at = start + 2;
    // No block may have `movs rd, rm`, which is what the high half of a small literal looks like.
    for (let left = mask; left & 7 && at < before.length && before.readUInt16LE(at) > 63; left *= 2)
      at += sizeAt(before, at);
    if (at === before.length) return before.length - start;
  }
  return undefined;
}

export const decodeThumb: Decoder = (code, address, effects, before) => {
  const size = sizeAt(code);
  const first = code.readUInt16LE();
  const decode = (to: Effects): Transfer =>
    size === 2
      ? narrow(first, address, to)
      : wide(first * 0x10000 + code.readUInt16LE(2), address, to);
  const guard = before && guardIn(before);
  return { kind: 'next', ...(guard ? conditional(decode, effects) : decode(effects)), size, guard };
};
