// C's printf (C17 §7.21.6.1), with the GNU C library's choices where the standard leaves one.
//
// Widths and precisions count bytes, so text here is a string with one character for each byte.

import { LdbError } from '../errors.ts';
import { type Exact, F64, type FloatFormat, round } from '../float/format.ts';
import { type RealStyle, realDigits } from './reals.ts';

export interface Conversion {
  /** As it was written, such as `%-8lx`. */
  text: string;
  flags: string;
  /** `*` if an argument gives it. */
  width: number | '*';
  precision: number | '*' | undefined;
  length: string;
  letter: string;
}

export type FormatPiece = string | Conversion;

/** What a conversion is given: an integer, a real or text, as `kindOf` says. Null is a null
 * pointer in place of text. */
export type Printable = bigint | Exact | string | null;

export interface TypeSizes {
  wordSize: number;
  longDouble: { format: FloatFormat };
}

const FIELD_LIMIT = 1 << 16;
const CONVERSION = /%([-+ #0']*)(\*|\d*)(?:\.(\*|\d*))?(hh|ll|[hlLqjzt]|)(.?)/gs;
/** The letters, each with the lengths that it can have. */
const LENGTHS: [RegExp, RegExp][] = [
  [/[diuoxXbB]/, /^/],
  [/[fFeEgGaA]/, /^[lL]?$/],
  [/[cs]/, /^l?$/],
  [/p/, /^$/],
];

function fieldSize(size: number): number {
  if (Math.abs(size) <= FIELD_LIMIT) return size;
  throw new LdbError(`a width or a precision can be at most ${FIELD_LIMIT}`);
}

export function parseFormat(format: string): FormatPiece[] {
  const pieces: FormatPiece[] = [];
  const size = (digits: string): number | '*' => (digits === '*' ? '*' : fieldSize(Number(digits)));
  let end = 0;
  for (const match of format.matchAll(CONVERSION)) {
    const [text, flags = '', width = '', places, length = '', letter = ''] = match;
    const isKnown = LENGTHS.some(([letters, fits]) => letters.test(letter) && fits.test(length));
    if (!isKnown && text !== '%%')
      throw new LdbError(`${text} is not a conversion that printf has; %% writes a percent sign`);
    const precision = places === undefined ? undefined : size(places);
    const conversion = { text, flags, width: size(width), precision, length, letter };
    pieces.push(format.slice(end, match.index), isKnown ? conversion : '%');
    end = match.index + text.length;
  }
  return [...pieces, format.slice(end)].filter(Boolean);
}

export function kindOf({ letter }: Conversion): 'integer' | 'real' | 'text' {
  if (letter === 's') return 'text';
  return /[fega]/i.test(letter) ? 'real' : 'integer';
}

/** A conversion's result before it is padded. Zeros go between `prefix` and `body`. */
interface Field {
  prefix?: string;
  body: string;
  takesZeros?: boolean;
}

const signOf = (isNegative: boolean, flags: string): string =>
  isNegative ? '-' : ([...'+ '].find((flag) => flags.includes(flag)) ?? '');

const RADICES: Record<string, number> = { o: 8, x: 16, p: 16, b: 2 };

function integerField(
  { flags, length, letter }: Conversion,
  precision: number | undefined,
  given: bigint,
  wordSize: number,
): Field {
  const sizes: Record<string, number> = { hh: 1, h: 2, l: wordSize, z: wordSize, t: wordSize };
  const size = letter === 'p' ? wordSize : (sizes[length] ?? (length ? 8 : 4));
  const isSigned = 'di'.includes(letter);
  const value = (isSigned ? BigInt.asIntN : BigInt.asUintN)(size * 8, given);
  if (letter === 'p' && value === 0n) return { body: '(nil)' };
  const radix = RADICES[letter.toLowerCase()] ?? 10;
  const digits = value === 0n ? '' : (value < 0n ? -value : value).toString(radix);
  let body = (letter === 'X' ? digits.toUpperCase() : digits).padStart(precision ?? 1, '0');
  let prefix = isSigned || letter === 'p' ? signOf(value < 0n, flags) : '';
  if (letter === 'p') prefix += '0x';
  else if (flags.includes('#')) {
    if (radix === 8 && !body.startsWith('0')) body = `0${body}`;
    if (value !== 0n && (radix === 16 || radix === 2)) prefix = `0${letter}`;
  }
  return { prefix, body, takesZeros: precision === undefined };
}

function realField(
  { flags, letter }: Conversion,
  precision: number | undefined,
  given: Exact,
  format: FloatFormat,
): Field {
  const x = round(given, format);
  const lower = letter.toLowerCase() as RealStyle['letter'];
  const cased = (text: string): string => (letter === lower ? text : text.toUpperCase());
  const sign = signOf(x.negative, flags);
  if (x.kind !== 'finite') return { prefix: sign, body: cased(x.kind === 'nan' ? 'nan' : 'inf') };
  const style = { letter: lower, precision, isAlternative: flags.includes('#') };
  const prefix = sign + cased(lower === 'a' ? '0x' : '');
  return { prefix, body: cased(realDigits(x, format, style)), takesZeros: true };
}

function fieldOf(
  conversion: Conversion,
  precision: number | undefined,
  value: Printable,
  sizes: TypeSizes,
): Field {
  const { letter, length } = conversion;
  if (value === null) return { body: (precision ?? 6) < 6 ? '' : '(null)' };
  if (typeof value === 'string') return { body: value.slice(0, precision) };
  if (typeof value !== 'bigint')
    return realField(conversion, precision, value, length === 'L' ? sizes.longDouble.format : F64);
  if (letter !== 'c') return integerField(conversion, precision, value, sizes.wordSize);
  if (length) return { body: utf8Of(Number(BigInt.asUintN(32, value))) };
  return { body: String.fromCharCode(Number(BigInt.asUintN(8, value))) };
}

/** The bytes of a wide character, or of the replacement character if it is none. */
export const utf8Of = (code: number): string =>
  Buffer.from(String.fromCodePoint(code > 0x10ffff ? 0xfffd : code)).toString('latin1');

/** `values` has one for each conversion, after those for its `*`s. */
export function printf(pieces: FormatPiece[], values: Printable[], sizes: TypeSizes): string {
  let used = 0;
  const next = (): Printable => values[used++] ?? null;
  const starred = (): number => fieldSize(Number(BigInt.asIntN(32, BigInt(String(next())))));
  const convert = (conversion: Conversion): string => {
    const { flags } = conversion;
    const width = conversion.width === '*' ? starred() : conversion.width;
    const places = conversion.precision === '*' ? starred() : conversion.precision;
    const precision = places === undefined || places < 0 ? undefined : places;
    const { prefix = '', body, takesZeros } = fieldOf(conversion, precision, next(), sizes);
    if (width < 0 || flags.includes('-')) return (prefix + body).padEnd(Math.abs(width));
    if (takesZeros && flags.includes('0'))
      return prefix + body.padStart(width - prefix.length, '0');
    return (prefix + body).padStart(width);
  };
  return pieces.map((piece) => (typeof piece === 'string' ? piece : convert(piece))).join('');
}
