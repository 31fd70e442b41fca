// Typing C's operators, given typed operands.

import { LdbError } from '../base/errors.ts';
import { suggestion } from '../base/suggest.ts';
import type { CTypes } from '../symbols/table/c-types.ts';
import { type CType, checkDepth, type Field } from '../symbols/table/type.ts';
import { pathToBase, upcast } from './bases.ts';
import { Containers, type Printers } from './containers.ts';
import { Conversions, compatible, convert, isNull, unqualified } from './conversions.ts';
import { BINARY_OPERATORS } from './syntax.ts';
import {
  bitsOf,
  constant,
  isArithmetic,
  isInteger,
  isPlace,
  isScalar,
  type Place,
  type Typed,
} from './tree.ts';
import { Vectors } from './vectors.ts';

/** The fields that lead to a member, through any anonymous members and bases around it. */
export function pathToMember(type: CType, name: string, depth = 0): Field[] | undefined {
  checkDepth(depth);
  // A class's own members hide those of its bases.
  for (const field of type.fields().toSorted((a, b) => Number(a.isBase) - Number(b.isBase))) {
    const rest = field.name === undefined ? pathToMember(field.type, name, depth + 1) : undefined;
    if (rest || field.name === name) return [field, ...(rest ?? [])];
  }
  return undefined;
}

export const memberNames = (type: CType, depth = 0): string[] =>
  depth > 20
    ? []
    : type.fields().flatMap((field) => field.name ?? memberNames(field.type, depth + 1));

/** For an operand that only a cast can give a type. */
const castAdvice = (...types: CType[]): string =>
  types.some((type) => type.isUnknown) ? '; cast it to its type, as in (int)NAME' : '';

export function noSuchMember(type: CType, name: string): LdbError {
  if (type.reason) return new LdbError(`${type} cannot be shown: ${type.reason}`);
  if (!type.is('struct', 'union')) return new LdbError(`${type} has no members${castAdvice(type)}`);
  if (!type.isDefined) return new LdbError(`${type} is incomplete: no unit defines its members`);
  return new LdbError(`${type} has no member ${name}${suggestion(name, memberNames(type))}`);
}

export class Operators {
  readonly conversions: Conversions;
  readonly containers: Containers;
  private readonly vectors: Vectors;

  constructor(
    private readonly types: CTypes,
    printers: Printers = {},
  ) {
    this.containers = new Containers(types, this, printers);
    this.conversions = new Conversions(types);
    this.vectors = new Vectors(types, this);
  }

  private offset(value: number): Typed {
    return constant(this.types.differenceType, BigInt(value));
  }

  /** As GNU C does, counts void and functions as one byte. */
  sizeOf(type: CType): number {
    const size = type.is('void', 'function') ? 1 : type.size;
    if (size === undefined) throw new LdbError(`the size of ${type} is not known`);
    return size;
  }

  private scaled(index: Typed, stride: number): Typed {
    const type = this.types.differenceType;
    const right = this.offset(stride);
    return { op: 'binary', type, operator: '*', left: convert(index, type), right };
  }

  deref(operand: Typed): Place {
    const { type } = operand;
    if (type.is('array'))
      return { op: 'part', type: type.target, whole: operand, offset: this.offset(0) };
    const printed = this.containers.method(operand, '*');
    if (printed) return printed;
    const pointer = this.conversions.decay(operand);
    if (!pointer.type.is('pointer')) throw new LdbError(`${type} is not a pointer`);
    return { op: 'deref', type: pointer.type.target, pointer };
  }

  address(operand: Typed): Typed {
    if (!isPlace(operand)) throw new LdbError('only an object in memory has an address');
    if (bitsOf(operand)) throw new LdbError('a bit field has no address');
    return { op: 'address', type: this.types.pointerTo(operand.type), operand };
  }

  index(first: Typed, second: Typed): Place {
    const printed = this.containers.method(first, '[]', [second]);
    if (printed) return printed;
    const [base, index] = isInteger(first.type) ? [second, first] : [first, second];
    if (!isInteger(index.type))
      throw new LdbError(`an index must be an integer, not ${index.type}`);
    if (!base.type.is('array', 'pointer')) throw new LdbError(`${first.type} cannot be indexed`);
    if (base.type.is('pointer')) return this.deref(this.binary('+', base, index));
    const { target: type, lowerBound, stride = this.sizeOf(type) } = base.type;
    const position = lowerBound ? this.binary('-', index, this.offset(lowerBound)) : index;
    return { op: 'part', type, whole: base, offset: this.scaled(position, stride) };
  }

  field(whole: Typed, field: Field): Place {
    const { bitOffset: start, bitSize: width, isReversed, virtualSlot: slot } = field;
    if (slot !== undefined) return { op: 'virtual', type: field.type, whole, slot };
    const bits = width === undefined ? undefined : { start, width, isReversed };
    return { op: 'part', type: field.type, whole, offset: this.offset(field.offset), bits };
  }

  /** The same bytes, taken as another type. */
  reinterpret(whole: Typed, type: CType): Place {
    return { op: 'part', type, whole, offset: this.offset(0) };
  }

  /** As in GDB, `.` and `->` both work on a structure and on a pointer to one. */
  member(base: Typed, name: string): Typed {
    const isIndirect = base.type.is('pointer', 'array') && !base.type.isVector;
    const whole = isIndirect ? this.deref(base) : base;
    if (whole.type.isVector) return this.vectors.components(whole, name);
    const path = pathToMember(whole.type, name);
    if (!path) throw noSuchMember(whole.type, name);
    return path.reduce((outer: Typed, field) => this.field(outer, field), whole);
  }

  /** An int: 1 if the operand is nonzero, or with `==` if it is zero; and otherwise 0. */
  truth(given: Typed, operator = '!='): Typed {
    const operand = this.containers.method(given, 'bool') ?? given;
    const { type } = this.conversions.decay(operand);
    if (!isScalar(type)) throw new LdbError(`${type} is neither true nor false`);
    return this.binary(operator, operand, constant(this.types.int, 0n));
  }

  unary(operator: string, given: Typed): Typed {
    if (operator === '*') return this.deref(given);
    if (operator === '&') return this.address(given);
    if (operator === '!') return this.truth(given, '==');
    if (operator.startsWith('__') && given.type.is('complex')) {
      const type = given.type.target;
      const offset = this.offset(operator === '__imag__' ? this.sizeOf(type) : 0);
      return { op: 'part', type, whole: given, offset };
    }
    if (given.type.isVector && operator.length === 1) return this.vectors.unary(operator, given);
    const operand = this.conversions.promote(given);
    const { type } = operand;
    if (!isArithmetic(type) || (operator === '~' && type.is('real'))) {
      throw new LdbError(`${operator} cannot be applied to ${given.type}`);
    }
    if (operator === '__imag__') return convert(constant(this.types.int, 0n), type);
    if (operator === '-' || operator === '~') return { op: 'unary', type, operator, operand };
    return { op: 'convert', type, operand };
  }

  binary(operator: string, first: Typed, second: Typed): Typed {
    const { conversions, types } = this;
    // A null pointer to a member is not zero.
    const operand = (node: Typed, other: Typed): Typed =>
      other.type.memberOf && isNull(node) && /^[=!]=$/.test(operator)
        ? conversions.assignable(node, other.type)
        : conversions.decay(node);
    const left = operand(first, second);
    const right = operand(second, first);
    if (operator === ',') return { op: 'comma', type: unqualified(right.type), left, right };
    const family = BINARY_OPERATORS[operator]?.family;
    if (family === 'logical') {
      const test = this.truth(left);
      const rest = this.truth(right);
      const settled = constant(types.int, operator === '||' ? 1n : 0n);
      const [yes, no] = operator === '||' ? [settled, rest] : [rest, settled];
      return { op: 'choice', type: types.int, test, yes, no };
    }
    const printed = family === 'comparison' && this.containers.compare(operator, first, second);
    const result = printed || this.byOperandTypes(operator, left, right);
    if (result) return result;
    const advice = castAdvice(first.type, second.type);
    throw new LdbError(
      `${operator} cannot be applied to ${first.type} and ${second.type}${advice}`,
    );
  }

  /** Undefined if the operator does not take operands of these types. */
  private byOperandTypes(operator: string, left: Typed, right: Typed): Typed | undefined {
    if (left.type.isVector || right.type.isVector)
      return this.vectors.binary(operator, left, right);
    const family = BINARY_OPERATORS[operator]?.family;
    const fits = family === 'integer' || family === 'shift' ? isInteger : isArithmetic;
    if (fits(left.type) && fits(right.type)) return this.arithmetic(operator, left, right);
    return this.withPointer(operator, left, right);
  }

  private arithmetic(operator: string, a: Typed, b: Typed): Typed | undefined {
    const { conversions } = this;
    const family = BINARY_OPERATORS[operator]?.family;
    if (family === 'shift') {
      const left = conversions.promote(a);
      return { op: 'binary', type: left.type, operator, left, right: b };
    }
    const type = conversions.commonType(a, b);
    if (operator === '/' && b.type.is('complex') && isInteger(type.target))
      throw new LdbError('compilers differ on how to divide by a complex integer');
    const left = convert(a, type);
    const right = convert(b, type);
    if (family !== 'comparison') return { op: 'binary', type, operator, left, right };
    if (type.is('complex') && /[<>]/.test(operator)) return undefined;
    return { op: 'compare', type: this.types.int, operator, left, right };
  }

  private withPointer(operator: string, a: Typed, b: Typed): Typed | undefined {
    const [pointer, other] = a.type.is('pointer') ? [a, b] : [b, a];
    const type = unqualified(pointer.type);
    if (!type.is('pointer') || !(isInteger(other.type) || other.type.is('pointer')))
      return undefined;
    if (BINARY_OPERATORS[operator]?.family === 'comparison') {
      // Pointers to a class and to its base are compared as pointers to the base.
      const left = convert(upcast(this.types, a, b.type) ?? a, type);
      const right = convert(upcast(this.types, b, a.type) ?? b, type);
      return { op: 'compare', type: this.types.int, operator, left, right };
    }
    if (isInteger(other.type)) {
      if (operator !== '+' && (operator !== '-' || pointer !== a)) return undefined;
      const right = convert(this.scaled(other, this.sizeOf(type.target)), type);
      return { op: 'binary', type, operator, left: pointer, right };
    }
    const size = this.sizeOf(type.target);
    if (operator !== '-' || size === 0 || size !== this.sizeOf(b.type.target)) return undefined;
    const { differenceType } = this.types;
    const bytes = this.binary('-', convert(a, differenceType), convert(b, differenceType));
    return this.binary('/', bytes, this.offset(size));
  }

  private choiceType(yes: Typed, no: Typed): CType {
    const a = unqualified(yes.type);
    const b = unqualified(no.type);
    if (isArithmetic(a) && isArithmetic(b)) return this.conversions.commonType(yes, no);
    if (a.is('void') || b.is('void')) return this.types.named('void');
    if (a.is('pointer') && b.is('pointer') && !compatible(a, b)) {
      const isCastZero = (node: Typed): boolean =>
        node.op === 'convert' && node.operand.op === 'constant';
      if (isCastZero(yes) || pathToBase(a.target, b.target)) return b;
      if (pathToBase(b.target, a.target)) return a;
      return isCastZero(no) ? a : this.types.pointerTo(this.types.named('void'));
    }
    return isInteger(a) ? b : a;
  }

  choice(test: Typed, first: Typed, second: Typed): Typed {
    const arms = [first, second].map((arm) => this.conversions.decay(arm)) as [Typed, Typed];
    const type = this.choiceType(...arms);
    const fit = (arm: Typed): Typed =>
      type.is('void') ? convert(arm, type) : this.conversions.assignable(arm, type);
    return { op: 'choice', type, test: this.truth(test), yes: fit(arms[0]), no: fit(arms[1]) };
  }

  /** `operator` is that of a compound assignment, or empty for a plain one. With `givesOld`, the
   * result is the target's value before the store, as for `x++`. */
  assign(operator: string, target: Typed, given: Typed, givesOld = false): Typed {
    if (!isPlace(target) || target.type.is('function')) {
      throw new LdbError('only a variable or an object in memory can be assigned to');
    }
    const held: Typed = { op: 'held', type: target.type, bits: bitsOf(target) };
    const result = operator ? this.binary(operator, held, given) : given;
    const value = this.conversions.assignable(result, target.type);
    return { op: 'assign', type: unqualified(target.type), target, value, givesOld };
  }
}
