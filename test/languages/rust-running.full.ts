// Breakpoints, steps and panics in Rust programs, and programs that are partly C.

import assert from 'node:assert/strict';
import { renameSync } from 'node:fs';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { at, compile, lineOf } from '../support/programs.ts';
import { compileRust, NEEDS_RUST } from '../support/rust.ts';

const SOURCE = 'rust_control.rs';
const line = (marker) => lineOf(SOURCE, marker);

for (const flags of [[], ['-O']]) {
  const built = () => compileRust(SOURCE, ...flags);
  const how = flags[0] ?? 'unoptimised';

  test(`start finds the user's main, where the stack ends (${how})`, NEEDS_RUST, async (t) => {
    const d = await debug(t, built());
    assert.match(await d.text('list'), /fn main\(\)/);
    await d.do('start');
    assert.equal((await d.functions()).at(-1), 'rust_control::main');
    assert.equal((await d.frames()).at(-1).line, line('main begins'));
  });

  test(`a panic stops in the user's frame (${how})`, NEEDS_RUST, async (t) => {
    const d = await debug(t, built());
    for (const [mode, marker, code] of [
      ['index', 'out of bounds', 101],
      ['unwrap', 'unwrap', 101],
      ['caught', 'caught', 0],
    ]) {
      const { reason, frame } = await d.stop(`run ${mode}`);
      assert.deepEqual([reason, frame.line], ['panic', line(marker)], mode);
      assert.equal(await d.line('event'), line(marker));
      if (mode === 'index' && flags.length === 0) await d.expectValues({ list: '[8]', i: '5' });
      await d.exits(code, 'c');
    }
    await d.exits(101, 'set rust-panics pass', 'run index');
  });
}

test('a function is found by its name, or by a tail of its path', NEEDS_RUST, async (t) => {
  const d = await debug(t, compileRust(SOURCE));
  const stops = [
    // Vec::new is called first.
    ['new', 'rust_control::geometry::Point::new'],
    ['inner::area', 'rust_control::geometry::inner::area'],
    ['Speak::speak', '<rust_control::Colour as rust_control::Speak>::speak'],
    ['crate::geometry::Point::sum', 'rust_control::geometry::Point::sum'],
    ['twice', 'rust_control::twice<u8>'],
    [undefined, 'rust_control::twice<&str>'],
  ];
  await d.do('start', ...stops.flatMap(([name]) => (name ? `b ${name}` : [])));
  for (const [, name] of stops) assert.equal((await d.stop('c')).frame.function, name);
  assert.match(
    await d.text('f'),
    / fn rust_control::twice<&str>\(item: &str = "s"\) -> \(&str, &str\)$/,
  );
  assert.match(
    await d.text('info functions ^rust_control::twice<u8>'),
    /: fn rust_control::twice<u8>\(u8\) -> \(u8, u8\);/,
  );
});

test("step passes through the library, to the user's own code", NEEDS_RUST, async (t) => {
  const d = await debug(t, compileRust(SOURCE), 'start');
  const lines = [];
  while (lines.at(-1) !== line('in closure')) {
    const { frame } = await d.stop('step');
    assert.match(frame.file, /rust_control\.rs$/);
    lines.push(frame.line);
    assert.ok(lines.length < 20, `${lines}`);
  }
  const markers = ['new list', 'push', 'call area', 'in area', 'map', 'in closure'];
  const wanted = markers.map(line);
  assert.deepEqual([...new Set(lines.filter((each) => wanted.includes(each)))], wanted);
  assert.equal(await d.value('item * 2'), '8');
});

test('each frame of a mixed program has its own language', NEEDS_RUST, async (t) => {
  const built = compileRust('rust_mixed.rs', '--crate-type=staticlib');
  renameSync(built, `${built}.a`);
  const program = compile(['rust_mixed.c', `${built}.a`], 'gcc -g -Wl,--gc-sections');
  const d = await debug(t, program, `b ${at('rust_mixed.c', 'in C')}`, 'run');
  await d.expectValues({ '*span': '{low = 10, high = 210}', '1 < 2': '1', LAST: 'Some(200)' });
  await d.do('up');
  await d.expectValues({ span: 'Span { low: 10, high: 210 }', '1 < 2': 'true', '!by': '55' });
  assert.equal((await d.stop('finish')).returned.text, 'Span { low: 100, high: 210 }');
  await d.exits(0, 'c');
});
