// The shape of an x86 instruction, in 32-bit or 64-bit mode: its length, opcode and operands.

// What follows each opcode: m is a ModRM byte; b, w and z an immediate of one, two, or up to four
// bytes; B and Z a ModRM and an immediate; v, o, e, p and g have cases of their own below.
const ONE_BYTE =
  `${'mmmmbz..'.repeat(8)}${'.'.repeat(32)}..mm....zZbB....${'b'.repeat(16)}BZBB${'m'.repeat(12)}` +
  '..........p.....oooo....bz......bbbbbbbbvvvvvvvvBBw.mmBZe.w..b..mmmmbb..mmmmmmmm' +
  'bbbbbbbbzzpb..........gg......mm';
const TWO_BYTE =
  `mmmm.........m.B${'m'.repeat(32)}${'.'.repeat(16)}${'m'.repeat(48)}BBBBmmm.mmmmmmmm` +
  `${'z'.repeat(16)}${'m'.repeat(16)}...mBmmm...` +
  `mBmmmmmmmmmmmmmBmmmmmmmBmBBBm........${'m'.repeat(48)}`;
const PREFIXES = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0, 0xf2, 0xf3];

export interface Encoding {
  size: number;
  /** With its map in the second byte. A vector instruction's has a third, and so matches
   * nothing. */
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
  const has = (prefix: number, prefixes = code.subarray(0, at)): boolean =>
    prefixes.includes(prefix);
  const [isShort, isNarrowAddress, hasSegment] = [has(0x66), has(0x67), has(0x64) || has(0x65)];
  const rex = is64 && peek() >> 4 === 4 ? take(1) : 0;
  const vector = (is64 || peek(1) >= 0xc0) && { 197: 2, 196: 3, 98: 4 }[peek()];
  const escaped = peek() !== 0x0f ? 0 : peek(1) === 0x38 ? 2 : peek(1) === 0x3a ? 3 : 1;
  const map = vector ? (vector === 2 ? 1 : peek(1) & 7) : escaped;
  at += vector || Math.min(map, 2);
  const byte = take(1) & 0xff;
  const form = map === 0 ? ONE_BYTE[byte] : map === 1 ? TWO_BYTE[byte] : map === 3 ? 'B' : 'm';

  const modrm = 'mBZg'.includes(form ?? '.') ? take(1) & 0xff : 0xc0 | (byte & 7);
  const [mod, low] = [modrm >> 6, modrm & 7];
  const is16 = isNarrowAddress && !is64;
  const sib = mod < 3 && low === 4 && !is16 ? take(1) & 0xff : undefined;
  const baseBits = (sib ?? low) & 7;
  const isAbsolute = mod === 0 && baseBits === (is16 ? 6 : 5);
  const relativeAt = is64 && isAbsolute && sib === undefined ? at : undefined;
  const displacement = take(mod === 1 ? 1 : mod === 2 || isAbsolute ? (is16 ? 2 : 4) : 0);
  const isIndexed = sib !== undefined && (((sib >> 3) & 7) !== 4 || rex & 2);

  const z = isShort && !(rex & 8) ? 2 : 4;
  const group = (modrm & 0x30) === 0 ? (byte & 1 ? z : 1) : 0;
  const address = (is64 ? 8 : 4) >> Number(isNarrowAddress);
  const sizes = {
    b: 1,
    B: 1,
    w: 2,
    z,
    Z: z,
    v: rex & 8 ? 8 : z,
    o: address,
    e: 3,
    p: z + 2,
    g: group,
  };
  const immediate = take(sizes[form as 'b'] ?? 0);
  return {
    size: at,
    opcode: (vector ? 0x10000 : 0) | (map << 8) | byte,
    isWide: is64 ? !!(rex & 8) : !isShort,
    reg: ((modrm >> 3) & 7) | ((rex & 4) << 1),
    rm: mod === 3 ? low | ((rex & 1) << 3) : undefined,
    base:
      mod === 3 || isAbsolute || isIndexed || hasSegment ? undefined : baseBits | ((rex & 1) << 3),
    displacement,
    relativeAt,
    immediate,
  };
}
