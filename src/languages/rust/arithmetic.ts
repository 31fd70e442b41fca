// Rust's operators and casts on numbers. Nothing is promoted, and an overflow is an error, as it
// is in a debug build. Unlike Rust, integers of different types may be mixed.

import { LdbError } from '../../base/errors.ts';
import { convert } from '../../expr/conversions.ts';
import type { Operators } from '../../expr/operators.ts';
import { constant, isInteger, isScalar, type Typed } from '../../expr/tree.ts';
import { Name } from '../../ps/objects.ts';
import type { CTypes } from '../../symbols/table/c-types.ts';
import { formOf } from '../../symbols/table/rust-types.ts';
import type { CType } from '../../symbols/table/type.ts';
import { type Primitives, rangeOf } from './primitives.ts';
import { COMPARISONS } from './syntax.ts';

/** Enough for any sum or product of two of Rust's integers. */
const EXACT_WIDTH = 264;

/** For two integers that have no type yet, and so no limits. */
const FOLDED: Record<string, (a: bigint, b: bigint) => bigint | undefined> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '<<': (a, b) => (b >= 0n && b < 128n ? a << b : undefined),
};

const isNumber = (type: CType): boolean => type.is('integer', 'real') && formOf(type) !== 'char';

const covers = (outer: CType, inner: CType): boolean =>
  rangeOf(outer)[0] <= rangeOf(inner)[0] && rangeOf(outer)[1] >= rangeOf(inner)[1];

export class Arithmetic {
  private readonly exact: CType;
  private readonly bool: CType;

  constructor(
    types: CTypes,
    private readonly primitives: Primitives,
    private readonly operators: Operators,
  ) {
    this.exact = types.bitInt(EXACT_WIDTH, true);
    this.bool = primitives.named('bool');
  }

  /** Computed by an operator that is given the type's range and name. */
  private limited(name: string, operand: Typed, type: CType): Typed {
    const limits = [...rangeOf(type), new Name(String(type))];
    const operands = [operand, ...limits.map((each) => constant(this.exact, each))];
    return { op: 'builtin', type, name, operands };
  }

  unary(operator: string, operand: Typed): Typed {
    const { type } = operand;
    const literal = this.primitives.integerIn(operand);
    if (literal !== undefined)
      return this.primitives.integer(operator === '-' ? -literal : ~literal);
    if (operator === '!' && type.is('bool')) return this.not(operand);
    if (operator === '-' && type.is('real')) return { op: 'unary', type, operator, operand };
    if (!isNumber(type) || type.is('real'))
      throw new LdbError(`${operator} cannot be applied to ${type}`);
    if (operator === '!') return { op: 'unary', type, operator: '~', operand };
    return this.binary('-', constant(type, 0n), operand);
  }

  not(operand: Typed): Typed {
    return this.binary('==', operand, this.primitives.truth(false));
  }

  /** The right operand is evaluated only if it is needed. */
  logical(operator: string, test: Typed, rest: Typed): Typed {
    const settled = this.primitives.truth(operator === '||');
    const [yes, no] = operator === '||' ? [settled, rest] : [rest, settled];
    return { op: 'choice', type: this.bool, test, yes, no };
  }

  binary(operator: string, first: Typed, second: Typed): Typed {
    const { primitives } = this;
    const [a, b] = [first, second].map((each) => primitives.integerIn(each));
    const folded = a === undefined || b === undefined ? undefined : FOLDED[operator]?.(a, b);
    if (folded !== undefined) return primitives.integer(folded);
    const isShift = operator === '<<' || operator === '>>';
    const left = isShift ? first : primitives.adapt(first, second.type);
    const right = primitives.adapt(second, left.type);
    const result = this.byOperandTypes(operator, left, right);
    if (result) return result;
    throw new LdbError(`${operator} cannot be applied to ${first.type} and ${second.type}`);
  }

  private byOperandTypes(operator: string, left: Typed, right: Typed): Typed | undefined {
    const [a, b] = [left.type, right.type];
    const isComparison = COMPARISONS.includes(operator);
    if (!isScalar(a) || !isScalar(b)) return undefined;
    if (operator === '&&' || operator === '||')
      return a.is('bool') && b.is('bool') ? this.logical(operator, left, right) : undefined;
    // Pointers, which are often registers, have C's arithmetic.
    if (a.is('pointer') || b.is('pointer')) {
      const result = this.operators.binary(operator, left, right);
      return isComparison ? convert(result, this.bool) : result;
    }
    const isAlike = a.bare.kind === b.bare.kind && String(a) === String(b);
    if (isNumber(a) && isNumber(b)) return this.ofNumbers(operator, left, right);
    if (isAlike && isComparison) return { op: 'compare', type: this.bool, operator, left, right };
    const isLogical = isAlike && a.is('bool') && '&|^'.includes(operator);
    return isLogical ? { op: 'binary', type: a, operator, left, right } : undefined;
  }

  private commonType(a: CType, b: CType): CType {
    if (a.is('real') !== b.is('real')) return a.is('real') ? a : b;
    if (a.is('real')) return (a.size ?? 0) >= (b.size ?? 0) ? a : b;
    if (covers(a, b)) return a;
    return covers(b, a) ? b : this.primitives.named('i128');
  }

  private ofNumbers(operator: string, a: Typed, b: Typed): Typed | undefined {
    const type = this.commonType(a.type, b.type);
    const inType = (each: CType) => ({ operator, left: convert(a, each), right: convert(b, each) });
    const isWhole = type.is('real') || (covers(type, a.type) && covers(type, b.type));
    if (COMPARISONS.includes(operator))
      return { op: 'compare', type: this.bool, ...inType(isWhole ? type : this.exact) };
    if (type.is('real'))
      return '+-*/'.includes(operator) ? { op: 'binary', type, ...inType(type) } : undefined;
    if (operator === '<<' || operator === '>>')
      return { op: 'binary', type: a.type, operator, left: a, right: b };
    // What cannot overflow is left plain, so that the nub can compute it for a condition.
    const isSafeDivisor = !type.isSigned || (b.op === 'constant' && b.value !== -1n);
    const isSafe = '&|^%'.includes(operator) || (operator === '/' && isSafeDivisor);
    if (isSafe && isWhole) return { op: 'binary', type, ...inType(type) };
    const exact: Typed = { op: 'binary', type: this.exact, ...inType(this.exact) };
    return this.limited('rust.Fit', exact, type);
  }

  /** As `as` does: integers wrap, and reals saturate. */
  cast(operand: Typed, type: CType): Typed {
    const from = operand.type;
    if (from.isUnknown && operand.op === 'deref') return { ...operand, type };
    if (from.is('real') && isNumber(type) && !type.is('real'))
      return this.limited('rust.Saturate', operand, type);
    const isWord = (each: CType): boolean => each.is('pointer') || isInteger(each);
    const isAllowed = type.is('real')
      ? isNumber(from)
      : (isWord(from) && (isNumber(type) || type.is('pointer'))) ||
        (formOf(type) === 'char' && from.is('integer') && from.size === 1);
    if (isAllowed || (isScalar(type) && String(from) === String(type)))
      return { op: 'convert', type, operand };
    throw new LdbError(`${from} cannot be cast to ${type}`);
  }

  /** For storing in a place of a type, which must hold the value as it is. */
  assignable(given: Typed, type: CType): Typed {
    const node = this.primitives.adapt(given, type);
    const from = node.type;
    if (isNumber(from) && type.is('real')) return convert(node, type);
    if (isNumber(from) && isNumber(type) && !from.is('real'))
      return covers(type, from) ? convert(node, type) : this.limited('rust.Fit', node, type);
    if (formOf(from) === 'text') throw new LdbError('ldb cannot make text in the program');
    if (type.is('pointer') || String(from) === String(type))
      return this.operators.conversions.assignable(node, type);
    throw new LdbError(`${from} cannot be converted to ${type}`);
  }
}
