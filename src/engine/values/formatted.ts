// A format with its arguments, as `printf` and `dprintf` take them, and the values that fill it.

import { isUtf8 } from 'node:buffer';
import { LdbError } from '../../base/errors.ts';
import { truncate } from '../../base/float/arithmetic.ts';
import { toBinary } from '../../base/float/decimal-arithmetic.ts';
import { decodeFloat, type Exact, fromBigint } from '../../base/float/format.ts';
import { settle } from '../../base/pending.ts';
import type { Conversion, FormatPiece, Printable, TypeSizes } from '../../base/printf/printf.ts';
import { kindOf, parseFormat, printf, utf8Of } from '../../base/printf/printf.ts';
import { escapeCode, plural } from '../../base/text.ts';
import { splitList } from '../../expr/lexer.ts';
import { unitsOf } from '../../expr/literals.ts';
import { isScalar } from '../../expr/tree.ts';
import { Absolute, inData } from '../../memory/location.ts';
import { DecimalReal, exactValue } from '../../memory/scalar.ts';
import type { Result } from './history.ts';

/** Text that has not ended by then is taken for a mistake. */
const TEXT_LIMIT = 1 << 20;

/** An expression, and what it is for. One for a `*` has no conversion. */
export interface Argument {
  expression: string;
  conversion?: Conversion;
}

/** The bytes that some text stands for in a C string, with a character for each byte. */
export const unescaped = (text: string): string =>
  Buffer.from(unitsOf({ text: `"${text}"`, column: 1 }, 1)).toString('latin1');

/** Bytes as UTF-8. Any that are not are written as escapes. */
export function decoded(bytes: string): string {
  return bytes.replace(/[\xc0-\xff][\x80-\xbf]*|[\x80-\xbf]/g, (sequence) => {
    const encoded = Buffer.from(sequence, 'latin1');
    return isUtf8(encoded) ? encoded.toString() : [...encoded].map(escapeCode).join('');
  });
}

/** An array or a function stands for its address. May throw Pending. */
function numberOf({ memory, location, type }: Result, expression: string): bigint | Exact {
  if (type.is('array', 'function')) return location.address(memory);
  const { memoryType } = type;
  if (!isScalar(type) || type.is('complex') || !memoryType)
    throw new LdbError(`printf cannot format ${expression}, which is of type ${type}; output can`);
  const value = memoryType.decode(location.fetchUnsigned(memory, type.size));
  if (typeof value === 'bigint')
    return (type.isSigned ? BigInt.asIntN : BigInt.asUintN)(type.width, value);
  if (value instanceof DecimalReal) return toBinary(value.value);
  const exact = exactValue(value) as Exact;
  if (exact.kind !== 'nan' || !memoryType.format || type.native) return exact;
  // Decoding has lost the sign, which printf shows.
  return decodeFloat(location.fetchUnsigned(memory, type.size), memoryType.format);
}

function integerOf(result: Result, expression: string): bigint {
  const number = numberOf(result, expression);
  const whole = typeof number === 'bigint' ? number : truncate(number);
  if (whole === undefined) throw new LdbError(`${expression} has no integer value`);
  return whole;
}

/** Up to a zero, or `most` bytes. Null for a null pointer. May throw Pending. */
function textOf(result: Result, { expression, conversion }: Argument, most: number): string | null {
  const { memory, location, type } = result;
  const isArray = type.is('array');
  const address = isArray ? undefined : integerOf(result, expression);
  if (address === 0n) return null;
  const start = address === undefined ? location : inData(address);
  // In memory the text runs on to its zero, as in C. A copy has only its own bytes.
  const end = start instanceof Absolute ? Number.POSITIVE_INFINITY : (type.size ?? 0);
  const unit = conversion?.length ? 4 : 1;
  let text = '';
  for (let offset = 0; offset < end && text.length < most; offset += unit) {
    const code = Number(start.shifted(BigInt(offset)).fetchUnsigned(memory, unit));
    const bytes = unit === 1 ? String.fromCharCode(code) : utf8Of(code);
    if (code === 0 || text.length + bytes.length > most) break;
    if (offset > TEXT_LIMIT) throw new LdbError(`the text at ${expression} does not end`);
    text += bytes;
  }
  return text;
}

export class Formatted {
  readonly arguments: Argument[];
  private readonly pieces: FormatPiece[];

  /** `text` is a string in double quotes, and then a comma before each expression. */
  constructor(readonly text: string) {
    const [, format, list = ''] = /^"((?:[^"\\]|\\.)*)"\s*(?:,(.*))?$/s.exec(text) ?? [];
    if (format === undefined)
      throw new LdbError('a format in double quotes comes first, as in "n is %d\\n", n');
    this.pieces = parseFormat(unescaped(format));
    const conversions = this.pieces.flatMap((piece) => {
      if (typeof piece === 'string') return [];
      const stars = [piece.width, piece.precision].filter((size) => size === '*');
      return [...stars.map(() => ({})), { conversion: piece }];
    });
    const expressions = splitList(list);
    if (expressions.length !== conversions.length) {
      const wanted = plural(conversions.length, 'value');
      throw new LdbError(`the format takes ${wanted}, but is given ${expressions.length}`);
    }
    this.arguments = expressions.map((expression, i) => ({ expression, ...conversions[i] }));
  }

  /** Whether the program could choose more of the result than some digits. */
  get takesText(): boolean {
    return this.arguments.some(({ conversion }) => /[sc]/.test(conversion?.letter ?? ''));
  }

  /** What the next argument gives printf, after the values of those before. May throw Pending. */
  printable(result: Result, before: Printable[]): Printable {
    const argument = this.arguments[before.length] as Argument;
    const { expression, conversion } = argument;
    const kind = conversion ? kindOf(conversion) : 'integer';
    if (kind === 'integer') return integerOf(result, expression);
    if (kind === 'real') {
      const number = numberOf(result, expression);
      return typeof number === 'bigint' ? fromBigint(number) : number;
    }
    const most = conversion?.precision === '*' ? Number(before.at(-1)) : conversion?.precision;
    return textOf(result, argument, most === undefined || most < 0 ? Infinity : most);
  }

  fill(values: Printable[], sizes: TypeSizes): string {
    return decoded(printf(this.pieces, values, sizes));
  }

  /** Evaluates the arguments from left to right. */
  async evaluate(
    resultOf: (expression: string) => Promise<Result>,
    sizes: TypeSizes,
  ): Promise<string> {
    const values: Printable[] = [];
    for (const { expression } of this.arguments) {
      const result = await resultOf(expression);
      values.push(await settle(() => this.printable(result, values)));
    }
    return this.fill(values, sizes);
  }
}
