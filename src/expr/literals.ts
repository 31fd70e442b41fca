// The values and types of C's literals (C17 §6.4.4, §6.4.5).

import { bitLength, fromInteger } from '../base/bytes.ts';
import { fromDecimal } from '../base/float/decimal.ts';
import { finiteDecimal } from '../base/float/decimal-format.ts';
import { type Exact, finite } from '../base/float/format.ts';
import { Immediate } from '../memory/location.ts';
import { DecimalReal, INTEGER_SIZE_LIMIT, realValue } from '../memory/scalar.ts';
import { PsArray } from '../ps/objects.ts';
import type { CTypes } from '../symbols/table/c-types.ts';
import type { CType } from '../symbols/table/type.ts';
import { lazyType, typedefEntries } from '../symbols/table/type-entries.ts';
import { ExpressionError, type Token } from './lexer.ts';
import { constant, type Typed } from './tree.ts';

type Written = Pick<Token, 'text' | 'column'>;

const INTEGER = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)(u?(?:l|ll|wb)?|(?:l|ll|wb)u)$/;
const DECIMAL = /^(\d*)\.?(\d*)(?:e([+-]?\d+))?([a-z]\w*)?$/;
const HEXADECIMAL = /^0x([\da-f]*)\.?([\da-f]*)p([+-]?\d+)([a-z]\w*)?$/;
const REAL_SUFFIXES = new Map(
  Object.entries({
    '': 'double',
    f: 'float',
    l: 'long double',
    q: '__float128',
    w: '__float80',
    bf16: '__bf16',
    df: '_Decimal32',
    dd: '_Decimal64',
    dl: '_Decimal128',
  }),
);

function integerLiteral(digits: string, suffix: string, types: CTypes): Typed | undefined {
  const value = BigInt(digits.replace(/^0(?=\d)/, '0o'));
  if (suffix.includes('wb')) {
    const signed = !suffix.includes('u');
    const width = Math.max(bitLength(value), 1) + Number(signed);
    return width < INTEGER_SIZE_LIMIT * 8
      ? constant(types.bitInt(width, signed), value)
      : undefined;
  }
  const sizes = ['int', 'long', 'long long'].slice(suffix.replace('u', '').length);
  const isDecimal = /^[1-9]/.test(digits);
  // Without a suffix, only an octal, hexadecimal or binary literal may become unsigned.
  const unsuffixed = isDecimal ? [''] : ['', 'unsigned '];
  const signs = suffix.includes('u') ? ['unsigned '] : unsuffixed;
  const names = [
    ...sizes.flatMap((size) => signs.map((sign) => sign + size)),
    'unsigned long long',
  ];
  const fits = (type: CType): boolean =>
    value < 1n << BigInt((type.size ?? 0) * 8 - Number(type.isSigned));
  const type = names.map((name) => types.named(name)).find(fits);
  return type && constant(type, value);
}

function realLiteral(text: string, types: CTypes): Typed | undefined {
  const isHex = text.startsWith('0x');
  const [, whole, fraction = '', power = '0', suffix = ''] =
    (isHex ? HEXADECIMAL : DECIMAL).exec(text) ?? [];
  const isImaginary = /[ij]/.test(suffix);
  const plain = suffix.replace(/[ij]/, '');
  const type = types.find(REAL_SUFFIXES.get(plain) ?? plain.replace(/^f/, '_Float'));
  const { format, decimal } = type?.memoryType ?? {};
  if (whole === undefined || !type || !(isImaginary || /[.ep]/.test(text))) return undefined;
  const exponent = Math.max(-1e6, Math.min(Number(power), 1e6));
  if (decimal && !isHex && !isImaginary) {
    const written = finiteDecimal(false, BigInt(whole + fraction), exponent - fraction.length);
    return constant(type, new DecimalReal(written, decimal));
  }
  if (!format) return undefined;
  const exact: Exact = isHex
    ? finite(false, BigInt(`0x0${whole}${fraction}`), exponent - 4 * fraction.length)
    : fromDecimal(BigInt(whole + fraction), exponent - fraction.length);
  const value = realValue(exact, format);
  return isImaginary
    ? constant(types.complexOf(type), new PsArray([0, value]))
    : constant(type, value);
}

export function numberLiteral({ text, column }: Written, types: CTypes): Typed {
  const [, digits, suffix = ''] = INTEGER.exec(text.toLowerCase()) ?? [];
  const node = digits
    ? integerLiteral(digits, suffix, types)
    : realLiteral(text.toLowerCase(), types);
  if (node) return node;
  throw new ExpressionError(column, `${text} is ${digits ? 'too large' : 'not a number'}`);
}

const PIECE = /\\(?:([0-7]{1,3})|x([\da-fA-F]+)|u([\da-fA-F]{4})|U([\da-fA-F]{8})|(.))|(.)/gsu;
const ESCAPES = new Map(Object.entries({ a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 }));

const prefixOf = (text: string): string => /^(u8|[LuU])?/.exec(text)?.[0] ?? '';

function unitType(prefix: string, types: CTypes): CType {
  const wide = {
    L: ['wchar_t', 'int'],
    u: ['char16_t', 'unsigned short'],
    U: ['char32_t', 'unsigned int'],
  };
  const [name, base = 'char'] = wide[prefix as keyof typeof wide] ?? [];
  return name ? lazyType(() => typedefEntries(name, types.named(base))) : types.named(base);
}

/** The code units between a literal's quotes. */
export function unitsOf({ text, column }: Written, size: number): number[] {
  const encode = (code: number): number[] => {
    if (code > 0x10ffff) throw new ExpressionError(column, 'there is no such character');
    const character = String.fromCodePoint(code);
    if (size === 2) return character.split('').map((unit) => unit.charCodeAt(0));
    return size === 1 ? [...Buffer.from(character)] : [code];
  };
  const inside = text.slice(prefixOf(text).length + 1, -1);
  return [...inside.matchAll(PIECE)].flatMap(([, octal, hex, short, long, escaped, plain]) => {
    if (octal) return [Number.parseInt(octal, 8)];
    if (hex) return [Number.parseInt(hex.slice(-8), 16)];
    const universal = short ?? long;
    if (universal) return encode(Number.parseInt(universal, 16));
    return encode(ESCAPES.get(escaped ?? '') ?? (escaped ?? plain)?.codePointAt(0) ?? 0);
  });
}

export function characterLiteral(token: Written, types: CTypes): Typed {
  const prefix = prefixOf(token.text);
  const unit = unitType(prefix, types);
  const bits = (unit.size ?? 1) * 8;
  const units = unitsOf(token, bits / 8).map((each) => BigInt.asUintN(bits, BigInt(each)));
  const [first, second] = units;
  if (first === undefined) throw new ExpressionError(token.column, 'the quotes hold no character');
  if (prefix || second === undefined) {
    return constant(prefix ? unit : types.int, unit.isSigned ? BigInt.asIntN(bits, first) : first);
  }
  return constant(
    types.int,
    BigInt.asIntN(
      32,
      units.reduce((all, each) => (all << 8n) | each),
    ),
  );
}

export function stringLiteral(parts: Token[], types: CTypes): Typed {
  const unit = unitType(parts.map(({ text }) => prefixOf(text)).find(Boolean) ?? '', types);
  const size = unit.size ?? 1;
  const units = [...parts.flatMap((part) => unitsOf(part, size)), 0];
  const { littleEndian } = types.machine;
  const bytes = Buffer.concat(units.map((each) => fromInteger(BigInt(each), size, littleEndian)));
  const type = types.arrayOf(unit, units.length);
  return { op: 'located', type, location: new Immediate(bytes), temporary: true };
}
