// Rust's expressions, against what the program itself makes of the same text.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { at, tool } from '../support/programs.ts';
import { compileRust, NEEDS_RUST, printedValues } from '../support/rust.ts';

const SOURCE = 'rust_control.rs';

const stoppedAt = (t, marker, ...flags) =>
  debug(t, compileRust(SOURCE, ...flags), `b ${at(SOURCE, marker)}`, 'run');

const truth = () => printedValues(tool(compileRust(SOURCE)), '=>');

test('expressions have the values that they have in the program', NEEDS_RUST, async (t) => {
  const d = await stoppedAt(t, 'shown');
  assert.ok(Object.keys(truth()).length > 70);
  await d.expectValues(truth());
  assert.equal(await d.text('p t.2 * 2'), 't.2 * 2: i64 = -6');
});

test('fields of variants, patterns, and C where it is not Rust', NEEDS_RUST, async (t) => {
  const d = await stoppedAt(t, 'shown');
  await d.expectValues({
    'some.0': '5',
    'shape.h': '4',
    'result.0': '4',
    'result.Ok.0': '4',
    'shape == Shape::Empty': 'false',
    'shape != Circle(_)': 'true',
    'colour == Red': 'false',
    't == (1, (2.5, "in"), -3)': 'true',
    'held.y': '-2',
    speaker: 'Green',
    'ORIGIN.x': '3',
    'byte + n': '210',
    '-1 < n': 'true',
    '1 << 40': '1099511627776',
    '&point': /^0x\w+$/,
    '*(&point as *const i32)': '1',
    '*(int *)&point': '1',
    'sizeof(point)': '8',
    '$_child(some, 0)': '5',
    '$pc == $pc': 'true',
  });
  assert.equal(await d.value('(int)abs(-4)'), '4');
});

test('what Rust would refuse or panic at is an error', NEEDS_RUST, async (t) => {
  const d = await stoppedAt(t, 'shown');
  const errors = {
    'byte + 100': /300 overflows u8/,
    'n - 11': /-1 overflows usize/,
    'n / 0': /division by zero/,
    'array[3]': /no element 3: it has 3/,
    'numbers[4]': /no element 4: it has 4/,
    '&numbers[2..5]': /2\.\.5 is not within 0\.\.4/,
    'ages["nobody"]': /no entry/,
    'none.unwrap()': /is not Some/,
    'result.Err.0': /is not Err/,
    'point.z': /Point has no field z/,
    'point == point': /== cannot be applied/,
    'yes + 1': /\+ cannot be applied to bool/,
    '1 < n < 3': /< cannot be applied to bool/,
    'n +': /expected an expression/,
    '300u8': /does not fit/,
    LIMIT: /may be .*geometry::LIMIT/,
    'geometry::inner::area(1, 2)': /cannot call Rust's functions/,
    'point.sum()': /cannot call Rust's functions/,
    'text = "other"': /cannot make text/,
    'byte = 256': /256 overflows u8/,
  };
  for (const [expression, pattern] of Object.entries(errors))
    assert.match(await d.error(`p ${expression}`), pattern, expression);
});

test('the program sees what is assigned', NEEDS_RUST, async (t) => {
  const d = await stoppedAt(t, 'shown');
  const assignments = [
    't.0 += 2',
    'numbers[2] = -5',
    'boxed.y = 8',
    'some = Some(6)',
    'colour = Red',
  ];
  await d.do(...assignments.map((each) => `p ${each}`), 'p result = Err(true)', 'd 1', 'c');
  await d.untilOutput('done');
  const seen = printedValues(d.output, '=>');
  const names = [
    't.0',
    'numbers[n / 5]',
    'boxed.y',
    'some.unwrap()',
    'colour as i32',
    'result.is_ok()',
  ];
  assert.deepEqual(
    names.map((name) => seen[name]),
    ['3', '-5', '8', '6', '0', 'false'],
  );
});

test('a name means the nearest thing that has it', NEEDS_RUST, async (t) => {
  const d = await debug(t, compileRust(SOURCE));
  const expected = [
    ['in area', { LIMIT: '99', 'super::LIMIT': '-7', 'self::LIMIT': '99' }],
    ['inner x', { x: '"inner"' }],
    ['shown', { x: '1.5' }],
    ['last x', { x: "'z'" }],
    ['in sum', { LIMIT: '-7', 'self.x': '3', 'inner::LIMIT': '99' }],
  ];
  assert.equal(await d.value('GREETING.len()'), '5');
  await d.do(...expected.map(([marker]) => `tbreak ${at(SOURCE, marker)}`));
  for (const [i, [, values]] of expected.entries()) {
    await d.do(i === 0 ? 'run' : 'c');
    await d.expectValues(values);
  }
});

test('ptype writes a definition', NEEDS_RUST, async (t) => {
  const d = await stoppedAt(t, 'shown');
  const lines = async (text) => (await d.text(`ptype ${text}`)).split(/\n */);
  assert.deepEqual(await lines('shape'), [
    'enum rust_control::Shape {',
    'Empty,',
    'Circle(f32),',
    'Rect { w: u16, h: u16 },',
    '}',
  ]);
  assert.deepEqual((await lines('Point')).slice(1), ['x: i32,', 'y: i32,', '}']);
  assert.deepEqual(await lines('Option<u8>'), ['enum Option<u8> {', 'None,', 'Some(u8),', '}']);
});

test('conditions and traces are in Rust', NEEDS_RUST, async (t) => {
  const conditions = {
    'i % 2 == 1 && i > 1': '3',
    'name == "ccc"': '2',
    'name.len() + 1 == 3': '1',
    'found == Some(7)': '1',
    'found.is_none() && i != 0': '2',
    'TICKS > 0': '1',
  };
  const d = await debug(t, compileRust(SOURCE));
  for (const [condition, i] of Object.entries(conditions)) {
    await d.do(`tbreak visit if ${condition}`, 'run');
    assert.equal(await d.value('i'), i, condition);
    await d.do('kill');
  }
  assert.match(await d.error('b visit if name.size == 1'), /no field size/);
  const reports = await d.do('trace visit name, found', 'trace Point::sum self', 'run');
  const traces = reports.flatMap(
    ({ record }) => record.values?.map(({ text }) => text).join(' ') ?? [],
  );
  assert.deepEqual(traces, [
    'Point { x: 3, y: 4 }',
    '"a" None',
    '"bb" Some(7)',
    '"ccc" None',
    '"dddd" None',
  ]);
});
