// Floating-point values to and from decimal text.

import { bitLength } from '../bytes.ts';
import { compare, divide } from './arithmetic.ts';
import { type Exact, F64, type FloatFormat, finite, round, toNumber } from './format.ts';

/** Beyond this power of ten every format overflows or underflows. */
const POWER_LIMIT = 6000;

/** digits × 10^power, exact enough to round. */
export function fromDecimal(digits: bigint, power: number): Exact {
  const scale = 10n ** BigInt(Math.min(Math.abs(power), POWER_LIMIT + bitLength(digits)));
  if (power >= 0) return finite(false, digits * scale, 0);
  return divide(finite(false, digits, 0), finite(false, scale, 0));
}

/** The fewest digits that read back as `x`, and the power of ten of the last of them. */
function shortestDigits(x: Exact, format: FloatFormat): [bigint, number] {
  const magnitude = finite(false, x.mantissa, x.exponent);
  const above = Math.ceil((bitLength(x.mantissa) + x.exponent) * Math.log10(2));
  for (let power = above; ; power--) {
    const numerator = (x.mantissa << BigInt(Math.max(x.exponent, 0))) * tens(-power);
    const denominator = (1n << BigInt(Math.max(-x.exponent, 0))) * tens(power);
    const below = numerator / denominator;
    const lowIsNearer = 2n * (numerator % denominator) < denominator;
    for (const digits of lowIsNearer ? [below, below + 1n] : [below + 1n, below]) {
      if (compare(round(fromDecimal(digits, power), format), magnitude) === 0) {
        return [digits, power];
      }
    }
  }
}

const tens = (power: number): bigint => 10n ** BigInt(Math.max(power, 0));

/** Lays digits out as printf's %g does, given the power of ten of the first. */
function layOut(digits: string, lead: number): string {
  if (lead < -4 || lead > 16) {
    const fraction = digits.length > 1 ? `.${digits.slice(1)}` : '';
    const power = String(Math.abs(lead)).padStart(2, '0');
    return `${digits[0]}${fraction}e${lead < 0 ? '-' : '+'}${power}`;
  }
  if (lead < 0) return `0.${'0'.repeat(-lead - 1)}${digits}`;
  if (digits.length <= lead + 1) return digits.padEnd(lead + 1, '0');
  return `${digits.slice(0, lead + 1)}.${digits.slice(lead + 1)}`;
}

export function floatText(value: Exact, format: FloatFormat): string {
  const x = round(value, format);
  if (x.kind === 'nan') return format.isDec ? '<reserved operand>' : 'nan';
  const sign = x.negative ? '-' : '';
  if (x.kind === 'infinite') return `${sign}inf`;
  if (x.mantissa === 0n) return `${sign}0`;
  if (format === F64) {
    const [digits = '', lead] = Math.abs(toNumber(x)).toExponential().split('e');
    return sign + layOut(digits.replace('.', ''), Number(lead));
  }
  const [digits, power] = shortestDigits(x, format);
  const text = String(digits);
  return sign + layOut(text.replace(/0+$/, ''), power + text.length - 1);
}
