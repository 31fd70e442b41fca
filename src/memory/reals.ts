// PostScript's operators for the target's reals, binary and decimal.

import { LdbError } from '../base/errors.ts';
import * as binary from '../base/float/arithmetic.ts';
import { floatText } from '../base/float/decimal.ts';
import * as decimal from '../base/float/decimal-arithmetic.ts';
import { type DecimalFormat, decimalText } from '../base/float/decimal-format.ts';
import { type Exact, F128, type FloatFormat } from '../base/float/format.ts';
import type { Value } from '../ps/objects.ts';
import {
  any,
  type Declaration,
  fail,
  instance,
  type Operand,
  op,
} from '../ps/operators/declare.ts';
import {
  DecimalReal,
  decimalValue,
  exactValue,
  MemoryType,
  realValue,
  WideReal,
} from './scalar.ts';

const format: Operand<FloatFormat> = (value) => instance(MemoryType)(value)?.format;
const decimalFormat: Operand<DecimalFormat> = (value) => instance(MemoryType)(value)?.decimal;

/** The numbers of one radix. */
interface Arithmetic<T> {
  negate(x: T): T;
  add(a: T, b: T): T;
  multiply(a: T, b: T): T;
  divide(a: T, b: T): T;
  compare(a: T, b: T): number;
  truncate(x: T): bigint | undefined;
}

function operatorsOf<T, F>(
  { negate, add, multiply, divide, compare, truncate }: Arithmetic<T>,
  number: Operand<T>,
  target: Operand<F>,
  rounded: (x: T, format: F) => Value,
): Declaration[] {
  const operations = { Add: add, Subtract: (a: T, b: T) => add(a, negate(b)), Multiply: multiply };
  return [
    ...Object.entries({ ...operations, Divide: divide }).map(([name, compute]) =>
      op(`Float.${name}`, [number, number, target], (a, b, to) => rounded(compute(a, b), to)),
    ),
    op('Float.Convert', [number, target], (x, to) => rounded(x, to)),
    // -1, 0 or 1; or 2 if either is NaN.
    op('Float.Compare', [number, number], (a, b) => {
      const order = compare(a, b);
      return Number.isNaN(order) ? 2n : BigInt(Math.sign(order));
    }),
    op('Float.Truncate', [number], (x) => {
      const whole = truncate(x);
      if (whole === undefined) throw new LdbError('inf and nan have no integer value');
      return whole;
    }),
  ];
}

const decimalReal = instance(DecimalReal);

/** The processor faults at any use of a reserved operand, so no result can come of one. */
const binaryOperand: Operand<Exact> = (value) => {
  if (value instanceof WideReal && value.format.isDec && value.exact.kind === 'nan')
    throw new LdbError('a reserved operand has no value to compute with');
  return exactValue(value);
};

function binaryResult(x: Exact, to: FloatFormat): Value {
  if (to.isDec && x.kind === 'nan') throw new LdbError('the result is not a number');
  return realValue(x, to);
}

export const realOperators = [
  ...operatorsOf(binary, binaryOperand, format, binaryResult),
  ...operatorsOf(decimal, decimalValue, decimalFormat, (x, to) => new DecimalReal(x, to)),
  op('Float.Convert', [decimalReal, format], (x, to) => realValue(decimal.toBinary(x.value), to)),
  op('Float.Negate', [decimalReal], (x) => new DecimalReal(decimal.negate(x.value), x.format)),
  op('Float.Negate', [instance(WideReal)], (x) =>
    realValue(binary.negate(binaryOperand(x) as Exact), x.format.isDec ? x.format : F128),
  ),
  op('Float.Negate', [any], (x) => (typeof x === 'number' ? -x : fail('typecheck'))),
  op('Float.Text', [exactValue, format], floatText),
  op('Float.Text', [decimalReal, decimalFormat], (x) => decimalText(x.value)),
];
