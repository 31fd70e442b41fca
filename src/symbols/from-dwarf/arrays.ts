// DWARF's array types (§5.5) as type dictionaries: an array of arrays for several dimensions.

import type { Entries } from '../../ps/objects.ts';
import { AT, ORD, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import type { ReferringOperation } from '../table/evaluate.ts';
import type { CType } from '../table/type.ts';
import { arrayEntries, lazyType, opaqueEntries, vectorEntries } from '../table/type-entries.ts';
import { type Operation, Where } from '../table/where.ts';
import { tagName, whyUnsupported } from './attributes.ts';
import { constantValue, locationOf, recipeOf } from './locations.ts';
import { defaultLowerBound } from './producer.ts';
import type { Reader } from './reader.ts';
import { typeAttribute } from './types.ts';

interface Dimension {
  /** Or the recipe for it. */
  count: number | Where | undefined;
  lower: number;
  stride: number | undefined;
}

const step = (name: string, ...operands: bigint[]): Operation => ({ name, operands });

/** Turns the recipe for where an integer is into one for what it holds. */
function fetching(operations: ReferringOperation[], type: CType): Operation[] {
  const last = operations.at(-1);
  const rest = operations.slice(0, -1);
  // Its register may have anything in the bits above it.
  const masked = [step('const', (1n << BigInt(type.width || 64)) - 1n), step('and')];
  if (last?.name === 'stack_value') return [...rest, ...masked];
  if (last?.name === 'reg') return [...rest, step('breg', ...last.operands, 0n), ...masked];
  if (last?.name === 'implicit_value') return [...rest, step('const', last.operands[1] ?? 0n)];
  return [...operations, step('deref', BigInt(type.size ?? 0))];
}

/** A bound is a constant, an expression, or a reference to a variable that holds it. gcc gives the
 * last index, and clang the count. */
function countOf(reader: Reader, die: Die, lower: number): Dimension['count'] {
  const name = die.has(AT.count) ? AT.count : AT.upper_bound;
  if (!die.has(name)) return undefined;
  const extra = name === AT.count ? 0n : BigInt(1 - lower);
  const variable = die.reference(name);
  const constant = variable ? constantValue(variable) : die.constant(name);
  if (constant !== undefined) {
    return Math.max(0, Number(BigInt.asIntN(die.unit.addressSize * 8, constant + extra)));
  }
  const recipe = variable ? locationOf(reader, variable) : recipeOf(reader, die, name);
  const isProcedure = !variable || variable.tag === TAG.dwarf_procedure;
  const alternatives = (recipe?.alternatives ?? []).map((each) => ({
    ...each,
    operations: [
      ...(isProcedure
        ? each.operations
        : fetching(each.operations, typeAttribute(reader, variable))),
      step('plus_uconst', extra),
    ],
  }));
  return new Where(reader.module, alternatives);
}

/** In bytes, of an array's elements or along one dimension. */
function strideOf(die: Die): number | undefined {
  const bits = die.number(AT.bit_stride);
  return die.number(AT.byte_stride) ?? (bits === undefined ? undefined : bits / 8);
}

function dimensionOf(reader: Reader, die: Die): Dimension {
  const lower = die.number(AT.lower_bound) ?? defaultLowerBound(die);
  return { count: countOf(reader, die, lower), lower, stride: strideOf(die) };
}

/** Gives each dimension the stride that the array's own stride and ordering imply for it. The
 * stride is NaN if it depends on a length that is not constant. */
function spaced(die: Die, element: CType, dimensions: Dimension[]): Dimension[] {
  const isByColumn = die.number(AT.ordering) === ORD.col_major && dimensions.length > 1;
  const hasStride = [strideOf(die), ...dimensions.map(({ stride }) => stride)].some(
    (stride) => stride !== undefined,
  );
  if (!isByColumn && !hasStride) return dimensions;
  let next = strideOf(die) ?? element.size ?? Number.NaN;
  const fastestFirst = (isByColumn ? dimensions : dimensions.toReversed()).map((dimension) => {
    const stride = dimension.stride ?? next;
    next = stride * (typeof dimension.count === 'number' ? dimension.count : Number.NaN);
    return { ...dimension, stride };
  });
  return isByColumn ? fastestFirst : fastestFirst.toReversed();
}

function dimensionEntries(element: CType, { count, lower, stride }: Dimension): Entries {
  const isDense = stride === undefined || stride === element.size;
  const spacing = { lower, stride: isDense ? undefined : stride };
  return count instanceof Where
    ? { ...arrayEntries(element, undefined, spacing), length: count }
    : arrayEntries(element, count, spacing);
}

function whyUnreadable(child: Die): string | undefined {
  return child.tag === TAG.subrange_type
    ? whyUnsupported(child)
    : `ldb cannot follow its ${tagName(child.tag)}`;
}

export function arrayTypeEntries(reader: Reader, die: Die): Entries {
  const element = typeAttribute(reader, die);
  const refused = (reason: string): Entries => opaqueEntries(`${element} []`, reason);
  const children = [...die.children()];
  const reason = children.map(whyUnreadable).find(Boolean);
  if (reason) return refused(reason);
  if ((die.number(AT.ordering) ?? 0) > ORD.col_major) return refused('its order is not known');

  const given = children.map((child) => dimensionOf(reader, child));
  const dimensions = spaced(die, element, given);
  if (dimensions.some(({ stride = 0 }) => !Number.isInteger(stride) || stride < 0))
    return refused('its stride is not a whole, constant, positive number of bytes');
  const [outermost = { count: undefined, lower: 0, stride: undefined }, ...inner] = dimensions;
  const size = die.number(AT.byte_size);
  if (die.flag(AT.GNU_vector) && typeof outermost.count === 'number' && !outermost.stride) {
    const isPacked = size !== undefined && size < outermost.count * (element.size ?? 0);
    if (isPacked) return refused('its elements are less than a byte each');
    return vectorEntries(element, outermost.count, size);
  }
  const row = inner.reduceRight(
    (type, each) => lazyType(() => dimensionEntries(type, each)),
    element,
  );
  const entries = dimensionEntries(row, outermost);
  return size === undefined ? entries : { ...entries, size: BigInt(size) };
}
