// C types as a calling convention sees them.

import type { Leaf, Shape } from '../../arch/machine.ts';
import { LdbError } from '../../base/errors.ts';
import type { CTypes } from '../../symbols/table/c-types.ts';
import { type CType, checkDepth } from '../../symbols/table/type.ts';

/** No convention passes a larger value in registers. */
const REGISTER_LIMIT = 64;

const marked = (leaves: Leaf[], within: Leaf['within'] | false): Leaf[] =>
  within ? leaves.map((leaf) => (leaf.within === 'union' ? leaf : { ...leaf, within })) : leaves;

function hasOddPart(type: CType): boolean {
  const parts = type.is('array')
    ? [type.target]
    : type.is('struct', 'union')
      ? type.fields().map((field) => field.type)
      : [];
  return parts.some((part) => ![0, 1, 2, 4, 8].includes(part.size ?? 0) || hasOddPart(part));
}

function leavesOf(types: CTypes, type: CType, offset: number, depth: number): Leaf[] {
  checkDepth(depth);
  const size = type.size ?? 0;
  if (size === 0) return [];
  if (type.isVector) return [{ offset, size, vector: true }];
  if (type.is('array', 'complex')) {
    const step = type.target.size || size;
    const element = (_: unknown, i: number): Leaf[] =>
      leavesOf(types, type.target, offset + i * step, depth + 1);
    return marked(Array.from({ length: size / step }, element).flat(), type.is('array') && 'array');
  }
  if (type.is('struct', 'union')) {
    // gcc minds only misaligned scalars, but clang a misaligned structure of bit fields too.
    if (type.isByClang && offset % types.alignment(type.bare) !== 0)
      return [{ offset, size, misaligned: true }];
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
  if (type.is('opaque')) throw new LdbError(`ldb does not know how ${type} is passed`);
  const format = type.memoryType?.format;
  return [
    {
      offset,
      size,
      misaligned: offset % types.alignment(type.bare) !== 0,
      isPointer: type.is('pointer'),
      ...(format && { format }),
    },
  ];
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
  const leaves = size <= REGISTER_LIMIT ? leavesOf(types, type, 0, 0) : [];
  return {
    kind: kindOf(type),
    size,
    align: types.alignment(type.bare),
    signed: type.isSigned,
    isPointer: type.is('pointer'),
    hasOddPart: size <= 8 && hasOddPart(type),
    leaves,
  };
}
