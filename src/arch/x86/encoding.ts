// The shape of an x86 instruction, in 32-bit or 64-bit mode: its length, opcode and operands.

// These tables have one letter for each opcode, which says what follows it:
//   .        nothing
//   m        a ModRM byte, with any SIB byte and displacement that it calls for
//   b, w, z  an immediate of one byte, of two, or of the operand size up to four
//   B, Z     as m, and then an immediate as for b or z
//   v        an immediate of the full operand size, up to eight bytes
//   o        an absolute address
//   e        the three bytes of `enter`
//   p        a far pointer
//   g        as m, and then an immediate only if the instruction is `test` (F6 and F7)
const ONE_BYTE =
  `${'mmmmbz..'.repeat(8)}${'.'.repeat(32)}..mm....zZbB....${'b'.repeat(16)}BZBB${'m'.repeat(12)}` +
  '..........p.....oooo....bz......bbbbbbbbvvvvvvvvBBw.mmBZe.w..b..mmmmbb..mmmmmmmm' +
  'bbbbbbbbzzpb..........gg......mm';
const TWO_BYTE =
  `mmmm.........m.B${'m'.repeat(32)}${'.'.repeat(16)}${'m'.repeat(48)}BBBBmmm.mmmmmmmm` +
  `${'z'.repeat(16)}${'m'.repeat(16)}...mBmmm...` +
  `mBmmmmmmmmmmmmmBmmmmmmmBmBBBm........${'m'.repeat(48)}`;
const PREFIXES = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0, 0xf2, 0xf3];

/** The length of each VEX and EVEX prefix, by its first byte. */
const VECTOR_PREFIX_SIZES: Record<number, number> = { 197: 2, 196: 3, 98: 4 };

const REX_W = 8;
const REX_R = 4;
const REX_X = 2;
const REX_B = 1;

/** Added to the opcode of an instruction that has a VEX or EVEX prefix. */
const VECTOR_OPCODE = 0x10000;

/** The opcode map that an instruction's first two bytes select: 0 if it has no escape byte, and 1,
 * 2 and 3 for 0F, 0F 38 and 0F 3A. */
function escapedMap(first: number, second: number): number {
  if (first !== 0x0f) return 0;
  if (second === 0x38) return 2;
  return second === 0x3a ? 3 : 1;
}

/** The letter, as in the tables above, for an opcode of a map. */
function formOf(map: number, opcode: number): string | undefined {
  if (map === 0) return ONE_BYTE[opcode];
  if (map === 1) return TWO_BYTE[opcode];
  return map === 3 ? 'B' : 'm';
}

function displacementSize(mod: number, isAbsolute: boolean, is16: boolean): number {
  if (mod === 1) return 1;
  if (mod !== 2 && !isAbsolute) return 0;
  return is16 ? 2 : 4;
}

export interface Encoding {
  size: number;
  /** The opcode byte, plus 0x100 times the number of its map, plus 0x10000 if it has a VEX or EVEX
   * prefix. So no vector instruction is taken for the ordinary one with the same byte. */
  opcode: number;
  /** Whether its operands are whole words. */
  isWide: boolean;
  /** Registers are in the order of the encoding. `rm` is undefined if that operand is in memory. */
  reg: number;
  rm: number | undefined;
  /** For an operand in memory at a register plus `displacement`, with no index or segment. */
  base: number | undefined;
  displacement: number;
  /** Where a displacement from the counter lies, if there is one. */
  relativeAt: number | undefined;
  immediate: number;
}

export function parse(code: Buffer, is64: boolean): Encoding {
  let at = 0;
  const peek = (ahead = 0): number => code[at + ahead] ?? 0;
  const take = (size: number): number => {
    at += size;
    return size && at <= code.length ? code.readIntLE(at - size, Math.min(size, 6)) : 0;
  };
  while (PREFIXES.includes(peek()) && at < 14) at++;
  const prefixes = code.subarray(0, at);
  const isShort = prefixes.includes(0x66);
  const isNarrowAddress = prefixes.includes(0x67);
  const hasSegment = prefixes.includes(0x64) || prefixes.includes(0x65);
  const rex = is64 && peek() >> 4 === 4 ? take(1) : 0;
  // In 32-bit mode, the same bytes begin older instructions unless a register operand follows.
  const vectorPrefixSize = is64 || peek(1) >= 0xc0 ? VECTOR_PREFIX_SIZES[peek()] : undefined;
  let map = escapedMap(peek(), peek(1));
  if (vectorPrefixSize) map = vectorPrefixSize === 2 ? 1 : peek(1) & 7;
  at += vectorPrefixSize ?? Math.min(map, 2);
  const byte = take(1) & 0xff;
  const form = formOf(map, byte);

  // Without a ModRM byte, the opcode's low bits stand for a register, as they do in push and pop.
  const modrm = 'mBZg'.includes(form ?? '.') ? take(1) & 0xff : 0xc0 | (byte & 7);
  const mod = modrm >> 6;
  const low = modrm & 7;
  const is16 = isNarrowAddress && !is64;
  const sib = mod < 3 && low === 4 && !is16 ? take(1) & 0xff : undefined;
  const baseBits = (sib ?? low) & 7;
  const isAbsolute = mod === 0 && baseBits === (is16 ? 6 : 5);
  const relativeAt = is64 && isAbsolute && sib === undefined ? at : undefined;
  const displacement = take(displacementSize(mod, isAbsolute, is16));
  const isIndexed = sib !== undefined && (((sib >> 3) & 7) !== 4 || rex & REX_X);

  const z = isShort && !(rex & REX_W) ? 2 : 4;
  const isTest = (modrm & 0x30) === 0;
  const testImmediate = byte & 1 ? z : 1;
  const address = (is64 ? 8 : 4) >> Number(isNarrowAddress);
  const sizes = {
    b: 1,
    B: 1,
    w: 2,
    z,
    Z: z,
    v: rex & REX_W ? 8 : z,
    o: address,
    e: 3,
    p: z + 2,
    g: isTest ? testImmediate : 0,
  };
  const immediate = take(sizes[form as 'b'] ?? 0);
  return {
    size: at,
    opcode: (vectorPrefixSize ? VECTOR_OPCODE : 0) | (map << 8) | byte,
    isWide: is64 ? !!(rex & REX_W) : !isShort,
    reg: ((modrm >> 3) & 7) | ((rex & REX_R) << 1),
    rm: mod === 3 ? low | ((rex & REX_B) << 3) : undefined,
    base:
      mod === 3 || isAbsolute || isIndexed || hasSegment
        ? undefined
        : baseBits | ((rex & REX_B) << 3),
    displacement,
    relativeAt,
    immediate,
  };
}
