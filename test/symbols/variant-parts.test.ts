// Variant parts, in entries that are written by hand. The answers follow from DWARF 5, §5.7.10.

import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { block, data16, dwarfText, entry, expression } from '../support/dwarf.ts';
import { compile, writeFile } from '../support/programs.ts';

const DATA = `
  signed char rows[][4] = {{1, 10}, {-3, 11}, {5, 12}, {9, 13}, {7, 1, 14}, {7, 2, 15}};
  __int128 wide[2] = {(__int128)1 << 100, 16};
  int main(void) { return 0; }`;

const [SIGNED, OP_ADDR, LABEL, RANGE] = [5, 0x03, 0, 1];

const small = entry('base_type', { name: 'small', byte_size: 1, encoding: SIGNED });
const huge = entry('base_type', { name: 'huge', byte_size: 16, encoding: SIGNED });
const member = (name, offset, type = small) =>
  entry('member', { ...(name && { name }), type, data_member_location: offset });
const variant = (attributes, ...members) => entry('variant', attributes, ...members);
const record = (byte_size, ...members) => entry('structure_type', { byte_size }, ...members);
const variable = (name, address, type) =>
  entry('variable', { name, external: 1, type, location: expression(OP_ADDR, `.quad ${address}`) });

/** With its discriminant among its own members, as Ada has it. */
function withSharedTag() {
  const [kind, inner] = [member('kind', 0), member('inner', 1)];
  const nested = entry(
    'variant_part',
    { discr: inner },
    variant({ discr_value: 1 }, member('left', 2)),
    variant({ discr_value: 2 }, member('right', 2)),
  );
  const part = entry(
    'variant_part',
    { discr: kind },
    variant({}, member('other', 1)),
    variant({ discr_value: 1 }, member('one', 1)),
    // -3, and 4 to 6.
    variant({ discr_list: block(LABEL, 0x7d, RANGE, 4, 6) }, member('listed', 1)),
    variant({ discr_value: 7 }, inner, nested),
  );
  return record(4, kind, part);
}

/** With a nameless discriminant inside the part, as Rust has it. */
function withOwnTag(type, size, value) {
  const tag = member(undefined, 0, type);
  const only = variant({ discr_value: value }, member('only', size));
  return record(2 * size, entry('variant_part', { discr: tag }, tag, only));
}

test('a variant part shows the variant that its discriminant selects', async (t) => {
  const shared = withSharedTag();
  const untold = entry(
    'variant_part',
    {},
    variant({}, member('a', 0)),
    variant({}, member('b', 0)),
  );
  const entries = [
    ...[0, 1, 2, 3, 4, 5].map((i) => variable(`r${i}`, `rows + ${4 * i}`, shared)),
    // A compiler may write -3 as its bits.
    variable('negative', 'rows + 4', withOwnTag(small, 1, 253)),
    variable('unselected', 'rows', withOwnTag(small, 1, 253)),
    variable('large', 'wide', withOwnTag(huge, 16, data16(1n << 100n))),
    variable('untold', 'rows', record(4, untold)),
  ];
  const sources = [writeFile('data.c', DATA), writeFile('dwarf.s', dwarfText(entries))];
  const d = await debug(t, compile(sources, 'gcc'));
  await d.expectValues({
    r0: '{kind = 1, {one = 10}}',
    r1: '{kind = -3, {listed = 11}}',
    r2: '{kind = 5, {listed = 12}}',
    r3: '{kind = 9, {other = 13}}',
    r4: '{kind = 7, {inner = 1, {left = 14}}}',
    r5: '{kind = 7, {inner = 2, {right = 15}}}',
    'r5.right': '15',
    negative: '{{only = 11}}',
    unselected: '{<no variant has the discriminant 1>}',
    large: '{{only = 16}}',
    untold: '{<cannot be shown: nothing tells its variant>}',
  });
});
