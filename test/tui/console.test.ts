// The console and searching, in a real terminal.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { commands } from '../support/cli.ts';
import { at, compile, FIB, lineOf, writeFile } from '../support/programs.ts';
import { fullScreen, lacks } from '../support/terminal.ts';

const SMALL = { columns: 80, rows: 24 };
const [ESC, UP] = ['\x1b', '\x1b[A'];
const consoleRow = (ui) => ui.lines.findIndex((line) => line.includes('7 Console'));

test('the screen speaks plainly, and gives a stop one line', async (t) => {
  const ui = await fullScreen(t, [compile(FIB)], { columns: 120, rows: 35 });
  await ui.shows('ldb fib (not started) >');
  const fill = at(FIB, 'fill');
  await ui.type(`:b ${fill} if n == 10\r`, `breakpoint 1 at ${fill} in fib when n == 10`);
  await ui.type(':b main\r:u 2\r', /^disabled breakpoint 2 at fib.c:\d+ in main/m);
  await ui.type('r', new RegExp(`> run.*\nbreakpoint 1 when n == 10, in fib \\(${fill}\\).*\nldb`));
  await ui.type(':bt\r', `* 0 void fib(short n = 10) at ${fill}`);
  await ui.type('f', /^returned from fib, in main/m, lacks('reading…'));
  assert.doesNotMatch(ui.screen, /undone|disconnected|=>|\b(fib|main):\d/);
});

test('the console grows for an answer, shows its head, zooms and is searched', async (t) => {
  const lines = commands('b descend if n == 460', 'run');
  const ui = await fullScreen(t, [...lines, compile('shapes.c')], SMALL);
  await ui.shows('n = 460');
  const usual = consoleRow(ui);
  await ui.type(':bt 8\r', /^\* 0 int descend/m, /^ {2}7 int descend/m);
  assert.ok(consoleRow(ui) < usual);
  await ui.type('j', () => consoleRow(ui) === usual);
  await ui.type(':bt\r', /> bt *\n\* 0 int descend/, /↓ \d+ more/);
  await ui.type('7z', () => consoleRow(ui) === 1);
  await ui.type('/n = 49[05]', 'n = 495');
  assert.ok(ui.find('n = 495').cell.isInverse());
  await ui.type(`\x15ma+in\\(`, /41 int main/);
  await ui.type(`\x15when.*460${UP}`, 'breakpoint 1 when n == 460, in');
  await ui.type('\rp 6*7\r', '= 42');
  await ui.type(ESC, () => consoleRow(ui) === usual, 'q quit');
});

test('search follows each key, goes back on Esc, and survives any pattern', async (t) => {
  const filler = Array.from({ length: 60 }, (_, i) => `int filler${i};`).join('\n');
  const source = writeFile(
    'haystack.c',
    `int main(void) { return 0; }\n${filler}\nint cells[9] = {1}; /* needle */\n` +
      `${filler.replaceAll('filler', 'other')}\nint ${'a'.repeat(60)}b;\n`,
  );
  const ui = await fullScreen(t, [compile(source)], SMALL);
  await ui.type('/other4', 'other4;');
  await ui.type('\\d', 'other40;');
  await ui.type(ESC, 'int main', 'q quit');
  await ui.type('/cells[9', new RegExp(`${lineOf(source, 'needle')} +int cells`));
  await ui.type('] =\r/(((', 'not a whole regular expression');
  await ui.type('\x15(a+)+c', 'takes too long');
  await ui.type(`\x15^int (main|other59)\r`, 'other59;');
  await ui.type('m', 'int main');
});
