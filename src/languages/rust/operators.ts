// The PostScript operators that Rust's printers and expressions need: its notation for text and
// reals, the types of trait objects, and the checks of its arithmetic.

import { isUtf8 } from 'node:buffer';
import { LdbError } from '../../base/errors.ts';
import { truncate } from '../../base/float/arithmetic.ts';
import type { Exact } from '../../base/float/format.ts';
import { location, memory, valueSize } from '../../memory/operators.ts';
import { exactValue } from '../../memory/scalar.ts';
import type { Interpreter } from '../../ps/interpreter.ts';
import { type Declaration, int, op, small, string, text } from '../../ps/operators/declare.ts';
import type { Linker } from '../../symbols/linker.ts';
import { vtableType } from './vtables.ts';

const ESCAPES = new Map(Object.entries({ '\0': '0', '\t': 't', '\r': 'r', '\n': 'n', '\\': '\\' }));
const UNPRINTABLE = /(?! )[\p{C}\p{Z}\p{Grapheme_Extend}]/u;
const LONGEST_CHARACTER = 4;

/** As `char::escape_debug` does. */
function escaped(character: string, quote: string): string {
  const short = character === quote ? quote : ESCAPES.get(character);
  if (short) return `\\${short}`;
  const code = character.codePointAt(0) ?? 0;
  return UNPRINTABLE.test(character) ? `\\u{${code.toString(16)}}` : character;
}

function quoteCharacter(code: bigint): string | undefined {
  const isScalarValue = code <= 0x10ffffn && (code < 0xd800n || code > 0xdfffn);
  return isScalarValue ? `'${escaped(String.fromCodePoint(Number(code)), "'")}'` : undefined;
}

/** The characters that start within `limit` bytes, and whether all of those are UTF-8. */
function quoteText(bytes: Buffer, limit: number): [string, boolean] {
  let text = '';
  let isValid = true;
  let at = 0;
  while (at < Math.min(bytes.length, limit)) {
    const length = [1, 2, 3, 4].find((each) => isUtf8(bytes.subarray(at, at + each)));
    if (length) text += escaped(bytes.toString('utf8', at, at + length), '"');
    else text += `\\x${bytes.toString('hex', at, at + 1).toUpperCase()}`;
    isValid &&= !!length;
    at += length ?? 1;
  }
  return [`"${text}"${at < bytes.length ? '...' : ''}`, isValid];
}

/** From the fewest digits that read back the same, in C's notation. */
function realText(digits: string): string {
  if (/inf|nan/.test(digits)) return digits.replace('nan', 'NaN');
  const sign = digits.startsWith('-') ? '-' : '';
  const size = Math.abs(Number(digits));
  if (size !== 0 && (size < 1e-4 || size >= 1e16))
    return sign + size.toExponential().replace('+', '');
  return `${sign}${size}${Number.isInteger(size) ? '.0' : ''}`;
}

function saturated(real: Exact, low: bigint, high: bigint): bigint {
  if (real.kind === 'nan') return 0n;
  const whole = truncate(real) ?? (real.negative ? low : high);
  return whole < low ? low : whole > high ? high : whole;
}

export const rustOperators = (linkerOf: (ps: Interpreter) => Linker): Declaration[] => [
  op('rust.QuoteCharacter', [int], (code) => {
    const quoted = quoteCharacter(code);
    return quoted ? [quoted, true] : false;
  }),
  op('rust.QuoteText', [memory, location, int, small], (m, at, length, limit) => {
    const count = valueSize(Math.min(Number(length), limit + LONGEST_CHARACTER));
    return quoteText(Buffer.from(at.fetch(m, count)), limit);
  }),
  op('rust.RealText', [string], realText),
  op('rust.VtableType', [int], (address, ps) => {
    const type = vtableType(linkerOf(ps), address);
    return type ? [type, true] : false;
  }),
  op('rust.Fit', [int, int, int, text], (value, low, high, type) => {
    if (value < low || value > high) throw new LdbError(`${value} overflows ${type}`);
    return value;
  }),
  op('rust.Saturate', [exactValue, int, int, text], saturated),
  op('rust.Index', [int, int], (index, length) => {
    if (index >= 0n && index < length) return index;
    throw new LdbError(`there is no element ${index}: it has ${length}`);
  }),
];
