// The typed values on a DWARF expression's stack, and their arithmetic (§2.5.1.4).

import { Unavailable } from '../../base/errors.ts';
import { add, compare, divide, multiply, negate, truncate } from '../../base/float/arithmetic.ts';
import {
  decodeFloat,
  type Exact,
  encodeFloat,
  F32,
  F64,
  type FloatFormat,
  fromBigint,
} from '../../base/float/format.ts';

export interface StackType {
  size: number;
  /** The generic type is a word whose sign depends on the operation. An opaque value, such as a
   * decimal float, can only be moved. */
  kind: 'generic' | 'signed' | 'unsigned' | 'real' | 'opaque';
  /** Of a real. */
  format?: FloatFormat | undefined;
}

export interface StackValue extends StackType {
  bits: bigint;
}

export function unsupported(): never {
  throw new Unavailable('unknown location', 'the value is described in a way ldb cannot follow');
}

export const typed = ({ size, kind, format }: StackType, value: bigint): StackValue => ({
  size,
  kind,
  format,
  bits: BigInt.asUintN(size * 8, value),
});

/** Wider reals do not say which of the machine's formats they are in. */
function formatOf({ size, format }: StackType): FloatFormat {
  if (format?.size === size) return format;
  if (size === 4) return F32;
  return size === 8 ? F64 : unsupported();
}

const exact = (x: StackValue): Exact => decodeFloat(x.bits, formatOf(x));

const real = (type: StackType, x: Exact): StackValue => typed(type, encodeFloat(x, formatOf(type)));

const signed = (x: StackValue): bigint => BigInt.asIntN(x.size * 8, x.bits);

const integer = (x: StackValue): bigint => (x.kind === 'unsigned' ? x.bits : signed(x));

const nonzero = (value: bigint): bigint => value || unsupported();

const shiftCount = (x: StackValue): bigint => (x.bits > 128n ? 128n : x.bits);

const INTEGER: Record<string, (a: StackValue, b: StackValue) => bigint> = {
  and: (a, b) => a.bits & b.bits,
  or: (a, b) => a.bits | b.bits,
  xor: (a, b) => a.bits ^ b.bits,
  plus: (a, b) => a.bits + b.bits,
  minus: (a, b) => a.bits - b.bits,
  mul: (a, b) => a.bits * b.bits,
  div: (a, b) => integer(a) / nonzero(integer(b)),
  mod: (a, b) => (a.kind === 'signed' ? signed(a) % nonzero(signed(b)) : a.bits % nonzero(b.bits)),
  shl: (a, b) => a.bits << shiftCount(b),
  shr: (a, b) => a.bits >> shiftCount(b),
  shra: (a, b) => signed(a) >> shiftCount(b),
};

const REAL: Record<string, (a: Exact, b: Exact) => Exact> = {
  plus: add,
  minus: (a, b) => add(a, negate(b)),
  mul: multiply,
  div: divide,
};

const COMPARISONS: Record<string, (order: number) => boolean> = {
  eq: (order) => order === 0,
  ne: (order) => order !== 0,
  lt: (order) => order < 0,
  le: (order) => order <= 0,
  gt: (order) => order > 0,
  ge: (order) => order >= 0,
};

export function binary(name: string, a: StackValue, b: StackValue, word: StackType): StackValue {
  if (a.kind === 'opaque' || b.kind === 'opaque' || (a.kind === 'real') !== (b.kind === 'real'))
    unsupported();
  const test = COMPARISONS[name];
  if (test) {
    const order = a.kind === 'real' ? compare(exact(a), exact(b)) : Number(integer(a) - integer(b));
    return typed(word, test(order) ? 1n : 0n);
  }
  if (a.kind === 'real') return real(a, (REAL[name] ?? unsupported)(exact(a), exact(b)));
  return typed(a, (INTEGER[name] ?? unsupported)(a, b));
}

export function unary(name: 'neg' | 'abs' | 'not', x: StackValue): StackValue {
  if (x.kind === 'opaque') unsupported();
  if (name === 'not') return typed(x, ~x.bits);
  const flips = name === 'neg' || (x.kind !== 'unsigned' && signed(x) < 0n);
  if (!flips) return x;
  return x.kind === 'real' ? real(x, negate(exact(x))) : typed(x, -x.bits);
}

/** `width` is for an integer type that does not fill its bytes. */
export function convert(x: StackValue, type: StackType, width = type.size * 8): StackValue {
  if (x.kind === 'opaque' || type.kind === 'opaque') unsupported();
  const whole = x.kind === 'signed' ? signed(x) : x.bits;
  if (type.kind === 'real') return real(type, x.kind === 'real' ? exact(x) : fromBigint(whole));
  const value = x.kind === 'real' ? (truncate(exact(x)) ?? unsupported()) : whole;
  const extend = type.kind === 'signed' ? BigInt.asIntN : BigInt.asUintN;
  return typed(type, extend(Math.min(width, type.size * 8), value));
}
