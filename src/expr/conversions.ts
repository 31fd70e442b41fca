// C's promotions and conversions, at the target's sizes (C17 §6.3).

import { LdbError } from '../base/errors.ts';
import type { CTypes } from '../symbols/table/c-types.ts';
import { isSameClass } from '../symbols/table/class.ts';
import { type CType, checkDepth } from '../symbols/table/type.ts';
import { downcast, toBase, upcast } from './bases.ts';
import { constant, isArithmetic, isInteger, isScalar, type Typed, widthOf } from './tree.ts';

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
  const a = first.bare;
  const b = second.bare;
  checkDepth(depth);
  if (a === b) return true;
  if (a.kind !== b.kind || a.tag !== b.tag || a.count !== b.count) return false;
  const isStoredAlike =
    a.isVector === b.isVector && a.stride === b.stride && !a.native === !b.native;
  if (!isStoredAlike) return false;
  if (a.is('pointer', 'array', 'function')) return compatible(a.target, b.target, depth + 1);
  const members = (type: CType): string => String(type.fields().map((field) => field.name));
  return a.size === b.size && members(a) === members(b);
}

export const convert = (operand: Typed, type: CType): Typed =>
  operand.type === type ? operand : { op: 'convert', type, operand };

/** A literal zero, or `nullptr`. */
export const isNull = (node: Typed): boolean =>
  node.op === 'constant' && node.value === 0n && !node.type.memberOf;

/** Of two reals of one radix, or of a real and an integer. */
function widerReal(a: CType, b: CType): CType {
  const precision = ({ memoryType }: CType): number =>
    memoryType?.format?.precision ?? memoryType?.decimal?.digits ?? 0;
  return precision(a) >= precision(b) ? a : b;
}

export class Conversions {
  constructor(private readonly types: CTypes) {}

  /** An array or a function becomes a pointer. */
  decay(operand: Typed): Typed {
    const { type } = operand;
    if (!type.is('array', 'function') || type.isVector) return operand;
    if (type.stride !== undefined) throw new LdbError(`${type} has gaps, so it is no pointer`);
    const target = type.is('array') ? type.target : type;
    return { op: 'address', type: this.types.pointerTo(target), operand };
  }

  private promotedType(node: Typed): CType {
    const { types } = this;
    const type = node.type.native ?? node.type.bare;
    if (type.name === '__fp16') return types.named('float');
    if (!isInteger(type) || type.isBitPrecise) return type;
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
    const isFloat = ['float', '__fp16'].includes(node.type.bare.name ?? '');
    return isFloat ? convert(node, this.types.named('double')) : this.promote(this.decay(node));
  }

  /** The usual arithmetic conversions. */
  commonType(left: Typed, right: Typed): CType {
    const a = this.promotedType(left);
    const b = this.promotedType(right);
    if (isInteger(a) && isInteger(b)) return this.commonInteger(a, b);
    const x = a.is('complex') ? a.target : a;
    const y = b.is('complex') ? b.target : b;
    const isComplex = x !== a || y !== b;
    const isBinary = (type: CType): boolean => type.is('real') && !type.isDecimal;
    if ((x.isDecimal || y.isDecimal) && (isComplex || isBinary(x) || isBinary(y)))
      throw new LdbError(`${left.type} and ${right.type} cannot be mixed without a cast`);
    const part = isInteger(x) && isInteger(y) ? this.commonInteger(x, y) : widerReal(x, y);
    return isComplex ? this.types.complexOf(part) : part;
  }

  /** At the same width, a _BitInt ranks below C's other integers. */
  private commonInteger(a: CType, b: CType): CType {
    const rank = ({ width, isBitPrecise, name }: CType): number =>
      width * 4 + (isBitPrecise ? 0 : 1 + (name?.match(/long/g)?.length ?? 0));
    const [high, low] = rank(a) >= rank(b) ? [a, b] : [b, a];
    if (!high.isSigned || low.isSigned || high.width > low.width) return high;
    return this.types.find(`unsigned ${high.name}`) ?? low;
  }

  /** As by a cast, or by assignment. Unlike C, it lets integers and pointers mix without one. */
  assignable(given: Typed, wanted: CType): Typed {
    const type = unqualified(wanted);
    const node = type.is('array') ? given : this.decay(given);
    const from = node.type;
    if (type.memberOf && type.is('integer') && isNull(node)) return constant(type, -1n);
    const isByValue = from.is('struct') && !isSameClass(from, type);
    const related = isByValue
      ? toBase(this.types, node, type)
      : (upcast(this.types, node, type) ?? downcast(node, type));
    if (related) return convert(related, type);
    const isWord = (each: CType): boolean => isInteger(each) || each.is('pointer');
    const mixesDecimal =
      (from.isDecimal && type.is('complex')) || (from.is('complex') && type.isDecimal);
    const isPlainCopy = !isScalar(type) && !type.reason && type.stride === undefined;
    const allowed =
      (isArithmetic(from) && isArithmetic(type) && !mixesDecimal) ||
      (isWord(from) && isWord(type)) ||
      (isPlainCopy && compatible(from, type));
    if (from.memberOf && from.is('integer') && type.is('bool')) {
      const right = constant(from, -1n);
      return convert(
        { op: 'compare', type: this.types.int, operator: '!=', left: node, right },
        type,
      );
    }
    if (allowed) return convert(node, type);
    throw new LdbError(`${from} cannot be converted to ${wanted}`);
  }
}
