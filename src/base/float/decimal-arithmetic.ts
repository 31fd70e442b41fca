// Arithmetic on decimal floats, with the exponents that IEEE 754-2008 prefers (§5.2). Results are
// to be rounded to a format, once.

import { compareBig } from '../bytes.ts';
import { fromDecimal } from './decimal.ts';
import {
  type Decimal,
  digitCount,
  finiteDecimal,
  powerOfTen,
  specialDecimal,
} from './decimal-format.ts';
import { type Exact, special } from './format.ts';

/** More digits than any format's precision and its rounding need. */
const QUOTIENT_DIGITS = 36;

/** Rounding raises this to the least power that the format has. */
const BELOW_EVERY_POWER = -10_000;

const NAN = specialDecimal('nan');

const isZero = (x: Decimal): boolean => x.kind === 'finite' && x.coefficient === 0n;

const scaled = (x: Decimal, power: number): bigint =>
  (x.negative ? -x.coefficient : x.coefficient) * powerOfTen(x.power - power);

/** Without trailing zeros, so long as its power is below the one that is preferred. */
function trimmed(x: Decimal, preferred: number): Decimal {
  let { coefficient, power } = x;
  for (; power < preferred && coefficient % 10n === 0n; power++) coefficient /= 10n;
  return finiteDecimal(x.negative, coefficient, power);
}

export const negate = (x: Decimal): Decimal => ({ ...x, negative: !x.negative });

export function add(a: Decimal, b: Decimal): Decimal {
  if (a.kind === 'nan' || b.kind === 'nan') return NAN;
  if (a.kind === 'infinite') return b.kind === 'infinite' && a.negative !== b.negative ? NAN : a;
  if (b.kind === 'infinite') return b;
  const power = Math.min(a.power, b.power);
  const sum = scaled(a, power) + scaled(b, power);
  const negative = sum === 0n ? a.negative && b.negative : sum < 0n;
  return finiteDecimal(negative, sum < 0n ? -sum : sum, power);
}

export function multiply(a: Decimal, b: Decimal): Decimal {
  const negative = a.negative !== b.negative;
  if (a.kind === 'finite' && b.kind === 'finite')
    return finiteDecimal(negative, a.coefficient * b.coefficient, a.power + b.power);
  const isInvalid = [a, b].some((x) => x.kind === 'nan' || isZero(x));
  return isInvalid ? NAN : specialDecimal('infinite', negative);
}

/** An inexact quotient gets a last digit of one, so that it rounds as the true quotient would. */
export function divide(a: Decimal, b: Decimal): Decimal {
  const negative = a.negative !== b.negative;
  if (a.kind === 'nan' || b.kind === 'nan' || (isZero(a) && isZero(b))) return NAN;
  if (b.kind === 'infinite')
    return a.kind === 'infinite' ? NAN : finiteDecimal(negative, 0n, BELOW_EVERY_POWER);
  if (a.kind === 'infinite' || isZero(b)) return specialDecimal('infinite', negative);
  const shift = QUOTIENT_DIGITS + digitCount(b.coefficient);
  const dividend = a.coefficient * powerOfTen(shift);
  const quotient = dividend / b.coefficient;
  const preferred = a.power - b.power;
  return dividend % b.coefficient === 0n
    ? trimmed(finiteDecimal(negative, quotient, preferred - shift), preferred)
    : finiteDecimal(negative, quotient * 10n + 1n, preferred - shift - 1);
}

/** Negative, zero or positive; NaN if the two are unordered. */
export function compare(a: Decimal, b: Decimal): number {
  if (a.kind === 'infinite' && b.kind === 'infinite') return +b.negative - +a.negative;
  const difference = add(a, negate(b));
  if (difference.kind === 'nan') return Number.NaN;
  if (difference.kind === 'infinite') return difference.negative ? -1 : 1;
  return compareBig(scaled(difference, difference.power), 0n);
}

/** Towards zero; undefined for infinities and NaN. */
export function truncate(x: Decimal): bigint | undefined {
  if (x.kind !== 'finite') return undefined;
  const power = Math.min(x.power, 0);
  return scaled(x, power) / powerOfTen(-power);
}

export function fromBinary({ kind, negative, mantissa, exponent }: Exact): Decimal {
  if (kind !== 'finite') return specialDecimal(kind, negative);
  if (exponent >= 0 || mantissa === 0n)
    return finiteDecimal(negative, mantissa << BigInt(exponent), 0);
  return trimmed(finiteDecimal(negative, mantissa * 5n ** BigInt(-exponent), exponent), 0);
}

export const toBinary = ({ kind, negative, coefficient, power }: Decimal): Exact =>
  kind === 'finite' ? { ...fromDecimal(coefficient, power), negative } : special(kind, negative);
