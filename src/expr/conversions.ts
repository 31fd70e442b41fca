// C's promotions and conversions, at the target's sizes (C17 §6.3).

import { LdbError } from '../base/errors.ts';
import type { CTypes } from '../symbols/table/c-types.ts';
import { type CType, checkDepth } from '../symbols/table/type.ts';
import { isArithmetic, isInteger, isScalar, type Typed, widthOf } from './tree.ts';

export function unqualified(type: CType): CType {
  let plain = type;
  for (let depth = 0; plain.kind === 'qualified' && plain.alias; depth++) {
    checkDepth(depth);
    plain = plain.alias;
  }
  return plain;
}

/** Whether two types are the same but for typedefs and qualifiers, though of different units. */
export function compatible(first: CType, second: CType, depth = 0): boolean {
  const [a, b] = [first.bare, second.bare];
  checkDepth(depth);
  if (a === b) return true;
  if (a.kind !== b.kind || a.name !== b.name || a.count !== b.count) return false;
  if (a.is('pointer', 'array', 'function')) return compatible(a.target, b.target, depth + 1);
  const members = (type: CType): string => String(type.fields().map((field) => field.name));
  return a.size === b.size && members(a) === members(b);
}

export const convert = (operand: Typed, type: CType): Typed =>
  operand.type === type ? operand : { op: 'convert', type, operand };

export class Conversions {
  constructor(private readonly types: CTypes) {}

  /** An array or a function becomes a pointer. */
  decay(operand: Typed): Typed {
    const { type } = operand;
    if (!type.is('array', 'function') || type.isVector) return operand;
    const target = type.is('array') ? type.target : type;
    return { op: 'address', type: this.types.pointerTo(target), operand };
  }

  private promotedType(node: Typed): CType {
    const { types } = this;
    const type = node.type.bare;
    if (!isInteger(type)) return type;
    const width = widthOf(node) ?? (type.size ?? 0) * 8;
    const value = node.op === 'constant' && node.isEnumerator ? node.value : undefined;
    if (width < 32 || (typeof value === 'bigint' && BigInt.asIntN(32, value) === value)) {
      return types.int;
    }
    const standard = width > 32 && type.is('integer') ? types.find(type.name ?? '') : undefined;
    return (
      standard ?? types.integerOfSize(width > 32 ? (type.size ?? 0) : 4, type.isSigned) ?? type
    );
  }

  promote(node: Typed): Typed {
    return convert(node, this.promotedType(node));
  }

  /** For an argument that has no parameter to say what it should be. */
  promoteArgument(node: Typed): Typed {
    const isFloat = node.type.bare.name === 'float';
    return isFloat ? convert(node, this.types.named('double')) : this.promote(this.decay(node));
  }

  /** The usual arithmetic conversions. */
  commonType(left: Typed, right: Typed): CType {
    const [a, b] = [this.promotedType(left), this.promotedType(right)];
    if (isInteger(a) && isInteger(b)) return this.commonInteger(a, b);
    const part = (type: CType): CType => (type.is('complex') ? type.target : type);
    const precision = (type: CType): number => part(type).memoryType?.format?.precision ?? 0;
    const real = part(precision(a) >= precision(b) ? a : b);
    return a.is('complex') || b.is('complex') ? this.types.complexOf(real) : real;
  }

  private commonInteger(a: CType, b: CType): CType {
    const rank = (type: CType): number =>
      (type.size ?? 0) * 4 + (type.name?.match(/long/g)?.length ?? 0);
    const [high, low] = rank(a) >= rank(b) ? [a, b] : [b, a];
    if (!high.isSigned || low.isSigned || (high.size ?? 0) > (low.size ?? 0)) return high;
    return this.types.find(`unsigned ${high.name}`) ?? low;
  }

  /** As by a cast, or by assignment. Unlike C, it lets integers and pointers mix without one. */
  assignable(given: Typed, wanted: CType): Typed {
    const type = unqualified(wanted);
    const node = type.is('array') ? given : this.decay(given);
    const from = node.type;
    const isWord = (each: CType): boolean => isInteger(each) || each.is('pointer');
    const allowed =
      (isArithmetic(from) && isArithmetic(type)) ||
      (isWord(from) && isWord(type)) ||
      (!isScalar(type) && compatible(from, type));
    if (allowed) return convert(node, type);
    throw new LdbError(`${from} cannot be converted to ${wanted}`);
  }
}
