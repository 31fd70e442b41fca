// What a function's instructions show of how it takes its arguments.

import { range } from '../registers.ts';
import { type Encoding, parse } from '../x86/encoding.ts';

const [VEX2, VEX3, EVEX] = [0xc5, 0xc4, 0x62];
const RBP = 5;
const TEST_BYTES = 0x84;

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

/** Of a VEX or EVEX instruction: the bytes in its vectors, and whether its base is r8 or above. */
function vectorPrefix([first, second = 0, third = 0, fourth = 0]: Buffer) {
  if (first === VEX2) return { size: second & 4 ? 32 : 16, hasHighBase: false };
  const hasHighBase = !(second & 0x20);
  if (first === VEX3) return { size: third & 4 ? 32 : 16, hasHighBase };
  return first === EVEX ? { size: 16 << ((fourth >> 5) & 3), hasHighBase } : undefined;
}

export interface VectorUse {
  /** The size of the vector registers that it was compiled for; undefined if it uses none. */
  enabled: number | undefined;
  /** The narrowest wide vector that it takes from its caller's part of the stack, if any. */
  fromStack: number | undefined;
}

/** With AVX enabled, compilers use its encoding for every vector instruction. */
export function vectorUse(code: Buffer): VectorUse {
  const use: VectorUse = { enabled: undefined, fromStack: undefined };
  const hasFrame = code.subarray(0, 16).includes(Buffer.from('554889e5', 'hex'));
  for (const [bytes, { opcode, base, displacement }] of instructions(code)) {
    const prefix = vectorPrefix(bytes);
    // BMI's instructions have a VEX prefix too, and the highest opcodes of two maps.
    const isBmi = (opcode & 0xff00) >= 0x200 && (opcode & 0xff) >= 0xf0;
    if (prefix && !isBmi) use.enabled = Math.max(use.enabled ?? 0, bytes[0] === EVEX ? 64 : 32);
    else if (isSse(opcode)) use.enabled ??= 16;
    const isAboveFrame = hasFrame && base === RBP && !prefix?.hasHighBase && displacement > 0;
    if (prefix && prefix.size > 16 && isAboveFrame)
      use.fromStack = Math.min(use.fromStack ?? prefix.size, prefix.size);
  }
  return use;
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
