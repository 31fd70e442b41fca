// IEEE 754 arithmetic on exact values. Results are to be rounded to a format, once.

import { bitLength, compareBig } from '../bytes.ts';
import { type Exact, finite, special } from './format.ts';

/** More bits than any format's precision and its rounding need. */
const QUOTIENT_BITS = 120;

const isZero = (x: Exact): boolean => x.kind === 'finite' && x.mantissa === 0n;

const scaled = (x: Exact, exponent: number): bigint =>
  (x.negative ? -x.mantissa : x.mantissa) << BigInt(x.exponent - exponent);

export const negate = (x: Exact): Exact => ({ ...x, negative: !x.negative });

export function add(a: Exact, b: Exact): Exact {
  if (a.kind === 'nan' || b.kind === 'nan') return special('nan');
  if (a.kind === 'infinite') {
    return b.kind === 'infinite' && a.negative !== b.negative ? special('nan') : a;
  }
  if (b.kind === 'infinite') return b;
  const exponent = Math.min(a.exponent, b.exponent);
  const sum = scaled(a, exponent) + scaled(b, exponent);
  const negative = sum === 0n ? a.negative && b.negative : sum < 0n;
  return finite(negative, sum < 0n ? -sum : sum, exponent);
}

export function multiply(a: Exact, b: Exact): Exact {
  const negative = a.negative !== b.negative;
  if (a.kind === 'nan' || b.kind === 'nan') return special('nan');
  if (a.kind === 'infinite' || b.kind === 'infinite') {
    return isZero(a) || isZero(b) ? special('nan') : special('infinite', negative);
  }
  return finite(negative, a.mantissa * b.mantissa, a.exponent + b.exponent);
}

/** An inexact quotient gets a last bit of one, so that it rounds as the true quotient would. */
export function divide(a: Exact, b: Exact): Exact {
  const negative = a.negative !== b.negative;
  if (a.kind === 'nan' || b.kind === 'nan' || (isZero(a) && isZero(b))) return special('nan');
  if (b.kind === 'infinite')
    return a.kind === 'infinite' ? special('nan') : finite(negative, 0n, 0);
  if (a.kind === 'infinite' || isZero(b)) return special('infinite', negative);
  const shift = Math.max(0, QUOTIENT_BITS + bitLength(b.mantissa) - bitLength(a.mantissa));
  const dividend = a.mantissa << BigInt(shift);
  const sticky = dividend % b.mantissa === 0n ? 0n : 1n;
  const exponent = a.exponent - b.exponent - shift - 1;
  return finite(negative, ((dividend / b.mantissa) << 1n) | sticky, exponent);
}

/** Negative, zero or positive; NaN if the two are unordered. */
export function compare(a: Exact, b: Exact): number {
  if (a.kind === 'nan' || b.kind === 'nan') return Number.NaN;
  const sign = (x: Exact): number => (x.negative ? -1 : 1);
  // An infinity ranks beyond every finite value.
  const rank = (x: Exact): number => (x.kind === 'finite' ? 0 : sign(x));
  if (rank(a) || rank(b)) return rank(a) - rank(b);
  const exponent = Math.min(a.exponent, b.exponent);
  return compareBig(scaled(a, exponent), scaled(b, exponent));
}

/** Towards zero; undefined for infinities and NaN. */
export function truncate(x: Exact): bigint | undefined {
  if (x.kind !== 'finite') return undefined;
  const magnitude = x.mantissa << BigInt(x.exponent);
  return x.negative ? -magnitude : magnitude;
}
