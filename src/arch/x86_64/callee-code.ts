// What a function's instructions show of how it takes its arguments and gives its result.

import { range } from '../registers.ts';
import { type Encoding, parse } from '../x86/encoding.ts';

const VEX2 = 0xc5;
const VEX3 = 0xc4;
const EVEX = 0x62;
const TEST_BYTES = 0x84;
const CALL = 0xe8;

/** The opcodes, after 0F, of SSE's moves, logic and arithmetic. */
const isSse = (opcode: number): boolean =>
  (opcode >= 0x110 && opcode <= 0x117) ||
  (opcode >= 0x128 && opcode <= 0x12f) ||
  (opcode >= 0x150 && opcode <= 0x17f) ||
  (opcode >= 0x1d0 && opcode <= 0x1fe);

function* instructions(code: Buffer): Generator<[Buffer, Encoding]> {
  for (let rest = code; rest.length > 0; ) {
    const encoding = parse(rest, true);
    yield [rest, encoding];
    rest = rest.subarray(encoding.size);
  }
}

interface VectorPrefix {
  /** The bytes in its vectors. */
  size: number;
  /** Whether the registers in its ModRM byte's two fields are among the first eight. */
  isLowReg: boolean;
  isLowRm: boolean;
}

function vectorPrefix([first, second = 0, third = 0, fourth = 0]: Buffer):
  | VectorPrefix
  | undefined {
  const has = (bits: number): boolean => (second & bits) === bits;
  if (first === VEX2) return { size: has(4) ? 32 : 16, isLowReg: has(0x80), isLowRm: true };
  if (first === VEX3) return { size: third & 4 ? 32 : 16, isLowReg: has(0x80), isLowRm: has(0x20) };
  if (first !== EVEX) return undefined;
  return { size: 16 << ((fourth >> 5) & 3), isLowReg: has(0x90), isLowRm: has(0x60) };
}

/** The size of the vector registers that a function was compiled for; undefined if it uses none.
 * With AVX enabled, compilers use its encoding for every vector instruction. */
export function enabledSize(code: Buffer): number | undefined {
  let size: number | undefined;
  for (const [bytes, { opcode }] of instructions(code)) {
    // BMI's instructions have a VEX prefix too, and the highest opcodes of two maps.
    const isBmi = (opcode & 0xff00) >= 0x200 && (opcode & 0xff) >= 0xf0;
    if (vectorPrefix(bytes) && !isBmi) size = Math.max(size ?? 0, bytes[0] === EVEX ? 64 : 32);
    else if (isSse(opcode)) size ??= 16;
  }
  return size;
}

// The moves of whole vectors from the register in ModRM's reg field, and those to it.
const MOVES_OUT = [0x10111, 0x10129, 0x1017f];
const MOVES_IN = [0x10110, 0x10128, 0x1016f];

/** Of unoptimised code, which begins by moving each parameter to its frame: the widest vector that
 * it takes from a register that it has not yet written. */
export function incomingSize(code: Buffer): number {
  const written = new Set<number>();
  let size = 16;
  for (const [bytes, { opcode, reg, rm }] of instructions(code)) {
    if (opcode === CALL) break;
    const prefix = vectorPrefix(bytes);
    if (!prefix) continue;
    const first = prefix.isLowReg ? reg : undefined;
    const second = prefix.isLowRm ? rm : undefined;
    const isOut = MOVES_OUT.includes(opcode);
    const isIn = MOVES_IN.includes(opcode);
    const movedIn = isIn ? second : undefined;
    const from = isOut ? first : movedIn;
    const to = isOut ? second : first;
    if (from !== undefined && !written.has(from)) size = Math.max(size, prefix.size);
    if (to !== undefined) written.add(to);
  }
  return size;
}

/** What may come before a variadic function's test of al: pushes, stores and the like. */
const PROLOGUE = [0x81, 0x83, 0x88, 0x89, 0x8d, 0x11e, ...range(0x50, 0x57)];

/** A variadic function that may be given reals begins by testing al, which holds their number. */
export function looksVariadic(code: Buffer): boolean {
  for (const [, { opcode, reg, rm }] of instructions(code)) {
    if (opcode === TEST_BYTES) return reg === 0 && rm === 0;
    const changesAl = rm === 0 || (opcode === 0x8d && reg === 0);
    // Named reals may be stored first.
    const isStore = (opcode & 0xffff) === 0x111 && rm === undefined;
    if (!isStore && (!PROLOGUE.includes(opcode) || (changesAl && opcode !== 0x50))) return false;
  }
  return false;
}

/** Instructions that write no register but those that they name: in both fields of ModRM; in its
 * second field or the opcode; and in neither. */
const NAMING_TWO = [
  ...range(0, 0x3b).filter((opcode) => (opcode & 7) < 4),
  ...[
    0x63, 0x69, 0x6b, 0x84, 0x85, 0x88, 0x89, 0x8a, 0x8b, 0x8d, 0x1af, 0x1b6, 0x1b7, 0x1be, 0x1bf,
  ],
];
const NAMING_ONE = [0x80, 0x81, 0x83, 0xc1, 0xc6, 0xc7, 0xd1, ...range(0x50, 0x5f)];
const NAMING_NONE = [0xc3, 0x11e, 0x11f, ...range(0x70, 0x7f)];
const INCREMENTS = 0xff;

/** Whether a function certainly never puts anything in rax, and so returns no integer. */
export function leavesRaxAlone(code: Buffer): boolean {
  return [...instructions(code)].every(([, { opcode, reg, rm }]) => {
    if (NAMING_TWO.includes(opcode)) return reg !== 0 && rm !== 0;
    if (NAMING_ONE.includes(opcode) || (opcode === INCREMENTS && reg < 2)) return rm !== 0;
    return NAMING_NONE.includes(opcode);
  });
}
