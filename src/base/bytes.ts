// Integers as bytes, in either order.

export const hex = (value: bigint | number): string => `0x${value.toString(16)}`;

/** Words pass through this, since a view of a small array's own buffer is slow to make. */
const WORD = new Uint8Array(8);
const WORD_VIEW = new DataView(WORD.buffer);

export function toUnsigned(
  bytes: Uint8Array,
  littleEndian: boolean,
  at = 0,
  length = bytes.length,
): bigint {
  if (length === 8) {
    for (let i = 0; i < 8; i++) WORD[i] = bytes[at + i] ?? 0;
    return WORD_VIEW.getBigUint64(0, littleEndian);
  }
  let value = 0n;
  for (let i = 0; i < length; i++) {
    value = (value << 8n) | BigInt(bytes[at + (littleEndian ? length - 1 - i : i)] ?? 0);
  }
  return value;
}

/** The low `size` bytes of a value, in two's complement. */
export function fromInteger(value: bigint, size: number, littleEndian: boolean): Uint8Array {
  if (size === 8) {
    WORD_VIEW.setBigUint64(0, value, littleEndian);
    return WORD.slice();
  }
  const bytes = new Uint8Array(size);
  let rest = value;
  for (let i = 0; i < size; i++) {
    bytes[littleEndian ? i : size - 1 - i] = Number(rest & 0xffn);
    rest >>= 8n;
  }
  return bytes;
}

export const sameBytes = (a: Uint8Array, b: Uint8Array): boolean => Buffer.compare(a, b) === 0;

export const hexDigits = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');

export const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;

export const alignDown = (address: bigint, unit: number): bigint => address & -BigInt(unit);

export const bitLength = (value: bigint): number => (value === 0n ? 0 : value.toString(2).length);

export function compareBig(a: bigint, b: bigint): number {
  if (a < b) return -1;
  return a > b ? 1 : 0;
}

/** How many of `count` ordered items satisfy `isBefore`, which holds for a prefix of them. */
export function partitionPoint(count: number, isBefore: (index: number) => boolean): number {
  let low = 0;
  let high = count;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Eight hex digits of FNV-1a. For accidents and not attacks, and quicker than loading
 * node:crypto. */
export function checksum(text: string): string {
  let sum = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) sum = Math.imul(sum ^ text.charCodeAt(i), 0x01000193);
  return (sum >>> 0).toString(16).padStart(8, '0');
}
