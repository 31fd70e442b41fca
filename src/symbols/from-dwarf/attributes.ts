// Which attributes ldb understands on the entries that describe a value. An attribute that is in
// neither of these lists may change a value's size, layout, order or place, so the value that it
// bears on is not shown. The same goes for an attribute in a form that its reader does not expect.

import { hex } from '../../base/bytes.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { CONSTANTS } from '../dwarf/forms.ts';

const codes = (names: string): number[] =>
  names.split(' ').map((name) => AT[name as keyof typeof AT]);

/** Go's attributes, from DW_AT_go_kind on, describe its run-time types. */
const GO_ATTRIBUTES = Array.from({ length: 8 }, (_, i) => 0x2900 + i);

/** They name an entry, place it in the source, tie it to another, or say who may use it. An
 * alignment moves nothing that is already placed, and is read where it bears on a call. */
const HARMLESS = new Set([
  ...codes('name linkage_name MIPS_linkage_name description GNU_template_name GNU_odr_signature'),
  ...codes('decl_file decl_line decl_column start_scope GNU_annotation LLVM_tag_offset'),
  ...codes('sibling abstract_origin specification signature declaration containing_type'),
  ...codes('accessibility visibility external artificial mutable const_expr inline enum_class'),
  ...codes('export_symbols default_value is_optional variable_parameter GNU_locviews alignment'),
  ...GO_ATTRIBUTES,
]);

/** Of the attributes that are honoured, those that may be something else than a constant. */
const ANY_FORM = new Set(
  codes('type location const_value data_member_location count upper_bound GNU_vector use_location'),
);

/** A structure's size may be computed too, if a member has a variable length. */
const RECORD_TAGS: number[] = [TAG.structure_type, TAG.class_type, TAG.union_type];

const RECORD = 'byte_size calling_convention';
const POINTER = 'type byte_size address_class';
const OBJECT = 'type location const_value endianity';
const FIELD = 'type data_member_location data_bit_offset bit_offset bit_size byte_size endianity';

/** By tag. The readers of types and variables act on each of these. */
const HONOURED = new Map<number, number[]>(
  Object.entries({
    base_type: 'encoding byte_size bit_size bit_offset data_bit_offset endianity',
    enumeration_type: 'type encoding byte_size endianity',
    pointer_type: POINTER,
    reference_type: POINTER,
    rvalue_reference_type: POINTER,
    ptr_to_member_type: 'type byte_size use_location',
    structure_type: RECORD,
    class_type: RECORD,
    union_type: RECORD,
    array_type: 'type byte_size byte_stride bit_stride ordering GNU_vector',
    subrange_type: 'type lower_bound upper_bound count byte_stride bit_stride',
    member: `${FIELD} const_value`,
    inheritance: `${FIELD} virtuality`,
    variable: OBJECT,
    constant: OBJECT,
    formal_parameter: OBJECT,
  }).map(([tag, names]) => [TAG[tag as keyof typeof TAG], codes(names)]),
);

function nameIn(table: Record<string, number>, prefix: string, code: number): string {
  const name = Object.keys(table).find((key) => table[key] === code);
  return name ? `${prefix}_${name}` : `${prefix} ${hex(code)}`;
}

export const attributeName = (code: number): string => nameIn(AT, 'DW_AT', code);

export const tagName = (code: number): string => nameIn(TAG, 'DW_TAG', code);

/** The first attribute of an entry that keeps its value from being shown, if any does. */
export function unsupportedAttribute(die: Die): number | undefined {
  const honoured = HONOURED.get(die.tag) ?? [AT.type];
  const isReadable = (name: number): boolean =>
    ANY_FORM.has(name) ||
    CONSTANTS.has(die.attribute(name)?.form ?? 0) ||
    (name === AT.byte_size && RECORD_TAGS.includes(die.tag));
  return die.attributeNames.find(
    (name) => !HARMLESS.has(name) && !(honoured.includes(name) && isReadable(name)),
  );
}

/** The same, in words. */
export function whyUnsupported(die: Die): string | undefined {
  const name = unsupportedAttribute(die);
  return name === undefined ? undefined : `ldb cannot follow its ${attributeName(name)}`;
}
