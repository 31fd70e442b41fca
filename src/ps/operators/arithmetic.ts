// Arithmetic, relational and bitwise operators. Integers never overflow into reals.

import { Name, PsArray, Source, type Value } from '../objects.ts';
import { action, any, bool, fail, int, num, op, real, small, string, within } from './declare.ts';

/** Room for the product of two of the target's widest integers. */
const INTEGER_BITS = 1 << 17;
const INTEGER_LIMIT = 1n << BigInt(INTEGER_BITS);
const DEGREE = Math.PI / 180;

const bounded = (value: bigint): bigint =>
  value < INTEGER_LIMIT && value > -INTEGER_LIMIT ? value : fail('limitcheck');
const defined = (value: number): number =>
  Number.isFinite(value) ? value : fail('undefinedresult');
const divisor = (value: bigint): bigint => (value === 0n ? fail('undefinedresult') : value);
const positive = (value: number): number => (value > 0 ? value : fail('rangecheck'));

/** Exact at the multiples of 90 degrees. */
const sine = (degrees: number): number =>
  degrees % 90 === 0
    ? Math.round(Math.sin(degrees * DEGREE)) + 0
    : Math.sin((degrees % 360) * DEGREE);

function comparable(value: Value): unknown {
  if (value instanceof Name || value instanceof Source) return value.text;
  if (value instanceof PsArray) return value.items;
  return typeof value === 'number' && Number.isInteger(value) ? BigInt(value) : value;
}

const ROUNDINGS: Record<string, (x: number) => number> = {
  ceiling: Math.ceil,
  floor: Math.floor,
  round: Math.round,
  truncate: Math.trunc,
};

const ORDERS: Record<string, <T>(a: T, b: T) => boolean> = {
  lt: (a, b) => a < b,
  le: (a, b) => a <= b,
  gt: (a, b) => a > b,
  ge: (a, b) => a >= b,
};

let seed = 1n;

function random(): bigint {
  seed = (seed * 16807n) % 2147483647n;
  return seed;
}

/** Math.min and Math.max refuse a bigint. */
const isLess = (a: number | bigint, b: number | bigint): boolean => a < b;

export const arithmeticOperators = [
  op('add', [int, int], (a, b) => a + b),
  op('add', [real, real], (a, b) => defined(a + b)),
  op('sub', [int, int], (a, b) => a - b),
  op('sub', [real, real], (a, b) => defined(a - b)),
  op('mul', [int, int], (a, b) => bounded(a * b)),
  op('mul', [real, real], (a, b) => defined(a * b)),
  op('div', [real, real], (a, b) => defined(a / b)),
  op('idiv', [int, int], (a, b) => a / divisor(b)),
  op('mod', [int, int], (a, b) => a % divisor(b)),
  op('neg', [num], (a) => -a),
  op('abs', [num], (a) => (a < 0 ? -a : a)),
  op('min', [num, num], (a, b) => (isLess(b, a) ? b : a)),
  op('max', [num, num], (a, b) => (isLess(a, b) ? b : a)),
  ...Object.entries(ROUNDINGS).map(([name, round]) =>
    op(name, [num], (a) => (typeof a === 'bigint' ? a : round(a))),
  ),
  op('sqrt', [real], (a) => Math.sqrt(within(a, Number.MAX_VALUE))),
  op('exp', [real, real], (base, power) => defined(base ** power)),
  op('ln', [real], (a) => Math.log(positive(a))),
  op('log', [real], (a) => Math.log10(positive(a))),
  op('sin', [real], sine),
  op('cos', [real], (a) => sine(a + 90)),
  op('atan', [real, real], (y, x) =>
    x || y ? (Math.atan2(y, x) / DEGREE + 360) % 360 : fail('undefinedresult'),
  ),
  op('rand', [], random),
  op('rrand', [], () => seed),
  action('srand', [int], (value) => {
    seed = BigInt.asUintN(31, value) % 2147483647n || 1n;
  }),

  op('eq', [any, any], (a, b) => comparable(a) === comparable(b)),
  op('ne', [any, any], (a, b) => comparable(a) !== comparable(b)),
  ...Object.entries(ORDERS).flatMap(([name, test]) => [
    op(name, [num, num], (a, b) => test(a, b)),
    op(name, [string, string], (a, b) => test(a, b)),
  ]),

  op('and', [bool, bool], (a, b) => a && b),
  op('and', [int, int], (a, b) => a & b),
  op('or', [bool, bool], (a, b) => a || b),
  op('or', [int, int], (a, b) => a | b),
  op('xor', [bool, bool], (a, b) => a !== b),
  op('xor', [int, int], (a, b) => a ^ b),
  op('not', [bool], (a) => !a),
  op('not', [int], (a) => ~a),
  op('bitshift', [int, int], (a, by) =>
    by > INTEGER_BITS ? fail('limitcheck') : bounded(a << by),
  ),
  op('SignExtend', [int, small], (a, bits) => BigInt.asIntN(within(bits, INTEGER_BITS), a)),
  op('ZeroExtend', [int, small], (a, bits) => BigInt.asUintN(within(bits, INTEGER_BITS), a)),
];
