// Operators on types and attributes, and conversions.

import { Dict, Name, Operator, Other, PsArray, Source, type Value } from '../objects.ts';
import { parseNumber } from '../scanner.ts';
import { plainText } from '../syntax.ts';
import { any, fail, int, num, type Operand, op, small, string, text } from './declare.ts';

const PRIMITIVES: Record<string, string> = { bigint: 'integer', number: 'real' };

function typeName(value: Value): string {
  if (value === null) return 'null';
  if (value instanceof Name) return 'name';
  if (value instanceof PsArray) return 'array';
  if (value instanceof Dict) return 'dict';
  if (value instanceof Operator) return 'operator';
  if (value instanceof Other) return value.typeName;
  return PRIMITIVES[typeof value] ?? typeof value;
}

function withAttribute(value: Value, executable: boolean): Value {
  if (value instanceof Name) return new Name(value.text, executable);
  if (value instanceof PsArray) return new PsArray(value.items, executable);
  const source = string(value);
  if (source === undefined) return value;
  return executable ? new Source(source) : source;
}

const isExecutable = (value: Value): boolean =>
  value instanceof Name || value instanceof PsArray
    ? value.executable
    : value instanceof Operator || value instanceof Source;

const numeric: Operand<bigint | number> = (value) =>
  typeof value === 'string' ? parseNumber(value.trim()) : num(value);

function toInteger(value: bigint | number): bigint {
  if (typeof value === 'bigint') return value;
  return Number.isFinite(value) ? BigInt(Math.trunc(value)) : fail('rangecheck');
}

function inRadix(value: bigint | number, radix: number): string {
  if (radix < 2 || radix > 36) fail('rangecheck');
  return radix === 10 ? plainText(value) : toInteger(value).toString(radix).toUpperCase();
}

/** Strings are immutable, so the string that would take a result only limits its length. */
const fitting = (result: string, room: string): string =>
  result.length <= room.length ? result : fail('rangecheck');

export const conversionOperators = [
  op('type', [any], (value) => new Name(`${typeName(value)}type`, true)),
  op('cvx', [any], (value) => withAttribute(value, true)),
  op('cvlit', [any], (value) => withAttribute(value, false)),
  op('xcheck', [any], isExecutable),
  op('cvi', [numeric], toInteger),
  op('cvr', [numeric], (value) => Number(value)),
  op('cvn', [any], (value) => new Name(text(value) ?? fail('typecheck'), isExecutable(value))),
  op('cvs', [any, string], (value, room) => fitting(plainText(value), room)),
  op('cvrs', [num, small, string], (value, radix, room) => fitting(inRadix(value, radix), room)),
  op('Text', [any], plainText),
  op('Radix', [int, small], (value, radix) => inRadix(value, radix).toLowerCase()),
];
