// Each attribute and operation that bears on a value is honoured, or the value says that it cannot
// be shown. The entries are written by hand, and the answers follow from DWARF 5's text.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import {
  block,
  data16,
  dwarfText,
  entry,
  expression,
  lebOffsetOf,
  offsetOf,
  shortOffsetOf,
} from '../support/dwarf.ts';
import { compile, writeFile } from '../support/programs.ts';

const DATA = `
  int numbers[12] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};
  unsigned char bytes[8] = {0x12, 0x34, 0xf6, 0x78, 0x3f, 0xc0, 0, 0};
  int main(void) { for (int i = 0; i < 3; i++) tick(); }
  int tick(void) { return 0; }`;

const REFUSED = /^<cannot be shown: .*>$/;
const UNKNOWN_PLACE = '<unknown location>';
const [FLOAT, SIGNED, UNSIGNED] = [4, 5, 7];
const [BIG, LITTLE] = [1, 2];
const OP = {
  addr: 0x03,
  deref: 0x06,
  const1s: 0x09,
  dup: 0x12,
  xderef: 0x18,
  minus: 0x1c,
  mul: 0x1e,
  plus: 0x22,
  plus_uconst: 0x23,
  lit0: 0x30,
  reg0: 0x50,
  piece: 0x93,
  deref_size: 0x94,
  push_object_address: 0x97,
  call2: 0x98,
  call4: 0x99,
  call_ref: 0x9a,
  bit_piece: 0x9d,
  implicit_value: 0x9e,
  stack_value: 0x9f,
  implicit_pointer: 0xa0,
  const_type: 0xa4,
  convert: 0xa8,
  GNU_variable_value: 0xfd,
};

const base = (name, byte_size, encoding, more = {}) =>
  entry('base_type', { name, byte_size, encoding, ...more });
const int = base('int', 4, SIGNED);
const address = (symbol) => [OP.addr, `.quad ${symbol}`];
const literal = (n) => OP.lit0 + n;
const at = (symbol, type, more = {}) => ({ type, location: expression(address(symbol)), ...more });
const computed = (type, ...items) => ({ type, location: expression(...items) });
const range = (attributes) => entry('subrange_type', attributes);
const array = (attributes, ...ranges) =>
  entry('array_type', { type: int, ...attributes }, ...ranges.map(range));
const record = (byte_size, ...members) => entry('structure_type', { byte_size }, ...members);
const member = (name, type, more = {}) => entry('member', { name, type, ...more });

/** `variables` gives the attributes of each by its name, or a whole entry. */
function open(t, variables, others = [], language = undefined) {
  const entries = Object.entries(variables).map(([name, each]) =>
    each.tag ? each : entry('variable', { name, external: 1, ...each }),
  );
  const sources = [
    writeFile('data.c', DATA),
    writeFile('dwarf.s', dwarfText([...entries, ...others], language)),
  ];
  return debug(t, compile(sources, 'gcc'), 'b tick', 'run');
}

test('bounds, strides and ordering', async (t) => {
  const three = entry('variable', at('numbers + 12', int));
  const d = await open(t, {
    shifted: at('numbers', array({}, { lower_bound: -2, upper_bound: 1 })),
    gapped: at('numbers', array({ byte_stride: 8 }, { count: 3 })),
    inBits: at('numbers', array({ bit_stride: 96 }, { count: 3 })),
    rows: at('numbers', array({}, { count: 2, byte_stride: 24 }, { count: 2 })),
    columns: at('numbers', array({ ordering: 1 }, { count: 2 }, { count: 3 })),
    counted: at('numbers', array({}, { count: three })),
    bounded: at('numbers', array({}, { lower_bound: 1, upper_bound: expression(literal(2)) })),
    padded: at('numbers', array({ byte_size: 16 }, { count: 3 })),
  });
  await d.expectValues({
    shifted: '{0, 1, 2, 3}',
    'shifted[-1]': '1',
    gapped: '{0, 2, 4}',
    'gapped[2]': '4',
    inBits: '{0, 3, 6}',
    rows: '{{0, 1}, {6, 7}}',
    columns: '{{0, 2, 4}, {1, 3, 5}}',
    'columns[1][2]': '5',
    counted: '{0, 1, 2}',
    bounded: '{0, 1}',
    'bounded[2]': '1',
    'sizeof padded': '16',
  });
  assert.equal(await d.text('whatis shifted'), 'int shifted[-2...1]');
  assert.match(await d.error('p *(gapped + 1)'), /has gaps/);
  assert.match(await d.error('p columns[0] = columns[1]'), /cannot be converted/);
});

test("an array's first index is its language's", async (t) => {
  const FORTRAN_90 = 8;
  const d = await open(t, { a: at('numbers', array({}, { upper_bound: 3 })) }, [], FORTRAN_90);
  await d.expectValues({ a: '{0, 1, 2}', 'a[3]': '2' });
});

test('byte order, widths and bit offsets', async (t) => {
  const short = base('unsigned short', 2, UNSIGNED);
  const big = base('unsigned short', 2, UNSIGNED, { endianity: BIG });
  const d = await open(t, {
    byType: at('bytes', big),
    byVariable: at('bytes', short, { endianity: BIG }),
    overridden: at('bytes', big, { endianity: LITTLE }),
    real: at('bytes + 4', base('float', 4, FLOAT, { endianity: BIG })),
    narrow: at('bytes + 1', base('twelve', 2, SIGNED, { bit_size: 12 })),
    negative: at('bytes + 2', base('five', 1, SIGNED, { bit_size: 5 })),
    members: at(
      'bytes',
      record(
        4,
        member('a', short, { endianity: BIG }),
        member('b', short, { data_bit_offset: 16 }),
        member('c', short, { data_member_location: expression(literal(1), OP.plus) }),
        member('d', short, { byte_size: 2, bit_size: 4, bit_offset: 0 }),
      ),
    ),
  });
  await d.expectValues({
    '/x byType': '0x1234',
    '/x byVariable': '0x1234',
    '/x overridden': '0x3412',
    'real * 2': '3',
    '/x narrow + 0': '0x634',
    negative: '-10',
    '/x members': '{a = 0x1234, b = 0x78f6, c = 0xf634, d = 0x3}',
  });
  // The nub, which is given these conditions if it can take them, must agree.
  await d.do('d *', 'b tick if byType == 0x1234 && narrow == 0x634');
  assert.equal((await d.stop('c')).reason, 'breakpoint');
  await d.do('d *', 'b tick if negative == -10');
  assert.equal((await d.stop('c')).reason, 'breakpoint');
});

test('constants of every form', async (t) => {
  const text = entry('array_type', { type: base('char', 1, 6) }, range({ count: 6 }));
  const d = await open(t, {
    negative: { type: base('__int128', 16, SIGNED), const_value: -5 },
    wide: { type: base('unsigned __int128', 16, UNSIGNED), const_value: data16(2n ** 100n) },
    real: { type: base('float', 4, FLOAT), const_value: block(0, 0, 0xc0, 0x3f) },
    word: { type: text, const_value: 'abc' },
    partial: { type: array({}, { count: 2 }), const_value: block(7, 0, 0, 0) },
    nonsense: { type: int, const_value: 'abc' },
    named: entry('constant', {
      name: 'named',
      type: entry('immutable_type', { type: int }),
      const_value: 9,
    }),
  });
  await d.expectValues({
    negative: '-5',
    wide: String(2n ** 100n),
    real: '1.5',
    word: '"abc"',
    partial: '{7, <optimized out>}',
    nonsense: UNKNOWN_PLACE,
    named: '9',
  });
});

test('operations that name other entries, typed operations and pieces', async (t) => {
  const double = entry('dwarf_procedure', { location: expression(OP.dup, OP.plus) });
  const pair = record(8, member('x', int), member('y', int, { data_member_location: 4 }));
  const target = entry(
    'variable',
    computed(pair, literal(4), OP.stack_value, OP.piece, 4, address('numbers + 20'), OP.piece, 4),
  );
  const three = entry('variable', at('numbers + 12', int));
  const loop = entry('dwarf_procedure', {});
  loop.attributes.location = expression(OP.call4, offsetOf(loop));
  const [bit, decimal] = [base('DW_ATE_signed_1', 1, SIGNED), base('_Decimal32', 4, 0x0f)];
  const pointer = (type, offset) =>
    computed(entry('pointer_type', { type }), OP.implicit_pointer, offsetOf(target), offset);
  const one = [OP.const_type, lebOffsetOf(decimal), 4, '.long 0x32800001'];
  const value = (type, ...items) => computed(type, ...items, OP.stack_value);
  const huge = base('__int128', 16, SIGNED);
  const d = await open(
    t,
    {
      called: value(
        int,
        literal(3),
        OP.call2,
        shortOffsetOf(double),
        OP.call4,
        offsetOf(double),
        OP.call_ref,
        offsetOf(double),
      ),
      endless: value(int, OP.call4, offsetOf(loop)),
      derived: value(int, OP.GNU_variable_value, offsetOf(three), literal(5), OP.mul),
      p: pointer(pair, 0),
      q: pointer(int, 4),
      extended: value(int, literal(1), OP.convert, lebOffsetOf(bit), OP.convert, lebOffsetOf(int)),
      moved: value(decimal, one),
      added: value(decimal, one, one, OP.plus),
      wideConstant: value(huge, OP.const1s, 0xfe),
      tooShort: value(huge, literal(0), literal(2), OP.minus),
      nibbles: computed(
        base('small', 1, UNSIGNED),
        address('bytes'),
        OP.bit_piece,
        4,
        4,
        literal(9),
        OP.stack_value,
        OP.bit_piece,
        4,
        0,
      ),
      halfKnown: computed(pair, literal(1), OP.stack_value, OP.piece, 4, 0xe5, OP.piece, 4),
      littered: computed(
        pair,
        address('numbers'),
        literal(1),
        OP.stack_value,
        OP.piece,
        4,
        OP.piece,
        4,
      ),
      otherSpace: computed(int, literal(1), address('numbers'), OP.xderef),
      afterRegister: computed(int, OP.reg0, literal(1)),
    },
    [double, target, three, loop, bit, decimal],
  );
  await d.expectValues({
    called: '24',
    endless: UNKNOWN_PLACE,
    derived: '15',
    p: '<synthetic pointer>',
    '*p': '{x = 4, y = 5}',
    'p->y + *q': '10',
    'q[-1]': '4',
    'q[1]': '<optimized out>',
    extended: '-1',
    moved: '1',
    added: UNKNOWN_PLACE,
    wideConstant: '-2',
    tooShort: '<optimized out>',
    '/x nibbles': '0x91',
    halfKnown: `{x = 1, y = ${UNKNOWN_PLACE}}`,
    littered: '{x = 1, y = <optimized out>}',
    otherSpace: UNKNOWN_PLACE,
    afterRegister: UNKNOWN_PLACE,
  });
});

test('what ldb cannot follow says so, and spoils nothing beside it', async (t) => {
  const descriptor = expression(OP.push_object_address, OP.deref);
  const types = {
    indirect: array({ data_location: descriptor }, { count: 2 }),
    allocatable: array({ allocated: descriptor }, { count: 2 }),
    associated: array({ associated: descriptor }, { count: 2 }),
    ranked: entry('array_type', { type: int, rank: descriptor }, entry('generic_subrange')),
    backwards: array({ byte_stride: -4 }, { count: 2 }),
    bitwise: array({ bit_stride: 3 }, { count: 2 }),
    strided: array({}, { count: 2, byte_stride: expression(literal(8)) }),
    moving: array({}, { lower_bound: expression(literal(1)), upper_bound: 2 }),
    biased: entry('subrange_type', { type: int, GNU_bias: 5 }),
    fixed: base('fixed', 4, 0x0d),
    scaled: base('scaled', 4, SIGNED, { binary_scale: -4 }),
    raised: base('raised', 4, SIGNED, { bit_size: 8, data_bit_offset: 8 }),
    sized: entry('base_type', { name: 'sized', encoding: SIGNED, byte_size: int }),
    middle: base('middle', 4, SIGNED, { endianity: 0x40 }),
    novel: base('novel', 4, SIGNED, { vendor: 1 }),
    text: entry('string_type', { byte_size: 4 }),
    set: entry('set_type', { type: int, byte_size: 4 }),
    dynamic: entry('dynamic_type', { type: int }),
    strange: entry(0x5abc, { type: int }),
  };
  const virtual = expression(OP.dup, OP.deref, literal(24), OP.minus, OP.deref, OP.plus);
  const d = await open(t, {
    ...Object.fromEntries(Object.entries(types).map(([name, type]) => [name, at('numbers', type)])),
    far: at('numbers', int, { segment: expression(literal(1)) }),
    spaced: at('numbers + 4', entry('pointer_type', { type: int, address_class: 2 })),
    mixed: at(
      'numbers',
      record(
        8,
        member('a', int, { vendor: 1 }),
        member('b', int, { data_member_location: 4 }),
        member('c', int, { data_member_location: virtual }),
        entry('variant_part'),
      ),
    ),
    many: at('numbers', entry('array_type', { type: types.dynamic }, range({ count: 2 }))),
    untyped: { location: expression(address('numbers')) },
    unspecified: at('numbers', entry('unspecified_type')),
  });
  const refused = '<cannot be shown: [^>]*>';
  await d.expectValues({
    ...Object.fromEntries(Object.keys(types).map((name) => [name, REFUSED])),
    far: '<cannot be shown: ldb cannot follow its DW_AT_segment>',
    '*spaced': REFUSED,
    mixed: new RegExp(`^\\{a = ${refused}, b = 1, c = ${refused}, ${refused}\\}$`),
    many: '<the size of an element is not known>',
    untyped: /^<bytes 00 00 00 00 01 00/,
    '((int[12])untyped)[5]': '5',
    unspecified: '<unknown type>',
  });
  for (const name of [...Object.keys(types), 'far', 'mixed.a']) {
    await d.error(`p ${name} + 1`);
    await d.error(`p ${name} = ${name}`);
  }
  await d.error('p &far');
});
