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
export const FLOAT_FORMATS = [F16, BF16, F32, F64, F80, F96, F128];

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

/** To nearest, ties to even. The result's mantissa is the format's significand. */
export function round(x: Exact, format: FloatFormat): Exact {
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
