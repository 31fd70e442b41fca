// Typing to the program, pasting, copying, building and help, in a real terminal.

import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { commands } from '../support/cli.ts';
import { at, compile, FIB, lineOf, scratch, tool, writeFile } from '../support/programs.ts';
import { fullScreen, lacks } from '../support/terminal.ts';

const SIZE = { columns: 120, rows: 35 };
const [ESC, F2, F7, F8] = ['\x1b', '\x1bOQ', '\x1b[18~', '\x1b[19~'];
const pasted = (...lines) => `\x1b[200~${lines.join('\n')}\x1b[201~`;

test('a program that waits says how to type to it, and its text never becomes keys', async (t) => {
  const lines = commands(`b ${at('stray-keys.c', 'heard')}`);
  const ui = await fullScreen(t, [...lines, compile('stray-keys.c')], SIZE);
  await ui.type('r', 'name?', /press 8 to type to/);
  await ui.type('8Bob\r', 'lines = 0', 'gives the keys back');
  await ui.type(' quit  ry\rqu', 'to the program: qu');
  await ui.type(ESC, 'q quit');
  await ui.type('c', 'heard 1: Bob', 'lines = 1');
  await ui.type(':d 1\rc', 'heard 2:  quit  ry', /press 8/);
  await ui.type('8bye\r', 'the program has ended');
  await ui.type('qr', 'to the program: qr');
  // These come while the program is still being started.
  await ui.type(ESC, 'q quit');
  await ui.type('rquince\r', 'heard 1: quince');
});

test('blocks are typed or pasted, and a paste does not resume from a crash', async (t) => {
  const gate = writeFile('gate', '');
  const ui = await fullScreen(t, [compile('stray-keys.c'), gate], SIZE);
  await ui.type(':define bye\rquit\r', 'end finishes the block', lacks('quit?'));
  await ui.type(ESC, 'the block was abandoned', 'q quit');
  await ui.type(':if 1\rp 6 * 7\r', /^ {2}> p 6 \* 7/m);
  assert.doesNotMatch(ui.screen, /= 42/);
  await ui.type('end\r', '= 42', 'q quit');
  const block = [`b ${at('stray-keys.c', 'after')}`, 'define big', '  p a * 100', 'end', ''];
  await ui.type(
    pasted(...block, 'run', 'big', 'c', 'c', 'kill', 'p a'),
    'a * 100 = 300',
    'SIGSEGV',
  );
  await ui.shows('dropped c', 'the rest of the paste: 1 line', /> p a *│/);
  await ui.type('\r', 'int a = 6');
});

test('a value, a line and the stack are copied whole, and the mouse is released', async (t) => {
  const lines = commands(`b ${at('shapes.c', 'descend')}`, 'run', 'display squares');
  const ui = await fullScreen(t, [...lines, compile('shapes.c')], SIZE);
  const clipboard = [];
  ui.emulator.parser.registerOscHandler(52, (data) =>
    clipboard.push(Buffer.from(data.slice('c;'.length), 'base64').toString()),
  );
  const copied = async (keys) => {
    await ui.type(keys, () => clipboard.length > 0);
    return clipboard.pop();
  };
  await ui.shows('argc = 1');
  assert.equal(await copied('y'), '  descend(500); /* descend */');
  const squares = Array.from({ length: 1000 }, (_, i) => i * i);
  assert.equal(await copied('2gy'), `{${squares.join(', ')}}`);
  await ui.type('1s', 'n = 500');
  assert.match(await copied('Y'), /^#0 +descend\(n=500\) at shapes.c:12\n#1 +main\(argc=1, /);
  assert.equal(await copied('7p n + 1\ry'), 'int n + 1 = 501');
  await ui.type(F2, () => ui.emulator.modes.mouseTrackingMode === 'none');
  await ui.type(F2, () => ui.emulator.modes.mouseTrackingMode === 'vt200');
});

test("help has the user's keys, and u brings back a breakpoint's condition", async (t) => {
  const config = scratch();
  writeFile('ldb/keys', 'Ctrl-T :p n * 3\nF6 next\nn nothing\nS nothing\n', config);
  const ui = await fullScreen(t, [compile(FIB)], { ...SIZE, env: { XDG_CONFIG_HOME: config } });
  await ui.type('?', /Ctrl-T +:p n \* 3/, / F10 F6 +Next line/, /\(no key\) +One instruction/);
  await ui.type(` L${lineOf(FIB, 'fill')}\rin > 7\r`, /◆ 1 .* if n > 7/);
  await ui.type('b', 'u brings it back', 'none yet');
  await ui.type('u', /◆ 1 .* if n > 7/);
});

test('make leads to its errors, moves breakpoints, and can be interrupted', async (t) => {
  const cwd = scratch();
  const source = writeFile('sub/fib.c', readFileSync(FIB), cwd);
  writeFile('sub/Makefile', 'all:\n\tgcc -g -o fib fib.c\n', cwd);
  writeFile('Makefile', 'all:\n\t$(MAKE) -C sub\nslow:\n\techo begun; sleep 600\n', cwd);
  tool('make', '-C', cwd);
  const lines = commands(`b ${at(FIB, 'fill')}`);
  const ui = await fullScreen(t, [...lines, join(cwd, 'sub/fib')], { ...SIZE, cwd });
  const fill = lineOf(FIB, 'fill');
  await ui.shows(new RegExp(`● +${fill} `));
  const text = readFileSync(FIB, 'utf8');
  writeFileSync(source, `${text}${'\n'.repeat(50)}int x = oops;\n${'\n'.repeat(50)}int y = ;\n`);
  await ui.type(F7, /^ +76 {2}int x = oops;/m, /\(1 of 2, F8 next\) error: .oops. undeclared/);
  await ui.type(F8, /^ +127 {2}int y = ;/m, '(2 of 2');
  writeFileSync(source, `\n\n\n${text}`);
  await ui.type(F7, 'has followed its line');
  await ui.type('r', new RegExp(`● +${fill + 3}▶.*fill`));
  // While the program is live, its marks stay on the text that it was built from.
  writeFileSync(source, `oops\n${text}`);
  await ui.type(F7, 'as edited, not as built', /^ +1 {2}oops/m, lacks(`${fill + 3}▶`));
  await ui.type('.', new RegExp(`● +${fill + 3}▶.*fill`));
  await ui.type(':make slow\r', /^begun/m, 'Ctrl-C cancels');
  await ui.type(':p n\r', 'waits for the command before it');
  await ui.type('\x03', 'dropped p n', 'Interrupt', lacks('working…'));
  await ui.type(':shell -t printf "say:"; read x; echo $x > said\r', /^say:/m, lacks('Source'));
  await ui.type('hi\r', 'Source');
  await ui.type(':shell cat said\r', /^hi /m);
});
