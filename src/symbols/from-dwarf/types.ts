// DWARF's types as type dictionaries.

import { toUnsigned } from '../../base/bytes.ts';
import { F32, F64 } from '../../base/float/format.ts';
import { Dict, type Entries, PsArray } from '../../ps/objects.ts';
import { AT, ATE, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { decodeExpression } from '../dwarf/expression.ts';
import { usualSpelling } from '../table/c-types.ts';
import { type CType, typeOf } from '../table/type.ts';
import {
  arrayEntries,
  boolEntries,
  complexEntries,
  enumEntries,
  functionEntries,
  integerEntries,
  lazyType,
  opaqueEntries,
  pointerEntries,
  qualifiedEntries,
  realEntries,
  recordEntries,
  typedefEntries,
  voidEntries,
} from '../table/type-entries.ts';
import { big } from '../table/view.ts';
import { type Operation, Where } from '../table/where.ts';
import type { Reader } from './reader.ts';

const QUALIFIERS: Record<number, string> = {
  [TAG.const_type]: 'const',
  [TAG.volatile_type]: 'volatile',
  [TAG.restrict_type]: 'restrict',
  [TAG.atomic_type]: '_Atomic',
};

export const TAG_KEYWORDS: Record<number, 'struct' | 'union' | 'enum'> = {
  [TAG.structure_type]: 'struct',
  [TAG.class_type]: 'struct',
  [TAG.union_type]: 'union',
  [TAG.enumeration_type]: 'enum',
};

const POINTERS: number[] = [TAG.pointer_type, TAG.reference_type, TAG.rvalue_reference_type];

/** The type that an entry describes; a subprogram describes its function type. */
export function typeFrom(reader: Reader, die: Die): CType {
  const entries = (): Entries => {
    const actual = die.reference(AT.signature) ?? die;
    return { ...typeEntries(reader, actual), align: big(actual.number(AT.alignment)) };
  };
  return typeOf(reader.once(die, 'type', () => lazyType(entries).dict));
}

/** The type that an entry has. */
export function typeAttribute(reader: Reader, die: Die): CType {
  const type = die.holder(AT.type)?.reference(AT.type);
  return type ? typeFrom(reader, type) : reader.module.types.named('void');
}

function typeEntries(reader: Reader, die: Die): Entries {
  const size = die.number(AT.byte_size);
  const inner = (): CType => typeAttribute(reader, die);
  const qualifier = QUALIFIERS[die.tag];
  const keyword = TAG_KEYWORDS[die.tag];
  if (qualifier) return qualifiedEntries(qualifier, inner());
  if (POINTERS.includes(die.tag)) return pointerEntries(inner(), size ?? die.unit.addressSize);
  if (keyword) return taggedEntries(reader, die, keyword);
  switch (die.tag) {
    case TAG.base_type:
      return baseEntries(
        reader,
        usualSpelling(die.name ?? '?'),
        size ?? 0,
        die.number(AT.encoding),
      );
    case TAG.typedef:
      return typedefEntries(die.name ?? '?', inner());
    case TAG.array_type:
      return arrayTypeEntries(reader, die);
    case TAG.subroutine_type:
    case TAG.subprogram:
    case TAG.inlined_subroutine:
      return signatureEntries(reader, die);
    case TAG.unspecified_type:
      return voidEntries();
    default:
      return opaqueEntries(die.name ?? '?', size);
  }
}

function baseEntries(reader: Reader, name: string, size: number, encoding?: number): Entries {
  const { types } = reader.module;
  switch (encoding) {
    case ATE.boolean:
      return boolEntries(name, size);
    case ATE.signed:
    case ATE.signed_char:
      return integerEntries(name, size, true);
    case ATE.unsigned:
    case ATE.unsigned_char:
    case ATE.UTF:
      return integerEntries(name, size, false);
    case ATE.float: {
      const named = types.realFormat(name);
      const format = named?.size === size ? named.format : { 4: F32, 8: F64 }[size];
      return format ? realEntries(name, size, format) : opaqueEntries(name, size);
    }
    case ATE.complex_float: {
      // clang calls them all "complex".
      const names = [name.replace(/^complex /, ''), 'float', 'double', 'long double'];
      const part = names.find((each) => types.realFormat(each)?.size === size / 2);
      return part ? complexEntries(types.named(part)) : opaqueEntries(name, size);
    }
    default:
      return opaqueEntries(name, size);
  }
}

function taggedEntries(reader: Reader, die: Die, keyword: 'struct' | 'union' | 'enum'): Entries {
  const name = die.name === undefined ? undefined : `${keyword} ${die.name}`;
  const size = die.number(AT.byte_size);
  const declared = die.flag(AT.declaration);
  const definition = (): Dict | undefined =>
    declared && name ? reader.module.definitionOf(name)?.dict : undefined;
  if (keyword === 'enum') return { ...enumTypeEntries(reader, die, name), definition };
  if (declared) return { ...recordEntries(keyword, name), definition };
  const isField = (child: Die): boolean =>
    (child.tag === TAG.member || child.tag === TAG.inheritance) && !child.flag(AT.declaration);
  const fields = (): PsArray =>
    new PsArray([...die.children()].filter(isField).map((child) => fieldFrom(reader, child)));
  const clang = (): true | undefined =>
    die.unit.root().string(AT.producer)?.includes('clang') || undefined;
  return { ...recordEntries(keyword, name, size), fields, clang };
}

function enumTypeEntries(reader: Reader, die: Die, name: string | undefined): Entries {
  const size = die.number(AT.byte_size) ?? 4;
  const children = [...die.children()].filter((child) => child.tag === TAG.enumerator);
  const values = children.map((child) => constantValue(child) ?? 0n);
  const base = die.reference(AT.type);
  const signed =
    base && base.tag !== TAG.enumeration_type
      ? typeFrom(reader, base).isSigned
      : values.some((value) => value < 0n);
  const fit = signed ? BigInt.asIntN : BigInt.asUintN;
  const enumerators = children.map((child, i) => ({
    name: child.name ?? '?',
    value: fit(Math.min(size, 16) * 8, values[i] ?? 0n),
  }));
  return enumEntries({ name, size, signed, enumerators });
}

/** DW_AT_const_value as the integer whose bytes it is. */
export function constantValue(die: Die): bigint | undefined {
  const constant = die.constant(AT.const_value);
  if (constant !== undefined || !die.has(AT.const_value)) return constant;
  const block = die.block(AT.const_value);
  const bytes =
    block?.bytes(block.end - block.at) ?? Buffer.from(`${die.string(AT.const_value)}\0`);
  return toUnsigned(bytes, die.unit.file.elf.littleEndian);
}

function fieldFrom(reader: Reader, die: Die): Dict {
  const type = typeAttribute(reader, die);
  const block = die.block(AT.data_member_location); // DWARF 2 has an expression that adds it
  const computed = block && decodeExpression(block, die.unit.addressSize, die.unit)[0]?.operands[0];
  const offset = computed ?? die.constant(AT.data_member_location) ?? 0n;
  const common = { name: die.name, type: type.dict, align: big(die.number(AT.alignment)) };
  const width = die.constant(AT.bit_size);
  if (width === undefined) return new Dict({ ...common, offset });

  let bit = offset * 8n + (die.constant(AT.data_bit_offset) ?? 0n);
  const old = die.constant(AT.bit_offset);
  if (old !== undefined) {
    // The older encoding counts from the most significant bit of a storage unit, and is negative
    // for a packed field that spills out of it.
    const fromTop = BigInt.asIntN(32, old);
    const unit = BigInt(die.number(AT.byte_size) ?? type.size ?? 0) * 8n;
    bit += die.unit.file.elf.littleEndian ? unit - fromTop - width : fromTop;
  }
  return new Dict({ ...common, offset: bit >> 3n, bitoffset: bit & 7n, bitsize: width });
}

const step = (name: string, ...operands: bigint[]): Operation => ({ name, operands });

/** Turns the recipe for where a variable is into one for what it holds. */
function fetching(operations: Operation[], size: number): Operation[] {
  const last = operations.at(-1);
  const rest = operations.slice(0, -1);
  if (last?.name === 'stack_value') return rest;
  if (last?.name === 'reg') return [...rest, step('breg', ...last.operands, 0n)];
  return [...operations, step('deref', BigInt(size))];
}

/** A dimension's count, or the recipe for it. gcc gives the last index, and clang the count. */
function dimension(reader: Reader, die: Die): number | Where | undefined {
  const name = die.has(AT.count) ? AT.count : AT.upper_bound;
  const extra = name === AT.count ? 0n : 1n;
  if (!die.has(name)) return undefined;
  const variable = die.reference(name);
  const constant = variable ? constantValue(variable) : die.constant(name);
  if (constant !== undefined) {
    return Math.max(0, Number(BigInt.asIntN(die.unit.addressSize * 8, constant + extra)));
  }
  const recipe = variable ? reader.where(variable, AT.location) : reader.where(die, name);
  const size = variable && (typeAttribute(reader, variable).size ?? die.unit.addressSize);
  const alternatives = (recipe?.alternatives ?? []).map((each) => ({
    ...each,
    operations: [
      ...(size ? fetching(each.operations, size) : each.operations),
      step('plus_uconst', extra),
    ],
  }));
  return new Where(reader.module, alternatives);
}

function arrayTypeEntries(reader: Reader, die: Die): Entries {
  const subranges = [...die.children()].filter((child) => child.tag === TAG.subrange_type);
  const [outermost, ...inner] = subranges.map((subrange) => dimension(reader, subrange));
  const entries = (element: CType, count: number | Where | undefined): Entries =>
    count instanceof Where
      ? { ...arrayEntries(element, undefined), length: count }
      : arrayEntries(element, count);
  const element = inner.reduceRight(
    (type, count) => lazyType(() => entries(type, count)),
    typeAttribute(reader, die),
  );
  return { ...entries(element, outermost), vector: die.flag(AT.GNU_vector) || undefined };
}

function signatureEntries(reader: Reader, die: Die): Entries {
  // A clone's own parameters may be fewer than the function's, and in another order.
  const origin = die.reference(AT.abstract_origin) ?? die;
  const children = [...origin.children()];
  const parameters = children.filter((child) => child.tag === TAG.formal_parameter);
  return functionEntries({
    result: typeAttribute(reader, die),
    parameters: parameters.map((parameter) => typeAttribute(reader, parameter)),
    variadic: children.some((child) => child.tag === TAG.unspecified_parameters),
    prototyped: !!die.holder(AT.prototyped)?.flag(AT.prototyped),
  });
}
