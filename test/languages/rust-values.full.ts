// Rust's values, against what the program itself prints with {:?}.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { at, scratch } from '../support/programs.ts';
import { compileRust, NEEDS_RUST, printedValues } from '../support/rust.ts';
import { rowsInside } from '../support/variable-rows.ts';

const SOURCE = 'rust_values.rs';

const stoppedAt = (t, marker, ...flags) =>
  debug(t, compileRust(SOURCE, ...flags), `b ${at(SOURCE, marker)}`, 'run');

/** Gives what the program prints when it goes on, and a debugger on a core from before that. */
async function coreAndTruth(t, ...flags) {
  const live = await stoppedAt(t, 'paused', ...flags);
  const core = join(scratch(), 'core');
  await live.exits(0, `gcore ${core}`, 'd 1', 'c');
  await live.untilOutput('1000000');
  const d = await debug(t, compileRust(SOURCE, ...flags), `core ${core}`);
  await d.do(`f ${(await d.functions()).indexOf('rust_values::main')}`);
  return { d, truth: printedValues(live.output, '=') };
}

test('values print as {:?} prints them', NEEDS_RUST, async (t) => {
  const { d, truth } = await coreAndTruth(t);
  assert.ok(Object.keys(truth).length > 80);
  await d.expectValues(truth);
});

test('with -O they are the same, or are said to be optimised out', NEEDS_RUST, async (t) => {
  const { d, truth } = await coreAndTruth(t, '-O');
  const kept = {};
  for (const [name, text] of Object.entries(truth))
    if (!(await d.value(name)).includes('<optimized out>')) kept[name] = text;
  t.diagnostic(`${Object.keys(kept).length} of ${Object.keys(truth).length} are whole`);
  assert.ok(Object.keys(kept).length > 60);
  await d.expectValues(kept);
});

test('types are written as Rust writes them', NEEDS_RUST, async (t) => {
  const d = await stoppedAt(t, 'paused');
  await d.do('up');
  const declarations = [
    'tuple: (u8, &str, f32)',
    'lone: (i32,)',
    'grid: [[u8; 2]; 3]',
    'unique: &mut [u16]',
    'results: [Result<i32, String>; 2]',
    'shared: Rc<RefCell<Option<i32>>>',
    'map: HashMap<String, i32>',
    'raw: *const rust_values::Point',
    'own_vec: rust_values::own::Vec<i32>',
  ];
  for (const each of declarations) assert.equal(await d.text(`whatis ${each.split(':')[0]}`), each);
  assert.equal(await d.text('p some'), 'some: Option<u8> = Some(5)');
});

test('formats and options apply inside values', NEEDS_RUST, async (t) => {
  const d = await stoppedAt(t, 'paused');
  await d.do('up');
  await d.expectValues({
    '/x numbers': '[0xa, 0x14, 0x1e]',
    '/x some': 'Some(0x5)',
    '/r slice': /^&\[i32\] \{ data_ptr: 0x\w+, length: 2 \}$/,
    '-elements 2 -- numbers': '[10, 20, ...]',
    '-pretty -- point': 'Point {\n  x: 1,\n  y: -2\n}',
  });
});

test('the variables view opens each into its children', NEEDS_RUST, async (t) => {
  const d = await stoppedAt(t, 'paused');
  await d.do('up');
  const expected = {
    tuple: ['0 = 1', '1 = "two"', '2 = 3.0'],
    list: ['0 = 1', '1 = Cons(2, Nil)'],
    boxed: ['x = 1', 'y = -2'],
    atomic: ['[0] = Point { x: 1, y: -2 }'],
  };
  for (const [name, rows] of Object.entries(expected))
    assert.deepEqual(await rowsInside(d, name), rows, name);
  assert.deepEqual((await rowsInside(d, 'padded')).sort(), ['[1] = 2', '[3] = 4']);
});

test('damage is marked, and nothing prints without end', NEEDS_RUST, async (t) => {
  const d = await stoppedAt(t, 'damaged');
  const wild = 'vector string text deque map sorted boxed counted object'.split(' ');
  await d.expectValues({
    ...Object.fromEntries(wild.map((name) => [name, /^<damaged or not constructed: [^>]*>$/])),
    scalars:
      '(<invalid bool 0x5a>, <invalid char 0x5a5a5a5a>, <invalid discriminant 0x5a>, ' +
      '<no variant has the discriminant 1515870810>)',
    not_text: '"a\\xFF" <damaged or not constructed: it is not UTF-8>',
    ring: 'Ring(RefCell { value: Some(<cycle>) })',
    long: /^Cons\(999, Cons\(998, .*, \.\.\.\)+$/,
    many: /^\[0, 1, 2, .* 99, \.\.\.\]$/,
  });
  const page = await rowsInside(d, 'many', { from: 999_998 });
  assert.deepEqual(page.slice(-2), ['[999998] = 999998', '[999999] = 999999']);
});
