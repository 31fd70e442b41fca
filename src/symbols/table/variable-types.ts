// Variably modified types, whose lengths, offsets and sizes only a frame can tell.

import { attempt, Unavailable } from '../../base/errors.ts';
import { type Dict, PsArray } from '../../ps/objects.ts';
import { type CType, checkDepth, type Field, typeOf } from './type.ts';
import { arrayEntries, lazyType, pointerEntries } from './type-entries.ts';
import { big } from './view.ts';
import type { FrameMemory, Where } from './where.ts';

/** Follows the recipe for a length, an offset or a size. It may throw Unavailable. */
type Measure = (recipe: Where) => number;

export function isVariablyModified(type: CType): boolean {
  let layer = type;
  for (let depth = 0; layer.is('array', 'pointer'); depth++, layer = layer.target) {
    checkDepth(depth);
    if (layer.length) return true;
  }
  return layer.hasVariableLayout;
}

function measuredField(field: Field, measure: Measure, depth: number): Dict {
  const { variable } = field;
  // If the offset is optimised out, the member keeps the entry that says it is unknown.
  const offset = variable ? attempt(() => measure(variable.offset)) : field.offset;
  if (offset === undefined) return field.dict;
  const declared = variable?.type ?? field.type;
  // A pointer may lead back to the structure itself.
  const type = declared.is('pointer') ? declared : measured(declared, measure, depth + 1);
  return field.dict.with({ offset: BigInt(offset), type: type.dict });
}

function measuredRecord(type: CType, measure: Measure, depth: number): CType {
  const fields = new PsArray(type.fields().map((field) => measuredField(field, measure, depth)));
  const { variableSize } = type;
  // If the size is optimised out, the structure has none, but its members may still be shown.
  const size = variableSize && attempt(() => measure(variableSize));
  return typeOf(type.bare.dict.with({ fields, size: big(size), variable: false }));
}

function measured(type: CType, measure: Measure, depth: number): CType {
  checkDepth(depth);
  if (!isVariablyModified(type)) return type;
  if (type.hasVariableLayout) return measuredRecord(type, measure, depth);
  const target = measured(type.target, measure, depth + 1);
  if (type.is('pointer')) return lazyType(() => pointerEntries(target, type.size ?? 0));
  const spacing = { lower: type.lowerBound, stride: type.stride };
  try {
    const count = type.length ? measure(type.length) : type.count;
    return lazyType(() => arrayEntries(target, count, spacing));
  } catch (error) {
    if (!(error instanceof Unavailable)) throw error;
    const bound = `length ${error.brief}`;
    return lazyType(() => ({ ...arrayEntries(target, undefined, spacing), bound }));
  }
}

/** The type with the lengths that its arrays have in one frame. */
export function withLengths(type: CType, memory: FrameMemory): CType {
  const bits = memory.layout.wordSize * 8;
  const measure: Measure = (recipe) =>
    Math.max(0, Number(BigInt.asIntN(bits, recipe.value(memory))));
  return measured(type, measure, 0);
}

/** Away from a frame any lengths will do, since the code is only checked and never run. */
export const withAnyLengths = (type: CType): CType => measured(type, () => 0, 0);
