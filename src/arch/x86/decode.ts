// What x86 instructions do to control and to the stack, for both i386 and x86-64.

import {
  branch,
  call,
  type Decoder,
  type Effects,
  HALT,
  jump,
  NO_EFFECTS,
  NONE,
  relative,
  type Transfer,
} from '../instruction.ts';
import type { Machine } from '../machine.ts';
import { type Encoding, parse } from './encoding.ts';

const WRITES_REG = [0x63, 0x69, 0x6b, 0x8a, 0x8b, 0x8d, 0x1af, 0x1b6, 0x1b7, 0x1be, 0x1bf];
const WRITES_RM = [0x89, 0xc1, 0xc7, 0xd1, 0xd3];

function transfer(
  { opcode, reg, immediate, size }: Encoding,
  address: bigint,
  word: number,
): Transfer {
  const target = (): bigint => relative(address, size + immediate, word);
  if (opcode >> 4 === 7 || opcode >> 4 === 0x18 || opcode >> 2 === 0xe0 >> 2)
    return branch(target());
  if (opcode === 0xe9 || opcode === 0xeb) return jump(target());
  if (opcode === 0xe8 && (immediate !== 0 || word === 8)) return call(target());
  if (opcode === 0xc3 || opcode === 0xc2) return { kind: 'return', pops: immediate };
  if (opcode === 0xff && (reg & 7) >= 2 && (reg & 7) <= 5)
    return { kind: reg & 4 ? 'jump' : 'call' };
  if (opcode === 0xf4 || opcode === 0xcc || opcode === 0x10b) return HALT;
}

/** `numbers` are DWARF's for the registers, in the order of their encoding. */
function affect(x: Encoding, to: Effects, numbers: number[], word: number): void {
  const { opcode, isWide, immediate, displacement } = x;
  const [reg, rm, base, sp, fp] = [x.reg, x.rm, x.base, 4, 5].map((each) =>
    each === undefined ? NONE : (numbers[each] ?? NONE),
  ) as [number, number, number, number, number];
  const operation = opcode < 0x40 ? opcode >> 3 : x.reg & 7;
  const [target, source] = opcode & 2 ? [reg, rm] : [rm, reg];
  const pop = (register: number): void => {
    to.load(register, sp, 0);
    to.set(sp, sp, word);
  };
  const isPush =
    opcode >> 3 === 0x0a ||
    [0x68, 0x6a, 0x9c, 0xe8].includes(opcode) ||
    (opcode === 0xff && operation === 6);
  if (isPush) {
    to.set(sp, sp, -word);
    to.store(opcode >> 3 === 0x0a ? rm : NONE, sp, 0);
  } else if (opcode >> 3 === 0x0b || opcode === 0x8f || opcode === 0x9d)
    pop(opcode === 0x9d ? NONE : rm);
  else if (opcode === 0xc9) {
    to.set(sp, fp, 0);
    pop(fp);
  } else if (opcode >> 3 === 0x17) to.set(rm, NONE, immediate);
  else if (isWide && (opcode === 0x89 || opcode === 0x8b) && rm !== NONE) to.set(target, source, 0);
  else if (isWide && opcode === 0x89 && base !== NONE) to.store(reg, base, displacement);
  else if (isWide && opcode === 0x8b && base !== NONE) to.load(reg, base, displacement);
  else if (isWide && opcode === 0x8d && base !== NONE) to.set(reg, base, displacement);
  else if (opcode === 0x81 || opcode === 0x83) {
    if (isWide && operation % 5 === 0) to.set(rm, rm, operation ? -immediate : immediate);
    else if (operation !== 7) to.clobber(rm);
  } else if (opcode < 0x38 && (opcode & 5) === 1) {
    if (isWide && operation % 5 === 0 && rm !== NONE)
      to.add(target, target, source, operation ? -1 : 1);
    else to.clobber(target);
  } else if (WRITES_REG.includes(opcode) || opcode >> 4 === 0x14) to.clobber(reg);
  else if (WRITES_RM.includes(opcode) || (word === 4 && opcode >> 4 === 4)) to.clobber(rm);
}

export const decoder =
  (word: number, numbers: number[]): Decoder =>
  (code, address, effects) => {
    const encoding = parse(code, word === 8);
    const flow = transfer(encoding, address, word);
    if (!flow && effects !== NO_EFFECTS) affect(encoding, effects, numbers, word);
    return { kind: 'next', ...flow, size: encoding.size };
  };

/** System calls and interrupts stay where they are, since the kernel may go back to them. */
const STAYING = [0x105, 0x134, 0xcd, 0xe8];

export const detour =
  (word: number): NonNullable<Machine['detour']> =>
  (original, from, to) => {
    const x = parse(original, word === 8);
    const distance = Number(from - to);
    if (transfer(x, from, word) || STAYING.includes(x.opcode)) return undefined;
    if (Math.abs(distance) + Math.abs(x.relativeAt ? x.displacement : 0) >= 2 ** 31 - 32)
      return undefined;
    const code = Buffer.concat([original.subarray(0, x.size), Buffer.of(0xe9)], x.size + 5);
    if (x.relativeAt) code.writeInt32LE(x.displacement + distance, x.relativeAt);
    code.writeInt32LE(distance - 5, x.size + 1);
    return { code, moved: x.size };
  };
