// Binary floating-point formats, and exact values that can be rounded to any of them.

import { bitLength } from '../bytes.ts';

export interface FloatFormat {
  name: string;
  /** Bytes that hold the value, which may be fewer than the type's size. */
  size: number;
  exponentBits: number;
  /** Bits of precision, the leading one included. */
  precision: number;
  storesLeadingBit?: boolean;
  /** Unused bits between the exponent and the significand. */
  gap?: number;
  /** It is one of DEC's, which are older than IEEE 754. They have no infinities, subnormals or
   * negative zero, round ties away from zero, and are stored as 16-bit words with the highest
   * first. What would be a negative zero is a _reserved operand_, which ldb holds as a NaN. */
  isDec?: boolean;
}

export const F16: FloatFormat = { name: 'F16', size: 2, exponentBits: 5, precision: 11 };
export const BF16: FloatFormat = { name: 'BF16', size: 2, exponentBits: 8, precision: 8 };
export const F32: FloatFormat = { name: 'F32', size: 4, exponentBits: 8, precision: 24 };
export const F64: FloatFormat = { name: 'F64', size: 8, exponentBits: 11, precision: 53 };
export const F80: FloatFormat = {
  name: 'F80',
  size: 10,
  exponentBits: 15,
  precision: 64,
  storesLeadingBit: true,
};
export const F96: FloatFormat = { ...F80, name: 'F96', size: 12, gap: 16 };
export const F128: FloatFormat = { name: 'F128', size: 16, exponentBits: 15, precision: 113 };
export const F_FLOATING: FloatFormat = { ...F32, name: 'DecF', isDec: true };
export const D_FLOATING: FloatFormat = { ...F_FLOATING, name: 'DecD', size: 8, precision: 56 };
export const G_FLOATING: FloatFormat = { ...F64, name: 'DecG', isDec: true };
export const FLOAT_FORMATS = [
  F16,
  BF16,
  F32,
  F64,
  F80,
  F96,
  F128,
  F_FLOATING,
  D_FLOATING,
  G_FLOATING,
];

/** A finite value is mantissa × 2^exponent, with its sign apart so that zero has one. */
export interface Exact {
  kind: 'finite' | 'infinite' | 'nan';
  negative: boolean;
  mantissa: bigint;
  exponent: number;
}

export const finite = (negative: boolean, mantissa: bigint, exponent: number): Exact => ({
  kind: 'finite',
  negative,
  mantissa,
  exponent,
});

export const special = (kind: 'infinite' | 'nan', negative = false): Exact => ({
  kind,
  negative,
  mantissa: 0n,
  exponent: 0,
});

export const fromBigint = (value: bigint): Exact =>
  finite(value < 0n, value < 0n ? -value : value, 0);

const bias = (format: FloatFormat): number => 2 ** (format.exponentBits - 1) - 1;

/** The weight of the last place of a subnormal number. */
const leastExponent = (format: FloatFormat): number => 2 - bias(format) - format.precision;

const fractionBits = (format: FloatFormat): number =>
  format.precision - (format.storesLeadingBit ? 0 : 1);

/** DEC's significand lies between a half and one, so its stored exponent is this much more than the
 * weight of its last place. */
const decExcess = (format: FloatFormat): number => bias(format) + 1 + format.precision;

const ZERO = finite(false, 0n, 0);

/** Overflow gives an infinity, though the format has no bits for one. */
function roundDec(x: Exact, format: FloatFormat): Exact {
  if (x.kind !== 'finite') return x;
  if (x.mantissa === 0n) return ZERO;
  let dropped = bitLength(x.mantissa) - format.precision;
  let mantissa = ((x.mantissa >> BigInt(dropped - 1)) + 1n) >> 1n;
  if (mantissa >> BigInt(format.precision)) {
    mantissa >>= 1n;
    dropped++;
  }
  const biased = x.exponent + dropped + decExcess(format);
  if (biased >= 2 ** format.exponentBits) return special('infinite', x.negative);
  return biased < 1 ? ZERO : finite(x.negative, mantissa, x.exponent + dropped);
}

function withWordsReversed(bits: bigint, { size }: FloatFormat): bigint {
  let reversed = 0n;
  for (let at = 0n; at < size * 8; at += 16n)
    reversed = (reversed << 16n) | ((bits >> at) & 0xffffn);
  return reversed;
}

function decodeDec(stored: bigint, format: FloatFormat): Exact {
  const bits = withWordsReversed(stored, format);
  const leading = 1n << BigInt(format.precision - 1);
  const biased = Number(BigInt.asUintN(format.exponentBits, bits / leading));
  const negative = bits >> BigInt(format.size * 8 - 1) === 1n;
  if (biased === 0) return negative ? special('nan') : ZERO;
  return finite(negative, leading | (bits % leading), biased - decExcess(format));
}

function encodeDec(value: Exact, format: FloatFormat): bigint {
  const { kind, negative, mantissa, exponent } = roundDec(value, format);
  const leading = 1n << BigInt(format.precision - 1);
  const sign = negative || kind !== 'finite' ? 1n << BigInt(format.size * 8 - 1) : 0n;
  const magnitude =
    mantissa && BigInt(exponent + decExcess(format)) * leading + (mantissa % leading);
  return withWordsReversed(sign | magnitude, format);
}

/** To nearest, ties to even. The result's mantissa is the format's significand. */
export function round(x: Exact, format: FloatFormat): Exact {
  if (format.isDec) return roundDec(x, format);
  if (x.kind !== 'finite' || x.mantissa === 0n) return x;
  const top = x.exponent + bitLength(x.mantissa);
  let exponent = Math.max(top - format.precision, leastExponent(format));
  if (top < exponent) return finite(x.negative, 0n, 0);
  const dropped = BigInt(exponent - x.exponent);
  let mantissa = x.mantissa >> dropped;
  if (dropped > 0n) {
    const rest = x.mantissa - (mantissa << dropped);
    const half = 1n << (dropped - 1n);
    if (rest > half || (rest === half && mantissa & 1n)) mantissa++;
  }
  if (mantissa >> BigInt(format.precision)) {
    mantissa >>= 1n;
    exponent++;
  }
  const overflows = exponent + format.precision - 1 > bias(format);
  return overflows ? special('infinite', x.negative) : finite(x.negative, mantissa, exponent);
}

export function decodeFloat(bits: bigint, format: FloatFormat): Exact {
  if (format.isDec) return decodeDec(bits, format);
  const fraction = BigInt.asUintN(fractionBits(format), bits);
  const upper = bits >> BigInt(fractionBits(format) + (format.gap ?? 0));
  const biased = Number(BigInt.asUintN(format.exponentBits, upper));
  const negative = ((upper >> BigInt(format.exponentBits)) & 1n) === 1n;
  if (biased === 2 ** format.exponentBits - 1) {
    return special(BigInt.asUintN(format.precision - 1, fraction) ? 'nan' : 'infinite', negative);
  }
  const implied = biased > 0 && !format.storesLeadingBit;
  const leading = implied ? 1n << BigInt(format.precision - 1) : 0n;
  return finite(negative, fraction | leading, Math.max(biased, 1) - 1 + leastExponent(format));
}

export function encodeFloat(value: Exact, format: FloatFormat): bigint {
  if (format.isDec) return encodeDec(value, format);
  const x = round(value, format);
  const leading = 1n << BigInt(format.precision - 1);
  let biased = x.mantissa >= leading ? x.exponent - leastExponent(format) + 1 : 0;
  let significand = x.mantissa;
  if (x.kind !== 'finite') {
    biased = 2 ** format.exponentBits - 1;
    significand = x.kind === 'nan' ? leading | (leading >> 1n) : leading;
  }
  const upper = BigInt(biased + (x.negative ? 2 ** format.exponentBits : 0));
  const shift = BigInt(fractionBits(format) + (format.gap ?? 0));
  return (upper << shift) | BigInt.asUintN(fractionBits(format), significand);
}

const scratch = new DataView(new ArrayBuffer(8));

export function fromNumber(value: number): Exact {
  if (Number.isNaN(value)) return special('nan');
  scratch.setFloat64(0, value);
  return decodeFloat(scratch.getBigUint64(0), F64);
}

export function toNumber(x: Exact): number {
  scratch.setBigUint64(0, encodeFloat(x, F64));
  return scratch.getFloat64(0);
}
