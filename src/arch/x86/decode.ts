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

/** Opcodes that put some new value in the register of ModRM's reg field, or of its rm field. */
const WRITES_REG = [0x63, 0x69, 0x6b, 0x8a, 0x8b, 0x8d, 0x1af, 0x1b6, 0x1b7, 0x1be, 0x1bf];
const WRITES_RM = [0x89, 0xc1, 0xc7, 0xd1, 0xd3];

const CALL = 0xe8;
const MOV_TO_RM = 0x89;
const MOV_FROM_RM = 0x8b;
const LEA = 0x8d;
const LEAVE = 0xc9;
const POP_RM = 0x8f;
const POPF = 0x9d;

/** Opcode FF is one of several instructions, by ModRM's reg field: 2 and 3 call, 4 and 5 jump, and
 * 6 pushes. */
const GROUP_FF = 0xff;

/** The arithmetic operations, as an opcode or ModRM's reg field numbers them. */
const ADD = 0;
const SUB = 5;
const CMP = 7;

/** The numbers of the stack and frame pointers in an encoding. */
const ENCODED_SP = 4;
const ENCODED_FP = 5;

function transfer(
  { opcode, reg, immediate, size }: Encoding,
  address: bigint,
  word: number,
): Transfer {
  const target = (): bigint => relative(address, size + immediate, word);
  const isJumpIf = opcode >> 4 === 0x7 || opcode >> 4 === 0x18;
  const isLoop = opcode >= 0xe0 && opcode <= 0xe3;
  if (isJumpIf || isLoop) return branch(target());
  if (opcode === 0xe9 || opcode === 0xeb) return jump(target());
  // 32-bit code calls the next instruction just to push its own address.
  if (opcode === CALL && (immediate !== 0 || word === 8)) return call(target());
  if (opcode === 0xc3 || opcode === 0xc2) return { kind: 'return', pops: immediate };
  if (opcode === GROUP_FF && (reg & 7) >= 2 && (reg & 7) <= 5)
    return { kind: reg & 4 ? 'jump' : 'call' };
  // hlt, int3 and ud2
  if (opcode === 0xf4 || opcode === 0xcc || opcode === 0x10b) return HALT;
}

/** Reports what an instruction that transfers no control does to the registers and the stack.
 * `numbers` are DWARF's for the registers, in the order of their encoding. */
function reportEffects(encoding: Encoding, to: Effects, numbers: number[], word: number): void {
  const { opcode, isWide, immediate, displacement } = encoding;
  const numberOf = (encoded: number | undefined): number =>
    encoded === undefined ? NONE : (numbers[encoded] ?? NONE);
  const reg = numberOf(encoding.reg);
  const rm = numberOf(encoding.rm);
  const base = numberOf(encoding.base);
  const sp = numberOf(ENCODED_SP);
  const fp = numberOf(ENCODED_FP);
  const operation = opcode < 0x40 ? opcode >> 3 : encoding.reg & 7;
  const isAddOrSub = operation === ADD || operation === SUB;
  const [target, source] = opcode & 2 ? [reg, rm] : [rm, reg];
  const pop = (register: number): void => {
    to.load(register, sp, 0);
    to.set(sp, sp, word);
  };

  const isPushOfRegister = opcode >= 0x50 && opcode <= 0x57;
  const isPopOfRegister = opcode >= 0x58 && opcode <= 0x5f;
  const isOtherPush =
    [0x68, 0x6a, 0x9c, CALL].includes(opcode) || (opcode === GROUP_FF && operation === 6);
  const isMoveOfImmediate = opcode >= 0xb8 && opcode <= 0xbf;
  const isMove = opcode === MOV_TO_RM || opcode === MOV_FROM_RM;
  const isArithmeticWithImmediate = opcode === 0x81 || opcode === 0x83;
  const isArithmeticWithRegister = opcode < 0x38 && (opcode & 5) === 1;
  const isConditionalMove = opcode >> 4 === 0x14;
  const isIncrementOrDecrement = word === 4 && opcode >> 4 === 4;

  if (isPushOfRegister || isOtherPush) {
    to.set(sp, sp, -word);
    to.store(isPushOfRegister ? rm : NONE, sp, 0);
  } else if (isPopOfRegister || opcode === POP_RM) {
    pop(rm);
  } else if (opcode === POPF) {
    pop(NONE);
  } else if (opcode === LEAVE) {
    to.set(sp, fp, 0);
    pop(fp);
  } else if (isMoveOfImmediate) {
    to.set(rm, NONE, immediate);
  } else if (isWide && isMove && rm !== NONE) {
    to.set(target, source, 0);
  } else if (isWide && opcode === MOV_TO_RM && base !== NONE) {
    to.store(reg, base, displacement);
  } else if (isWide && opcode === MOV_FROM_RM && base !== NONE) {
    to.load(reg, base, displacement);
  } else if (isWide && opcode === LEA && base !== NONE) {
    to.set(reg, base, displacement);
  } else if (isArithmeticWithImmediate) {
    if (isWide && isAddOrSub) to.set(rm, rm, operation === SUB ? -immediate : immediate);
    else if (operation !== CMP) to.clobber(rm);
  } else if (isArithmeticWithRegister) {
    if (isWide && isAddOrSub && rm !== NONE)
      to.add(target, target, source, operation === SUB ? -1 : 1);
    else to.clobber(target);
  } else if (WRITES_REG.includes(opcode) || isConditionalMove) {
    to.clobber(reg);
  } else if (WRITES_RM.includes(opcode) || isIncrementOrDecrement) {
    to.clobber(rm);
  }
}

export const decoder =
  (word: number, numbers: number[]): Decoder =>
  (code, address, effects) => {
    const encoding = parse(code, word === 8);
    const flow = transfer(encoding, address, word);
    if (!flow && effects !== NO_EFFECTS) reportEffects(encoding, effects, numbers, word);
    return { kind: 'next', ...flow, size: encoding.size };
  };

/** These cannot run at another address. The kernel may go back to restart a syscall, sysenter or
 * int, and a call pushes the address that follows it. */
const IMMOVABLE = [0x105, 0x134, 0xcd, CALL];

const JUMP = 0xe9;
const JUMP_SIZE = 5;

export const detour =
  (word: number): NonNullable<Machine['detour']> =>
  (original, from, to) => {
    const encoding = parse(original, word === 8);
    const distance = Number(from - to);
    if (transfer(encoding, from, word) || IMMOVABLE.includes(encoding.opcode)) return undefined;
    // The jump back, and any operand that is relative to the counter, must fit in 32 bits.
    const reach = Math.abs(distance) + Math.abs(encoding.relativeAt ? encoding.displacement : 0);
    if (reach >= 2 ** 31 - 32) return undefined;
    const code = Buffer.concat(
      [original.subarray(0, encoding.size), Buffer.of(JUMP)],
      encoding.size + JUMP_SIZE,
    );
    if (encoding.relativeAt)
      code.writeInt32LE(encoding.displacement + distance, encoding.relativeAt);
    code.writeInt32LE(distance - JUMP_SIZE, encoding.size + 1);
    return { code, moved: encoding.size };
  };
