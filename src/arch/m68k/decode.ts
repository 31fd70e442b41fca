// The 68020's instructions: their lengths, where they go, and what they do to the stack.

import {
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
import { A0, type Operand, SP, Words } from './operands.ts';

/** The effective address -(sp). */
const PUSH = 0x27;

/** The bytes in a float instruction's operand, by its format field. */
const FLOAT_SIZES = [4, 4, 12, 12, 2, 8, 1, 12];

/** The bytes in an operand, by the size field that most instructions have. */
const sizeIn = (op: number): number => [1, 2, 4, 2][(op >> 6) & 3] ?? 2;

const countBits = (mask: number): number => mask.toString(2).replaceAll('0', '').length;

/** A branch's target, from a displacement of `size` bytes that comes next. */
const displaced = (words: Words, size: number, from = words.size): bigint =>
  relative(words.start, from + words.take(size), 4);

/** `isWhole` says that all 32 bits are moved. */
function move(to: Effects, source: Operand, target: Operand, isWhole: boolean): void {
  if (target.base !== NONE) to.store(isWhole ? source.register : NONE, target.base, target.offset);
  else if (source.immediate !== undefined) to.set(target.register, NONE, source.immediate);
  else if (isWhole && source.register !== NONE) to.set(target.register, source.register, 0);
  else if (isWhole && source.base !== NONE) to.load(target.register, source.base, source.offset);
  else to.clobber(target.register);
}

/** movem, with which functions save and restore registers. */
function moveMany(op: number, words: Words, to: Effects): void {
  const mask = words.take(2) & 0xffff;
  const { base, offset } = words.operand(op, countBits(mask) * (op & 0x40 ? 4 : 2));
  const isReversed = (op & 0x38) === 0x20;
  for (let register = 0, at = offset; register < 16 && base !== NONE && op & 0x40; register++) {
    if (!((mask >> (isReversed ? 15 - register : register)) & 1)) continue;
    if (op & 0x400) to.load(register, base, at);
    else to.store(register, base, at);
    at += 4;
  }
}

/** Group 4, which has the calls, the returns, and the instructions that build frames. */
function miscellaneous(op: number, words: Words, to: Effects): Transfer {
  const is = (value: number, mask: number): boolean => (op & mask) === value;
  const frame = A0 + (op & 7);
  // rts and rtd
  if (op === 0x4e75 || op === 0x4e74)
    return {
      kind: 'return',
      pops: words.take(op & 1 ? 0 : 2),
      computed: (memory) => memory.word(memory.register(SP)),
    };
  // illegal, and the trap that compilers use for __builtin_trap
  if (op === 0x4afc || op === 0x4e47) return HALT;
  if (is(0x4e80, 0xff80)) {
    // jsr and jmp
    const { fixed, address } = words.operand(op, 0);
    return {
      kind: op & 0x40 ? 'jump' : 'call',
      target: fixed,
      ...(address && { computed: address }),
    };
  }
  if (is(0x4e50, 0xfff8) || is(0x4808, 0xfff8)) {
    // link
    to.store(frame, SP, -4);
    to.set(frame, SP, -4);
    to.set(SP, frame, words.take(op & 8 ? 4 : 2));
  } else if (is(0x4e58, 0xfff8)) {
    // unlk
    to.set(SP, frame, 4);
    to.load(frame, SP, -4);
  } else if (is(0x4e40, 0xffc0)) {
    // Traps and system control, of which stop and movec have one more word.
    words.take(op === 0x4e72 || is(0x4e7a, 0xfffe) ? 2 : 0);
  } else if (is(0x41c0, 0xf1c0) && op & 0x38) {
    // lea
    const { base, offset } = words.operand(op, 0);
    if (base === NONE) to.clobber(A0 + ((op >> 9) & 7));
    else to.set(A0 + ((op >> 9) & 7), base, offset);
  } else if (is(0x4840, 0xffc0) && op & 0x30) {
    // pea
    move(to, { ...words.operand(op, 0), register: NONE }, words.operand(PUSH, 4), false);
  } else if (is(0x4880, 0xfb80) && op & 0x38) {
    moveMany(op, words, to);
  } else {
    const isLongMultiplyOrDivide = is(0x4c00, 0xff80);
    words.take(isLongMultiplyOrDivide ? 2 : 0);
    const isCheckOfLong = is(0x4100, 0xf1c0);
    const isCheckOfWord = is(0x4180, 0xf1c0);
    let size = isCheckOfWord ? 2 : sizeIn(op);
    if (isLongMultiplyOrDivide || isCheckOfLong) size = 4;
    const { register } = words.operand(op, size);
    if (!is(0x4a00, 0xff00) && !isLongMultiplyOrDivide) to.clobber(register);
  }
}

/** Scc has an operand. TRAPcc, which shares its encoding, has up to two words instead. */
function setOrTrap(op: number, words: Words): void {
  if ((op & 0x3f) < 0x3a) words.operand(op, 1);
  else words.take([2, 4, 0][(op & 7) - 2] ?? 0);
}

/** Group 15: the float unit's instructions, of which only lengths and branches matter. */
function coprocessor(op: number, words: Words): Transfer {
  const type = (op >> 6) & 7;
  if ((op & 0xff00) === 0xf600) {
    // move16
    words.take(op & 0x20 ? 2 : 4);
    return;
  }
  if (type === 2 || type === 3) return branch(displaced(words, type === 2 ? 2 : 4));
  const more = type < 2 ? words.take(2) : 0;
  const kind = (more >> 13) & 7;
  if (type === 1 && (op & 0x38) === 8) return branch(displaced(words, 2));
  if (type !== 0) setOrTrap(op, words);
  else if (kind >= 4)
    words.operand(op, kind >= 6 ? 12 * countBits(more & 0xff) : 4 * countBits(more & 0x1c00));
  else if (kind !== 0 && (more & 0xfc00) !== 0x5c00)
    words.operand(op, FLOAT_SIZES[(more >> 10) & 7] ?? 0);
}

/** Group 0: operations with an immediate operand, and on single bits. */
function immediate(op: number, words: Words, to: Effects): void {
  const hasWord = (op & 0xf00) === 0x800 || (op & 0xf00) === 0xe00 || (op & 0xc0) === 0xc0;
  if (op & 0x100) {
    // A bit operation by register, or else movep, whose mode 1 is followed by a displacement.
    words.operand((op & 0x38) === 8 ? 0x28 : op, 1);
    return;
  }
  words.take(hasWord ? 2 : Math.max(sizeIn(op), 2));
  if ((op & 0x3f) === 0x3c) words.take(op & 0x800 ? 2 : 0);
  else if ((op & 0xf00) === 0xc00 || (op & 0xfc0) === 0x800) words.operand(op, sizeIn(op));
  else to.clobber(words.operand(op, sizeIn(op)).register);
}

/** Groups 8, 9, 11, 12 and 13: or, sub, cmp, and, and add, with their relatives. */
function arithmetic(op: number, words: Words, to: Effects): void {
  const group = op >> 12;
  const mode = (op >> 6) & 7;
  const high = (op >> 9) & 7;
  const isAddress = (mode & 3) === 3 && group & 1;
  const source = words.operand(
    mode > 3 && mode < 7 && !(op & 0x30) ? 0 : op,
    isAddress && mode === 7 ? 4 : sizeIn(op),
  );
  const target = A0 + high;
  const sign = group === 9 ? -1 : 1;
  if (group === 8 && (mode === 5 || mode === 6) && !(op & 0x30)) words.take(2);
  if (group === 11) return;
  if (!isAddress) to.clobber(mode < 4 || mode === 7 ? high : NONE);
  else if (source.immediate !== undefined) to.set(target, target, sign * source.immediate);
  else if (source.register !== NONE) to.add(target, target, source.register, sign);
  else to.clobber(target);
}

/** An instruction's top four bits are its group. */
function instruction(op: number, words: Words, to: Effects): Transfer {
  const group = op >> 12;
  const high = (op >> 9) & 7;
  const isSized = (op & 0xc0) !== 0xc0;
  if (group === 4) return miscellaneous(op, words, to);
  if (group === 15) return coprocessor(op, words);
  if (group === 6) {
    // bra, bsr and Bcc. A displacement of 0 or -1 says that a longer one follows.
    const low = (op << 24) >> 24;
    const target =
      low === 0 || low === -1 ? displaced(words, low ? 4 : 2) : relative(words.start, 2 + low, 4);
    const condition = (op >> 8) & 15;
    if (condition === 0) return jump(target);
    return condition === 1 ? call(target) : branch(target);
  }
  if (group === 5 && !isSized && (op & 0x38) === 8) return branch(displaced(words, 2));
  if (group === 5 && !isSized) setOrTrap(op, words);
  else if (group === 5) {
    // addq and subq
    const { register } = words.operand(op, sizeIn(op));
    to.set(register, register, (op & 0x100 ? -1 : 1) * (high || 8));
  } else if (group === 0) immediate(op, words, to);
  else if (group < 4) {
    // move, of a byte, a long or a word
    const size = [0, 1, 4, 2][group] ?? 0;
    move(to, words.operand(op, size), words.operand(((op >> 3) & 0x38) | high, size), size === 4);
  } else if (group === 7) to.set(high, NONE, (op << 24) >> 24);
  else if (group === 14) {
    // Shifts, rotations and bit fields
    words.take(!isSized && op & 0x800 ? 2 : 0);
    if (isSized) to.clobber(op & 7);
    else words.operand(op, 2);
  } else if (group === 10) return HALT;
  else arithmetic(op, words, to);
}

export const decode: Decoder = (code, address, effects) => {
  const words = new Words(code, address, effects);
  return { kind: 'next', ...instruction(code.readUInt16BE(), words, effects), size: words.size };
};
