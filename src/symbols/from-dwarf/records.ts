// DWARF's structures, unions and classes (§5.7) as type dictionaries.

import { Dict, type Entries, PsArray } from '../../ps/objects.ts';
import { AT, CC, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { parentOf } from '../dwarf/parents.ts';
import { type CType, checkDepth } from '../table/type.ts';
import {
  arrayEntries,
  lazyType,
  opaqueEntries,
  recordEntries,
  reversedType,
  unshowable,
} from '../table/type-entries.ts';
import { big } from '../table/view.ts';
import { Where } from '../table/where.ts';
import { tagName, whyUnsupported } from './attributes.ts';
import { accessOf } from './classes.ts';
import { recipeOf } from './locations.ts';
import { isLambda } from './names.ts';
import { familyOf, isByClang } from './producer.ts';
import type { Reader } from './reader.ts';
import { objectType } from './types.ts';
import { variantPartFields } from './variants.ts';

/** The children of a structure that take no room in it, besides those that are types. */
const WITHOUT_STORAGE: number[] = [
  TAG.typedef,
  TAG.template_alias,
  TAG.subprogram,
  TAG.variable,
  TAG.constant,
  TAG.friend,
  TAG.access_declaration,
  TAG.imported_declaration,
  TAG.imported_module,
  TAG.template_type_parameter,
  TAG.template_value_parameter,
  TAG.GNU_template_template_param,
  TAG.GNU_template_parameter_pack,
  TAG.LLVM_annotation,
  TAG.GNU_annotation,
];

const takesRoom = (child: Die): boolean =>
  !child.flag(AT.declaration) &&
  (child.tag === TAG.member ||
    !(WITHOUT_STORAGE.includes(child.tag) || tagName(child.tag).endsWith('_type')));

/** A member's offset, or the recipe for it; undefined if it depends on the object's contents, as a
 * virtual base's does. An expression is given the object's address, and adds the offset to it. */
function offsetOf(reader: Reader, die: Die): bigint | Where | undefined {
  const name = AT.data_member_location;
  if (!die.block(name)) return die.has(name) ? die.constant(name) : 0n;
  const operations = recipeOf(reader, die, name)?.constant ?? [];
  const shape = operations.map((operation) => operation.name).join(' ');
  if (['plus_uconst', 'const plus', ''].includes(shape)) return operations[0]?.operands[0] ?? 0n;
  if (!shape.endsWith(' plus') || shape.startsWith('dup')) return undefined;
  return new Where(reader.module, [{ operations: operations.slice(0, -1) }]);
}

/** Where the virtual table holds a virtual base's offset: so many bytes from the address that the
 * object has for the table (Itanium C++ ABI, §2.5.2). */
function virtualBaseSlot(reader: Reader, die: Die): bigint | undefined {
  const operations = recipeOf(reader, die, AT.data_member_location)?.constant ?? [];
  const shape = operations.map((operation) => operation.name).join(' ');
  const distance = operations[2]?.operands[0] ?? 0n;
  return shape === 'dup deref const minus deref plus' ? -distance : undefined;
}

/** A bit field's first bit, from its DW_AT_data_member_location. */
function firstBit(die: Die, type: CType, width: bigint): bigint {
  const old = die.constant(AT.bit_offset);
  if (old === undefined) return die.constant(AT.data_bit_offset) ?? 0n;
  // The older encoding counts from the most significant bit of a storage unit, and is negative
  // for a packed field that spills out of it.
  const fromTop = BigInt.asIntN(32, old);
  const unit = BigInt(die.number(AT.byte_size) ?? type.size ?? 0) * 8n;
  return die.unit.file.elf.littleEndian ? unit - fromTop - width : fromTop;
}

function whyUnreadable(die: Die, type: CType): string | undefined {
  if (die.tag !== TAG.member && die.tag !== TAG.inheritance)
    return `ldb cannot follow its ${tagName(die.tag)}`;
  const width = die.number(AT.bit_size);
  const size = width === undefined ? die.number(AT.byte_size) : undefined;
  const isInteger = type.is('integer', 'bool', 'enum', 'pointer');
  const isWhole = (width ?? (size ?? type.size ?? 0) * 8) === (type.size ?? 0) * 8;
  const isAligned = (die.number(AT.data_bit_offset) ?? 0) % 8 === 0;
  const fits =
    width !== undefined && isInteger ? width <= (type.size ?? 0) * 8 : isWhole && isAligned;
  return (
    whyUnsupported(die) ??
    (fits || type.is('opaque') ? undefined : 'it is not stored as its type is')
  );
}

/** g++ puts two underscores before the name of what a lambda has captured. */
function memberName(die: Die): string | undefined {
  const { name } = die;
  if (!name?.startsWith('__') || familyOf(die) !== 'c++' || isByClang(die)) return name;
  const owner = parentOf(die);
  return owner && isLambda(owner) ? name.slice(2) : name;
}

function fieldFrom(reader: Reader, die: Die, type: CType): Dict {
  const common = {
    name: memberName(die),
    offset: 0n,
    align: big(die.number(AT.alignment)),
    base: die.tag === TAG.inheritance || undefined,
    vtable: (die.flag(AT.artificial) && die.name?.startsWith('_vptr')) || undefined,
    access: accessOf(die),
  };
  const refused = (reason: string): Entries => ({ ...common, type: unshowable(type, reason).dict });
  // Older versions of rustc give no bits to a last member whose length is not in its type.
  const tail = die.number(AT.bit_size) === 0 && die.name && offsetOf(reader, die);
  if (typeof tail === 'bigint') return new Dict({ ...common, type: type.dict, offset: tail });
  const reason = whyUnreadable(die, type);
  if (reason) return new Dict(refused(reason));
  const virtual = die.flag(AT.virtuality) ? virtualBaseSlot(reader, die) : undefined;
  if (virtual !== undefined) return new Dict({ ...common, type: type.dict, virtual });
  const offset = offsetOf(reader, die);
  const width = type.is('integer', 'bool', 'enum', 'pointer')
    ? die.constant(AT.bit_size)
    : undefined;
  if (typeof offset !== 'bigint') {
    const place = width === undefined ? offset : undefined;
    return new Dict({ ...refused('its offset is not known'), place, declared: type.dict });
  }
  const bit = offset * 8n + firstBit(die, type, width ?? BigInt((type.size ?? 0) * 8));
  if (width === undefined) return new Dict({ ...common, type: type.dict, offset: bit >> 3n });
  const bits = { bitoffset: bit & 7n, bitsize: width, reversed: !!type.native || undefined };
  return new Dict({ ...common, type: (type.native ?? type).dict, offset: bit >> 3n, ...bits });
}

function elementOf(type: CType, depth = 0): CType {
  checkDepth(depth);
  return type.is('array') && !type.isVector ? elementOf(type.target, depth + 1) : type;
}

function withEnumsReversed(type: CType): CType {
  if (!elementOf(type).is('enum')) return type;
  if (type.is('enum')) return reversedType(type) ?? type;
  return lazyType(() => arrayEntries(withEnumsReversed(type.target), type.count));
}

/** Of a structure, or of one of its variants. `size` is the structure's. */
function fieldsOf(reader: Reader, die: Die, size = die.number(AT.byte_size)): PsArray {
  const members = [...die.children()].filter(takesRoom);
  const { types } = reader.module;
  // gcc lists no members for a typedef of a transparent union, such as a socket's address.
  if (
    members.length === 0 &&
    die.tag === TAG.union_type &&
    die.number(AT.byte_size) === die.unit.addressSize
  )
    return new PsArray([new Dict({ offset: 0n, type: types.pointerTo(types.named('void')).dict })]);
  const typeOf = (member: Die): CType =>
    member.holder(AT.type)
      ? objectType(reader, member)
      : lazyType(() => opaqueEntries('?', 'it has no type'));
  // Under scalar_storage_order, gcc marks the types of all scalar members but the enumerations.
  const isReversed = (member: Die): boolean =>
    !member.has(AT.endianity) && !!elementOf(typeOf(member)).native;
  const hasEnum = members.some((member) => elementOf(typeOf(member)).is('enum'));
  const adjusted = hasEnum && members.some(isReversed) ? withEnumsReversed : (type: CType) => type;
  const field = (member: Die): Dict => fieldFrom(reader, member, adjusted(typeOf(member)));
  const fields = (variant: Die): PsArray => fieldsOf(reader, variant, size);
  return new PsArray(
    members.flatMap((each) =>
      each.tag === TAG.variant_part
        ? variantPartFields(each, { size, field, fields })
        : field(each),
    ),
  );
}

/** By a class's DW_AT_calling_convention. */
const PASSING: Record<number, string> = { 4: 'reference', [CC.pass_by_value]: 'value' };

/** Of a structure that is defined, and not merely declared. */
export function recordTypeEntries(
  reader: Reader,
  die: Die,
  keyword: 'struct' | 'union',
  name: string | undefined,
): Entries {
  const size = die.constant(AT.byte_size);
  return {
    ...recordEntries(keyword, name),
    size,
    variable: size === undefined || undefined,
    extent: () => (die.block(AT.byte_size) ? recipeOf(reader, die, AT.byte_size) : undefined),
    fields: () => fieldsOf(reader, die),
    clang: () => isByClang(die) || undefined,
    irregular: () => (familyOf(die) === 'other' ? 'it is not a type of C' : undefined),
    passing: () => PASSING[die.number(AT.calling_convention) ?? 0],
  };
}
