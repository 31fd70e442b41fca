// The digits of printf's %f, %e, %g and %a, exactly as the GNU C library writes them.

import { bitLength } from '../bytes.ts';
import type { Exact, FloatFormat } from '../float/format.ts';

export interface RealStyle {
  letter: 'f' | 'e' | 'g' | 'a';
  precision: number | undefined;
  /** The `#` flag: the point is always written, and %g keeps its trailing zeros. */
  isAlternative: boolean;
}

/** To nearest, ties to even. */
function roundedQuotient(numerator: bigint, denominator: bigint): bigint {
  const quotient = numerator / denominator;
  const twiceRest = 2n * (numerator % denominator);
  const goesUp = twiceRest > denominator || (twiceRest === denominator && (quotient & 1n) === 1n);
  return goesUp ? quotient + 1n : quotient;
}

/** The magnitude of x × 10^power, as a numerator and a denominator. */
function scaled({ mantissa, exponent }: Exact, power: number): [bigint, bigint] {
  const factor = (twos: number, tens: number): bigint =>
    10n ** BigInt(Math.max(tens, 0)) * (1n << BigInt(Math.max(twos, 0)));
  return [mantissa * factor(exponent, power), factor(-exponent, -power)];
}

/** `count` significant digits, and the power of ten of the first. */
function significant(x: Exact, count: number): [string, number] {
  if (x.mantissa === 0n) return ['0'.repeat(count), 0];
  // This is never too large, and is raised until the digits fit.
  let lead = Math.floor((bitLength(x.mantissa) + x.exponent - 1) * Math.log10(2)) - 1;
  for (; ; lead++) {
    const digits = String(roundedQuotient(...scaled(x, count - 1 - lead)));
    if (digits.length <= count) return [digits, lead];
  }
}

/** Puts a point before the last `places` digits. */
function pointed(digits: string, places: number, isAlternative: boolean): string {
  const whole = digits.padStart(places + 1, '0');
  const split = whole.length - places;
  return whole.slice(0, split) + (places > 0 || isAlternative ? '.' : '') + whole.slice(split);
}

const powerText = (power: number, leastDigits: number): string =>
  (power < 0 ? '-' : '+') + String(Math.abs(power)).padStart(leastDigits, '0');

function general(x: Exact, { precision = 6, isAlternative }: RealStyle): string {
  const count = Math.max(precision, 1);
  const [digits, lead] = significant(x, count);
  const isFixed = lead >= -4 && lead < count;
  const number = pointed(digits, isFixed ? count - 1 - lead : count - 1, true);
  const trimmed = isAlternative ? number : number.replace(/\.?0*$/, '');
  return isFixed ? trimmed : `${trimmed}e${powerText(lead, 2)}`;
}

/** `x` has been rounded to `format`, so its mantissa is the format's significand. A format that
 * stores its leading bit is written with four bits before the point, and any other with one. */
function hexadecimal(x: Exact, format: FloatFormat, style: RealStyle): string {
  const leadingBits = format.storesLeadingBit ? 4 : 1;
  const held = (format.precision - leadingBits) / 4;
  const all = x.mantissa.toString(16).padStart(held + 1, '0');
  const places = style.precision ?? all.slice(1).replace(/0+$/, '').length;
  let power = x.mantissa === 0n ? 0 : x.exponent + 4 * held;
  const widened = x.mantissa << BigInt(4 * places);
  let digits = roundedQuotient(widened, 1n << BigInt(4 * held)).toString(16);
  if (digits.length > places + 1) {
    digits = digits.slice(0, -1); // rounding has carried out of a leading f
    power += 4;
  }
  return `${pointed(digits, places, style.isAlternative)}p${powerText(power, 1)}`;
}

/** A finite magnitude, in lower case, without its sign or %a's `0x`. */
export function realDigits(x: Exact, format: FloatFormat, style: RealStyle): string {
  const { letter, precision = 6, isAlternative } = style;
  if (letter === 'a') return hexadecimal(x, format, style);
  if (letter === 'g') return general(x, style);
  if (letter === 'f')
    return pointed(String(roundedQuotient(...scaled(x, precision))), precision, isAlternative);
  const [digits, lead] = significant(x, precision + 1);
  return `${pointed(digits, precision, isAlternative)}e${powerText(lead, 2)}`;
}
