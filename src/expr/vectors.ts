// The operators of GNU C's vectors, and the components that clang gives its own. Each is written
// out as a compound literal with one scalar expression to an element.

import { LdbError } from '../base/errors.ts';
import type { CTypes } from '../symbols/table/c-types.ts';
import type { CType } from '../symbols/table/type.ts';
import { compatible, convert, unqualified } from './conversions.ts';
import type { Operators } from './operators.ts';
import { BINARY_OPERATORS } from './syntax.ts';
import { constant, isInteger, type Typed } from './tree.ts';

export const VECTOR_LENGTH_LIMIT = 1024;

const operand = (index: number, { type }: Typed): Typed => ({ op: 'operand', type, index });

const isElement = (type: CType): boolean => isInteger(type) || type.is('real');

/** The elements that a name such as `xy`, `s03` or `hi` picks, of a vector of `count`. */
function componentIndexes(name: string, count: number): number[] | undefined {
  const half = Math.ceil(count / 2);
  const first = { lo: 0, hi: half, even: 0, odd: 1 }[name];
  if (typeof first === 'number') {
    const step = name === 'even' || name === 'odd' ? 2 : 1;
    return Array.from({ length: half }, (_, i) => first + i * step);
  }
  if (/^[sS][\da-fA-F]+$/.test(name)) return [...name.slice(1)].map((c) => Number.parseInt(c, 16));
  const letters = ['xyzw', 'rgba'].find((set) => [...name].every((c) => set.includes(c)));
  return letters ? [...name].map((c) => letters.indexOf(c)) : undefined;
}

export class Vectors {
  constructor(
    private readonly types: CTypes,
    private readonly operators: Operators,
  ) {}

  /** A scalar stands for each element alike. */
  private element(whole: Typed, index: number): Typed {
    if (!whole.type.isVector) return whole;
    return this.operators.index(whole, constant(this.types.int, BigInt(index)));
  }

  /** `compute` refers to `operands`, each of which is evaluated once, by their positions. */
  private build(type: CType, operands: Typed[], compute: (index: number) => Typed): Typed {
    const { count = 0 } = type;
    if (count > VECTOR_LENGTH_LIMIT) throw new LdbError(`${type} has too many elements`);
    const stores = Array.from({ length: count }, (_, i) =>
      this.operators.assign('', this.element({ op: 'held', type }, i), compute(i)),
    );
    return { op: 'with', type, operands, body: { op: 'literal', type, stores } };
  }

  unary(operator: string, vector: Typed): Typed {
    return this.build(unqualified(vector.type), [vector], (i) =>
      this.operators.unary(operator, this.element(operand(0, vector), i)),
    );
  }

  /** One operand at least is a vector. Undefined if the two do not go together. */
  binary(operator: string, first: Typed, second: Typed): Typed | undefined {
    const { operators, types } = this;
    const family = BINARY_OPERATORS[operator]?.family;
    const type = unqualified((first.type.isVector ? first : second).type);
    const { target, count = 0 } = type;
    const fits = ({ type: each }: Typed): boolean =>
      each.isVector
        ? each.count === count && (family === 'shift' || compatible(each.target, target))
        : isInteger(each) || (each.is('real') && target.is('real'));
    if (!isElement(target) || !fits(first) || !fits(second)) return undefined;
    const splat = (node: Typed): Typed => (node.type.isVector ? node : convert(node, target));
    const left = splat(first);
    const right = family === 'shift' ? second : splat(second);
    const compute = (i: number): Typed =>
      operators.binary(
        operator,
        this.element(operand(0, left), i),
        this.element(operand(1, right), i),
      );
    if (family !== 'comparison') return this.build(type, [left, right], compute);
    // A comparison gives a mask: all ones where it holds.
    const mask =
      target.size === 1 ? types.named('signed char') : types.integerOfSize(target.size ?? 0, true);
    const negated = (i: number): Typed => operators.unary('-', compute(i));
    return mask && this.build(types.vectorOf(mask, count), [left, right], negated);
  }

  /** A single component is a place, and can be assigned to. */
  components(vector: Typed, name: string): Typed {
    const { target, count = 0 } = vector.type;
    const indexes = componentIndexes(name, count);
    if (!indexes?.every((index) => index < count))
      throw new LdbError(`${vector.type} has no component ${name}`);
    if (indexes.length === 1) return this.element(vector, indexes[0] ?? 0);
    return this.build(this.types.vectorOf(target, indexes.length), [vector], (i) =>
      this.element(operand(0, vector), indexes[i] ?? 0),
    );
  }
}
