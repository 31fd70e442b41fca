// C types as a calling convention sees them.

import type { Leaf, Shape } from '../../arch/machine.ts';
import { roundUp } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { CTypes } from '../../symbols/table/c-types.ts';
import { isPassedByReference } from '../../symbols/table/copying.ts';
import { type CType, checkDepth } from '../../symbols/table/type.ts';

/** No convention passes a larger value in registers. */
const REGISTER_LIMIT = 64;

/** Notes that leaves lie within an array or a union. A union around or within an array wins. */
const marked = (leaves: Leaf[], within: Leaf['within'] | false): Leaf[] =>
  within ? leaves.map((leaf) => (leaf.within === 'union' ? leaf : { ...leaf, within })) : leaves;

function hasOddPart(type: CType): boolean {
  const parts = type.is('array') ? [type.target] : type.fields().map((field) => field.type);
  return parts.some((part) => ![0, 1, 2, 4, 8].includes(part.size ?? 0) || hasOddPart(part));
}

function leavesOf(types: CTypes, type: CType, offset: number, depth: number): Leaf[] {
  checkDepth(depth);
  if (type.is('opaque') || type.stride !== undefined)
    throw new LdbError(`ldb does not know how ${type} is passed`);
  const size = type.size ?? 0;
  if (size === 0) return [];
  const misaligned = offset % types.alignment(type.bare) !== 0;
  if (type.isVector) {
    const vector = { elementSize: type.target.size ?? 0, isReal: type.target.is('real') };
    return [{ offset, size, misaligned, vector }];
  }
  if (type.is('array', 'complex')) {
    const step = type.target.size || size;
    const element = (_: unknown, i: number): Leaf[] =>
      leavesOf(types, type.target, offset + i * step, depth + 1);
    return marked(Array.from({ length: size / step }, element).flat(), type.is('array') && 'array');
  }
  if (type.is('struct', 'union')) {
    // gcc minds only misaligned scalars, but clang a misaligned structure of bit fields too.
    if (type.isByClang && misaligned) return [{ offset, size, misaligned: true }];
    const leaves = type
      .fields()
      .flatMap(({ offset: own, bitOffset, bitSize, type: inner }): Leaf[] =>
        bitSize === undefined
          ? leavesOf(types, inner, offset + own, depth + 1)
          : [
              {
                offset: offset + own,
                size: Math.ceil((bitOffset + bitSize) / 8),
                bits: [bitOffset, bitSize],
              },
            ],
      );
    return marked(leaves, type.is('union') && 'union');
  }
  const format = type.memoryType?.format;
  return [
    {
      offset,
      size,
      misaligned,
      isDecimal: type.isDecimal,
      isBitPrecise: type.isBitPrecise,
      isPointer: type.is('pointer'),
      ...(format && { format }),
    },
  ];
}

/** Whether a structure has room in it that no alignment explains, as an unnamed bit field has. */
function hasGap(types: CTypes, type: CType): boolean {
  if (type.is('array')) return hasGap(types, type.target);
  if (!type.is('struct', 'union')) return false;
  // C++ gives an empty class one byte.
  if (type.size === 1 && type.fields().length === 0) return false;
  let end = 0;
  for (const { offset, bitOffset, bitSize, alignment, type: inner } of type.fields()) {
    if (offset > roundUp(end, alignment ?? types.alignment(inner)) || hasGap(types, inner))
      return true;
    const size = bitSize === undefined ? (inner.size ?? 0) : Math.ceil((bitOffset + bitSize) / 8);
    end = Math.max(end, offset + size);
  }
  return (type.size ?? 0) > roundUp(end, types.alignment(type));
}

/** Why a value, or one within it, is not passed by C's rules, if it is not. */
function whyIrregular(type: CType, depth = 0): string | undefined {
  checkDepth(depth);
  if (type.is('array')) return whyIrregular(type.target, depth + 1);
  if (!type.is('struct', 'union')) return undefined;
  if (isPassedByReference(type)) return 'it is not copied as its bytes';
  return (
    type.whyIrregular ??
    type
      .fields()
      .map((field) => whyIrregular(field.type, depth + 1))
      .find(Boolean)
  );
}

/** The shape that a structure would have if it were packed, if it may be. */
export function asPacked(shape: Shape): Shape | undefined {
  if (shape.kind !== 'aggregate' || shape.align === 1) return undefined;
  return { ...shape, align: 1 };
}

function kindOf(type: CType): Shape['kind'] {
  if (type.isVector) return 'vector';
  if (type.is('struct', 'union', 'array')) return 'aggregate';
  const { kind } = type.bare;
  return kind === 'void' || kind === 'real' || kind === 'complex' ? kind : 'integer';
}

export function shapeOf(types: CTypes, type: CType): Shape {
  const size = type.is('void') ? 0 : type.size;
  if (size === undefined) throw new LdbError(`the size of ${type} is not known`);
  const reason = whyIrregular(type);
  if (reason) throw new LdbError(`ldb does not know how ${type} is passed, since ${reason}`);
  const leaves =
    size <= REGISTER_LIMIT || type.isVector || type.is('integer')
      ? leavesOf(types, type, 0, 0)
      : [];
  return {
    kind: kindOf(type),
    size,
    align: types.alignment(type.bare),
    signed: type.isSigned,
    isPointer: type.is('pointer'),
    hasOddPart: size <= 8 && hasOddPart(type),
    hasGap: size <= REGISTER_LIMIT && hasGap(types, type),
    leaves,
  };
}

/** A result that cannot be moved as bytes is returned as one too large for any register is. */
export function returnedShape(types: CTypes, type: CType): Shape {
  if (!isPassedByReference(type)) return shapeOf(types, type);
  const size = Math.max(type.size ?? 0, REGISTER_LIMIT + 1);
  const align = types.alignment(type.bare);
  return { kind: 'aggregate', size, align, signed: false, isPointer: false, leaves: [] };
}
