// The built program, driven by keys in a real pseudo-terminal.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { commands, jsonLines, LDB } from '../support/cli.ts';
import { at, compile, FIB, lineOf, scratch, writeFile } from '../support/programs.ts';
import { fullScreen, inTerminal, lacks, quit } from '../support/terminal.ts';

const fib = compile(FIB);
const shapes = compile('shapes.c');
const current = (line) => new RegExp(`\\b${line}▶`);
const [F5, F10, UP, ESC] = ['\x1b[15~', '\x1b[21~', '\x1b[A', '\x1b'];

for (const [columns, rows] of [
  [80, 24],
  [160, 48],
  [200, 60],
]) {
  test(`break, step, call and unwind at ${columns}×${rows}`, async (t) => {
    const ui = await fullScreen(t, [fib], { columns, rows, env: { CI: 'true' } });
    await ui.shows(
      'Source',
      'Variables',
      'Stack',
      'Registers',
      'Breakpoints',
      'Console',
      'int main',
    );
    assert.equal(ui.emulator.buffer.active.type, 'alternate');
    const fill = lineOf(FIB, 'fill');
    await ui.type(`L${fill}\rb`, new RegExp(`● +${fill} `));
    await ui.type(F5, current(fill), /rip +0x5555\w+/, /n = 10/, /1 main/, '1 hit');
    const titles = () => ['Variables', 'Stack', 'Console'].map((title) => ui.find(title).y);
    const before = titles();
    await ui.type(`${F10}nn`, current(fill + 1), 'i = 3');
    assert.deepEqual(titles(), before);
    await ui.type('[', new RegExp(`${lineOf(FIB, 'call') + 2}▷`), 'argc = 1');
    await ui.type(
      ']:p fib(5)\r',
      '1 suspended call',
      'suspended call: fib(5)',
      '(stopped) >>',
      'n = 5',
    );
    await ui.type('U', 'unwound fib(5)', lacks('suspended call'), current(fill + 1));
    await ui.type(':d 1\rc', '1 1 2 3 5 8 13 21 34 55', 'exited with code 0');
    await ui.type('q');
    assert.equal((await ui.exited).exitCode, 0);
    assert.equal(ui.emulator.buffer.active.type, 'normal');
    assert.equal(ui.sent.split('\x1b[2J').length, 2, 'the screen is cleared only once');
  });
}

test('it follows resizes, says when it is too small, and restores the terminal if killed', async (t) => {
  const ui = await fullScreen(t, [fib]);
  ui.resize(30, 8);
  await ui.shows('too small');
  ui.resize(100, 30);
  await ui.shows('Source', () => ui.lines[29].includes('q quit'));
  await ui.end();
  const { modes, buffer } = ui.emulator;
  assert.deepEqual(
    [buffer.active.type, modes.mouseTrackingMode, modes.bracketedPasteMode, modes.wraparoundMode],
    ['normal', 'none', false, true],
  );
});

test('a step sends few bytes, and a key that changes nothing sends none', async (t) => {
  const ui = await fullScreen(t, [...commands(`tbreak ${at(FIB, 'fill')}`, 'run 20', 'n'), fib], {
    env: { LDB_THEME: 'dark' },
  });
  const fill = lineOf(FIB, 'fill');
  await ui.shows(current(fill + 1));
  const sizes = [];
  for (let i = 1; i <= 20; i++) {
    const start = ui.sent.length;
    await ui.type('n', current(fill + 1 - (i % 2)));
    sizes.push(Buffer.byteLength(ui.sent.slice(start)));
  }
  // A step that a busy machine slows also paints a notice, so the quickest steps are the measure.
  const usual = sizes.sort((a, b) => a - b)[5];
  assert.ok(usual < 560, `${usual} bytes`);
  await ui.type(':echo ready\r', /^ready/m, 'q quit');
  const idle = ui.sent.length;
  await ui.type('~~~q', 'and quit?');
  const rowsPainted = [...ui.sent.slice(idle).matchAll(/(\d+);\d+H/g)].map(([, row]) => +row);
  assert.deepEqual([...new Set(rowsPainted)], [48], 'only the question is painted');
});

test('the Variables pane opens, pages, marks and edits values', async (t) => {
  const ui = await fullScreen(t, [...commands(`b ${at('shapes.c', 'change')}`, 'run'), shapes]);
  await ui.shows('list->next->value = 22');
  await ui.type('2zjjjj\rjj\r', /▾ list/, /▾ next/, / {5}value = 22/);
  await ui.type('n', / {5}value = 23/);
  assert.ok(ui.find('23  ').cell.isBold());
  await ui.type('je255\r', / {5}value = 255/);
  await ui.type('x', 'value = 0xff');
  await ui.type('G@1000\r', '[3] = 9');
  await ui.type('G', '950 more');
  await ui.type('\r', '50 before', '[50] = 2500');
  await ui.type(':display hostile\r', /hostile = .*owned/);
  assert.doesNotMatch(ui.sent, /\]0;owned\p{Cc}/u);
});

test('the finder, search, conditions at the cursor, and instructions', async (t) => {
  const ui = await fullScreen(t, [shapes]);
  await ui.type('odscnd', /descend +function/);
  await ui.type('\rjin == 0\rr', 'when n == 0', /49\d more frames of descend/, '501 main');
  assert.equal(ui.find('return n ?').x, 14, 'a tab reaches the eighth column');
  assert.equal(
    ui.emulator.buffer.active
      .getLine(ui.find('日本語').y)
      .getCell(95)
      .getChars()
      .replace(/[├┤]/, '│'),
    '│',
  );
  await ui.type('/hostile\rp', /const char \* hostile = /);
  await ui.type('.a', /▶ cmp/, 'return n ?');
  await ui.type('?', 'Unwind the newest suspended call');
});

test('the prompt completes, edits, pastes and remembers', async (t) => {
  const options = { env: { XDG_STATE_HOME: scratch() } };
  const ui = await fullScreen(t, [shapes], options);
  await ui.type(`7b ${at('shapes.c', 'change')}\rrun\r`, '(stopped) >');
  await ui.type('p lis\t->ne\t->v\t\r', 'int list->next->value = 22');
  await ui.type('1 + junk\x17 2\x01p \r', 'int 1 +  2 = 3');
  await ui.type('\x1b[200~p 5 * 7\np 6 * 7\x1b[201~', '= 35', '> p 6 * 7');
  await ui.type('\rn\r\r', '= 42', current(lineOf('shapes.c', 'descend') + 1));
  await ui.type(`display cells[5]\r${ESC}`, /cells\[5\] = 25/, 'q quit');
  await quit(ui);

  const again = await fullScreen(t, [shapes], options);
  await again.shows('restored 1 breakpoint and 1 display');
  await again.type('r', 'cells[5] = 25');
  await again.type(':\x12lis\r', 'int list->next->value = 22');
  await again.type(`:${UP}${UP}`, '> display cells[5]');
});

test('the program has a terminal of its own, of the size of its pane', async (t) => {
  const ui = await fullScreen(t, [shapes, 'converse']);
  await ui.type('8r', 'size 95x31, name?', 'keys go to the program');
  await ui.type('quincy\r', 'hello quincy');
  const { x, y, cell } = ui.find('hello quincy');
  assert.deepEqual([x, y, cell.getFgColor()], [9, 6, 1]);
  await ui.type('\x03', /^interrupted, in /m, /\d converse/);
});

test('keys answer during a flood of output, and during a flood of events', async (t) => {
  const folder = scratch();
  const ui = await fullScreen(t, [shapes, 'flood'], { cwd: folder });
  await ui.type('r', /line \d{5}/);
  await ui.type('\x03', /^interrupted, in /m);
  await ui.type(`:trace ${at('shapes.c', 'forever')} n\r:run quietly\r`, 'afresh?');
  await ui.type('y', /\[1\] \d+\/s/, /\d{3} hits/);
  await ui.type('6P', 'paused');
  await ui.type('z/77\r', /(trace 1 n = \d*77\d* .*\n.*){9}/);
  await ui.type('E\r', /saved \d+ events/);
  const saved = jsonLines(readFileSync(join(folder, 'events.jsonl'), 'utf8'));
  assert.ok(saved.length >= 9 && saved.every(({ values }) => values[0].text.includes('77')));
  await ui.type('\x03', ' stopped ');
});

test('ASCII, no colour, rebound keys and the mouse', async (t) => {
  const config = scratch();
  writeFile('ldb/keys', '\ufeff# mine\r\nctrl-n  next\r\nX :p n * 100\r\nY nxet\r\n', config);
  const ui = await fullScreen(t, [fib], {
    env: { LANG: 'C', NO_COLOR: '1', XDG_CONFIG_HOME: config },
  });
  await ui.shows(/keys:4: nxet is not an action/);
  const { y } = ui.find('table[0] = ');
  await ui.type(`\x1b[<0;1;${y + 1}Mr`, /\d> +table\[0\]/);
  await ui.type('\x0eX', 'int n * 100 = 1000', `${lineOf(FIB, 'fill')}> `);
  assert.doesNotMatch(ui.sent, /[^\0-~]|\[(\d+;)*[349]\d(;\d+)*m/);
});

test('Ctrl-Z gives the shell its terminal, and fg takes it again', async (t) => {
  const ui = inTerminal(t, 'bash', ['--norc', '-i'], { env: { PS1: 'shell> ' } });
  t.after(() => ui.child.kill('SIGKILL'));
  await ui.type(`${process.execPath} ${LDB} ${fib}\r`, 'q quit');
  await ui.type('\x1a', 'Stopped', lacks('Source'));
  await ui.type('fg\r', 'Source');
  await ui.type('n', /\d▶/);
  await ui.type('q', 'and quit?');
  await ui.type('y', lacks('Source'), /shell> ?$/m);
  await ui.type('exit\r');
  await ui.exited;
});

test('line mode on a terminal prompts, shows source, and passes input on', async (t) => {
  const ui = inTerminal(t, process.execPath, [LDB, '--line', fib]);
  await ui.shows('ldb fib (disconnected) >');
  await ui.type('b fib\rrun\r', 'if (n > MOST)', 'ldb fib (stopped) >');
  await ui.type('p fib(3)\r', 'ldb fib (stopped) >>');
  await ui.type('\x04');
  assert.equal((await ui.exited).exitCode, 0);
});
