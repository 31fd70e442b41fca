// A small DWARF 5 writer, for entries that no compiler at hand writes. It gives assembler text for
// a 64-bit machine. Its numbers are written out here, apart from those in src.

const TAGS = {
  array_type: 0x01,
  enumeration_type: 0x04,
  member: 0x0d,
  pointer_type: 0x0f,
  compile_unit: 0x11,
  string_type: 0x12,
  structure_type: 0x13,
  typedef: 0x16,
  variant: 0x19,
  inheritance: 0x1c,
  set_type: 0x20,
  subrange_type: 0x21,
  base_type: 0x24,
  constant: 0x27,
  enumerator: 0x28,
  variant_part: 0x33,
  variable: 0x34,
  dwarf_procedure: 0x36,
  unspecified_type: 0x3b,
  generic_subrange: 0x45,
  dynamic_type: 0x46,
  immutable_type: 0x4b,
};

const ATTRIBUTES = {
  location: 0x02,
  name: 0x03,
  ordering: 0x09,
  byte_size: 0x0b,
  bit_offset: 0x0c,
  bit_size: 0x0d,
  language: 0x13,
  discr: 0x15,
  discr_value: 0x16,
  const_value: 0x1c,
  lower_bound: 0x22,
  bit_stride: 0x2e,
  upper_bound: 0x2f,
  address_class: 0x33,
  count: 0x37,
  data_member_location: 0x38,
  discr_list: 0x3d,
  encoding: 0x3e,
  external: 0x3f,
  segment: 0x46,
  type: 0x49,
  allocated: 0x4e,
  associated: 0x4f,
  data_location: 0x50,
  byte_stride: 0x51,
  binary_scale: 0x5b,
  endianity: 0x65,
  data_bit_offset: 0x6b,
  rank: 0x71,
  GNU_bias: 0x2305,
  vendor: 0x3abc,
};

const FORMS = { string: 0x08, block: 0x09, sdata: 0x0d, ref4: 0x13, exprloc: 0x18, data16: 0x1e };

let labels = 0;

/** An attribute's value is a string, a number, another entry, or what the functions below give. */
export const entry = (tag, attributes = {}, ...children) => ({
  tag,
  attributes,
  children,
  label: `.Lentry${labels++}`,
});

const counted = (form, lines) => ({ form, lines: ['.uleb128 2f - 1f', '1:', ...lines, '2:'] });

const directive = (item) => (typeof item === 'number' ? `.byte ${item}` : item);

/** Each item is a byte, or a line of assembler. */
export const expression = (...items) => counted('exprloc', items.flat().map(directive));

export const block = (...bytes) => counted('block', bytes.map(directive));

export const data16 = (value) => ({ form: 'data16', lines: [`.octa ${value}`] });

/** Operands of an expression that name an entry, by its offset. There is only one unit. */
export const offsetOf = ({ label }) => `.long ${label} - .Lunit`;
export const shortOffsetOf = ({ label }) => `.short ${label} - .Lunit`;
export const lebOffsetOf = ({ label }) => `.uleb128 ${label} - .Lunit`;

function encoded(value) {
  if (typeof value === 'string') return { form: 'string', lines: [`.asciz "${value}"`] };
  if (typeof value !== 'object') return { form: 'sdata', lines: [`.sleb128 ${value}`] };
  return value.tag ? { form: 'ref4', lines: [offsetOf(value)] } : value;
}

/** A unit with these entries at its top level, and with every entry that they refer to. */
export function dwarfText(entries, language = 0x1d) {
  const [abbreviations, information] = [[], []];
  const topLevel = new Set(entries);
  const nested = new Set();
  const begin = ({ tag, attributes, label }, hasChildren) => {
    const values = Object.entries(attributes).map(([name, value]) => [name, encoded(value)]);
    const shapes = values.map(([name, { form }]) => `${ATTRIBUTES[name]}, ${FORMS[form]}, `);
    const code = abbreviations.length + 1;
    abbreviations.push(
      `.uleb128 ${code}, ${TAGS[tag] ?? tag}, ${+hasChildren}, ${shapes.join('')}0, 0`,
    );
    information.push(`${label}:`, `.uleb128 ${code}`, ...values.flatMap(([, { lines }]) => lines));
    for (const value of Object.values(attributes)) if (value.tag) topLevel.add(value);
  };
  const write = (each) => {
    for (const child of each.children) nested.add(child);
    begin(each, each.children.length > 0);
    for (const child of each.children) write(child);
    if (each.children.length > 0) information.push('.byte 0');
  };
  begin(entry('compile_unit', { name: 'written.c', language }), true);
  for (const each of topLevel) if (!nested.has(each)) write(each);
  return [
    '.section .note.GNU-stack, ""',
    '.section .debug_abbrev, ""',
    '.Labbreviations:',
    ...abbreviations,
    '.byte 0',
    '.section .debug_info, ""',
    '.Lunit: .long .Lunit_end - .Lunit - 4',
    '.short 5',
    '.byte 1, 8',
    '.long .Labbreviations',
    ...information,
    '.byte 0',
    '.Lunit_end:\n',
  ].join('\n');
}
