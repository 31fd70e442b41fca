// The program's terminal in line and batch mode, and its colours in every front end.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { TerminalOutput, Transcript } from '../../src/cli/program-output.ts';
import { jsonLines, LDB, ldb } from '../support/cli.ts';
import { compile, writeFile } from '../support/programs.ts';
import { fullScreen, inTerminal, lacks } from '../support/terminal.ts';

const program = compile('terminal.c');
const colouring = compile('terminal.c', 'gcc -g -O1'); // has no earlier runs for ldb to mention
const running = (t, mode, use) =>
  inTerminal(t, process.execPath, [LDB, mode, '-x', 'run', program, use], {
    columns: 90,
    rows: 30,
  });

for (const mode of ['--batch', '--line']) {
  test(`${mode}: lines are edited and echoed once, a password is hidden, Ctrl-D ends`, async (t) => {
    const ui = running(t, mode, 'converse');
    await ui.shows('name:');
    await ui.type('adx\x7fa\r', 'name: ada\nhello ada\npassword:');
    await ui.type('sesame\r', 'has 6 letters');
    await ui.type('...\r\x04', 'counted 3', 'exited with code 0');
    assert.doesNotMatch(ui.sent, /sesame/);
  });

  test(`${mode}: single keys, the window's size, and Ctrl-C`, async (t) => {
    const ui = running(t, mode, 'keys');
    await ui.shows('ready');
    await ui.type('a', 'key 97 in 90x30');
    ui.resize(70, 20);
    // The new size and the key reach ldb by different ways, in either order.
    for (let key = 98; !ui.screen.includes('in 70x20'); key++)
      await ui.type(String.fromCharCode(key), new RegExp(`key ${key} in \\d+x\\d\\d`));
    await ui.type('\x03', '=> interrupt <=');
  });
}

test('a batch reads what was typed ahead, and restores the terminal when killed', async (t) => {
  const batch = `${process.execPath} ${LDB} --batch -x run ${program} converse`;
  const script = `stty -g; sh -c 'echo "ldb is $$."; exec ${batch}'; echo; stty -g; echo over`;
  const ui = inTerminal(t, 'sh', ['-c', script]);
  await ui.type('early\r', 'hello early', 'password:');
  process.kill(Number(/ldb is (\d+)/.exec(ui.screen)[1]), 'SIGTERM');
  await ui.shows('over');
  const [before, after] = ui.sent.match(/\w+(:\w+){20,}/g);
  assert.equal(after, before);
});

test('in line mode, what is typed ahead goes to whichever reads it', async (t) => {
  const ui = inTerminal(t, process.execPath, [LDB, '--line', program]);
  await ui.shows('(disconnected) >');
  await ui.type('run dawdle\rp 6 * 7\rrun converse\rahead\r', '= 42', 'hello ahead');
});

test('a program that draws has the alternate screen, except while it is stopped', async (t) => {
  const ui = running(t, '--line', 'draw');
  for (const resume of ['', 'c\r']) {
    await ui.type(resume, /^\n{4} {10}canvas/);
    assert.equal(ui.emulator.modes.mouseTrackingMode, 'vt200');
    await ui.type('\x03', '=> interrupt <=', /\(stopped\) > *\n*$/, lacks('canvas'));
    assert.equal(ui.emulator.modes.mouseTrackingMode, 'none');
    assert.ok(ui.find('=> interrupt').cell.isFgDefault());
  }
});

test("colours show on a terminal, and nothing else of the program's acts on it", async (t) => {
  const args = ['--batch', '-x', 'echo before', '-x', 'run', colouring, 'colour'];
  const batch = inTerminal(t, process.execPath, [LDB, ...args]);
  await batch.shows('before\nalarm calm\nunended\n=> exited');
  assert.ok(batch.find('=> exited').cell.isFgDefault());
  const full = await fullScreen(t, ['-x', 'run', colouring, 'colour']);
  for (const ui of [batch, full]) {
    await ui.shows('exited');
    for (const sequence of ['\x1b]52', '\x1b[6n', '\x1bc']) assert.ok(!ui.sent.includes(sequence));
  }
  assert.deepEqual(
    ['alarm', 'calm'].map((word) => batch.find(word).cell.getFgColor()),
    [1, 33],
  );
});

test('colours are dropped in a pipe, and kept in JSON', async () => {
  const args = ['--batch', '-x', 'run', colouring, 'colour'];
  const [plain, json] = await Promise.all([ldb(args), ldb(['--json', ...args])]);
  assert.equal(plain.stdout, 'alarm calm\n\\033]52;c;aGk=\\007unended\n=> exited with code 0 <=\n');
  const output = jsonLines(json.stdout).map(({ text = '' }) => text);
  assert.ok(output.join('').includes('\x1b[1;31malarm\x1b[m '));
});

test("AddressSanitizer's report reads well, and a sound program ends as it does alone", async (t) => {
  const source = writeFile(
    'overrun.c',
    '#include <stdlib.h>\nint main(int n) { char *p = malloc(2); p[n] = 0; free(p); return 0; }\n',
  );
  const sanitized = compile(source, 'gcc -g -fsanitize=address');
  const { stdout } = await ldb(['--batch', '-x', 'run', '-x', 'run beyond', sanitized]);
  assert.match(stdout, /exited with code 0 <=\n[\s\S]*^==\d+==ERROR: AddressSanitizer: heap-buf/m);
  assert.doesNotMatch(stdout, /\\033/);
  const ui = await fullScreen(t, ['-x', 'run beyond', sanitized]);
  await ui.shows('exited with code 1', /Right alloca redzone: +cb/);
  const { x, y } = ui.find('cb ');
  assert.equal(ui.emulator.buffer.active.getLine(y).getCell(x).getFgColor(), 4);
});

test('output reads the same wherever the reads divide it', () => {
  const parts = [
    'a',
    'é',
    '\n',
    '\x1b',
    '[',
    ']',
    '\\',
    '\x07',
    '1',
    ';',
    'm',
    '\x1b[31m',
    '\x1b(B',
  ];
  const stream = fc.array(fc.constantFrom(...parts, '\x1b]8;;x\x1b\\', '\x1b[?1049h', '\x1b[2A'));
  const shown = (output, chunks) =>
    chunks.map((chunk) => output.show(chunk, chunk)).join('') + output.end();
  const isSame = (pieces) => {
    const text = pieces.join('');
    for (const make of [() => new Transcript(), () => new TerminalOutput(true)])
      assert.equal(shown(make(), [...text]), shown(make(), [text]));
  };
  fc.assert(fc.property(stream, isSame), { seed: 1, numRuns: 2000 });
});
