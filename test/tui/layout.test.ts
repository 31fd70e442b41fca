// Arranging the panes: in a real terminal, over every size, and in the file that remembers it.

import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { Keymap, PANE_NAMES } from '../../src/tui/keymap/keymap.ts';
import { USUAL } from '../../src/tui/screen/arrangement.ts';
import { Arranger } from '../../src/tui/screen/arranger.ts';
import { layOut, SMALLEST } from '../../src/tui/screen/layout.ts';
import { StoredLayout } from '../../src/tui/screen/stored-layout.ts';
import { commands } from '../support/cli.ts';
import { at, compile, FIB, lineOf, scratch, writeFile } from '../support/programs.ts';
import { fullScreen, lacks } from '../support/terminal.ts';

const fib = compile(FIB);
const [UP, LEFT] = ['\x1b[A', '\x1b[D'];

test('panes are resized, hidden and moved, and are so the next time', async (t) => {
  const options = { columns: 120, rows: 35, env: { XDG_STATE_HOME: scratch() } };
  const ui = await fullScreen(t, [fib], options);
  const where = (title, on = ui) => {
    const y = on.lines.findIndex((line) => line.includes(`─ ${title} `));
    return { x: on.lines[y]?.indexOf(`─ ${title} `), y };
  };
  const { x, y } = where('3 Stack');
  await ui.type('2+++', () => where('3 Stack').y === y + 3);
  await ui.type('<<', () => where('3 Stack').x === x - 4);
  await ui.type('4X', '4 brings it back', lacks('4 Registers'));
  await ui.type('X', 'the Source pane cannot be hidden');
  await ui.type(`3R${UP}`, 'arrange Stack', () => where('3 Stack').y === 1);
  await ui.type(`\r6Rs${LEFT}\r1`, 'q quit', () => where('6 Events').x === 0);
  const titles = ['1 Source', '2 Variables', '3 Stack', '5 Breakpoints', '6 Events', '7 Console'];
  const arranged = titles.map((title) => where(title));
  await ui.type('q');
  await ui.exited;

  const again = await fullScreen(t, [fib], options);
  assert.deepEqual(
    titles.map((title) => where(title, again)),
    arranged,
  );
  assert.doesNotMatch(again.screen, /Registers/);
  await again.type('4', '4 Registers');
  await again.type('=', () => where('3 Stack', again).x === x && where('3 Stack', again).y === y);
});

for (const [columns, rows] of [
  [80, 24],
  [200, 50],
]) {
  test(`source and disassembly stand side by side at ${columns}×${rows}`, async (t) => {
    const ui = await fullScreen(t, [...commands(`b ${at(FIB, 'fill')}`, 'run'), fib], {
      columns,
      rows,
    });
    const arrow = () => /│.(\S+)▶ [a-z]/.exec(ui.screen)?.[1];
    await ui.shows(`${lineOf(FIB, 'fill')}▶`);
    await ui.type('|', /Source.*Disassembly fib/, `${lineOf(FIB, 'fill')}▶`, 'Console', arrow);
    const before = arrow();
    await ui.type('S', () => arrow() && arrow() !== before);
    await ui.type(`L${lineOf(FIB, 'call') + 2}\r`, 'Disassembly main');
    await ui.type('|', lacks('Disassembly'));
    await ui.type(`SL${lineOf(FIB, 'call') + 2}\r|`, 'Disassembly main');
  });
}

test('a damaged layout is set aside with a word, and the usual one is shown', async (t) => {
  const path = writeFile('ldb/layout.json', '{"version": 1, "hidden": ["Console"]}');
  const ui = await fullScreen(t, [fib], { env: { XDG_STATE_HOME: dirname(dirname(path)) } });
  await ui.shows('the saved layout is damaged', '7 Console', '4 Registers');
  assert.match(readdirSync(dirname(path)).join(), /layout\.json\.damaged-/);
});

test('the file may come from any editor, and that of a newer ldb is left alone', () => {
  const read = (contents) => {
    const warnings = [];
    const path = writeFile('layout.json', contents);
    const stored = new StoredLayout((text) => warnings.push(text), path);
    return { path, stored, hidden: stored.read().hidden, warnings };
  };
  const sound = '\ufeff{"version": 1,\r\n"hidden": ["Stack"]}\r\n';
  for (const contents of [sound, Buffer.from(sound, 'utf16le')])
    assert.deepEqual(read(contents).hidden, ['Stack']);
  const faults = ['"rightWidth": 1', '"columns": [[], []]', '"hiden": []', '"hidden": ["Stak"]'];
  for (const text of ['', 'null', ...faults.map((each) => `{"version":1,"hidden":[],${each}}`)])
    assert.match(read(text).warnings.join(), /damaged/, text);
  const newer = read('{"version": 2}');
  newer.stored.write(USUAL);
  assert.match(newer.warnings.join(), /a newer ldb wrote it/);
  assert.equal(readFileSync(newer.path, 'utf8'), '{"version": 2}');
});

test('whatever is done, the panes tile the screen, and the arrangement can be read back', () => {
  const size = fc.record({
    columns: fc.integer({ min: SMALLEST.columns, max: 220 }),
    rows: fc.integer({ min: SMALLEST.rows, max: 60 }),
  });
  const key = fc.constantFrom(...'Up Down Left Right t s + + - < > X |'.split(' '));
  const steps = fc.array(fc.tuple(fc.constantFrom(...PANE_NAMES), key), { size: 'medium' });
  const path = writeFile('layout.json', '');
  const property = fc.property(size, size, steps, fc.nat(40), (first, second, keys, wanted) => {
    const asked = [];
    const ask = (question) => asked.push(question);
    const host = { keymap: new Keymap(), size: first, ask, choose() {}, notify() {} };
    const arranger = new Arranger(host, { read: () => USUAL, write() {} });
    for (const [name, each] of keys) {
      host.chosen = name;
      arranger.reveal(name);
      arranger.actions.arrange();
      asked.at(-1).intercept(each);
    }
    const stored = new StoredLayout(assert.fail, path);
    stored.write(arranger.arrangement);
    const slots = layOut(second, stored.read(), { consoleHeight: wanted });
    const cells = new Uint8Array(second.columns * (second.rows - 2));
    for (const { x, y, width, height } of slots) {
      assert.ok(height >= 3 && width >= 9, `${width}×${height}`);
      for (let row = y - 1; row < y - 1 + height; row++)
        for (let at = Math.max(x - 1, 0); at < x + width; at++) cells[row * second.columns + at]++;
    }
    assert.ok(cells.every((count) => count === 1));
    assert.ok(slots.some(({ panes }) => panes.join() === 'Console'));
    assert.ok(slots.some(({ panes }) => panes.includes('Source')));
  });
  fc.assert(property, { seed: 17, numRuns: 400 });
});
