// Files as people really save and name them give the same result as clean ones.

import assert from 'node:assert/strict';
import { copyFileSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { commands, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { compile, FIB, needs, scratch, writeFile } from '../support/programs.ts';
import { fullScreen } from '../support/terminal.ts';

const LINES = [
  '/* café */',
  'int main(void) {',
  '\tint n = 1;',
  '\tn += sizeof "é"; n++; /* déjà vu */',
  '\treturn n;',
  '}',
];
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

const FORMS = {
  'a byte-order mark': (text) => `\ufeff${text}`,
  'Latin-1': (text) => Buffer.from(text, 'latin1'),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  'lone CRs': (text) => text.replaceAll('\n', '\r'),
  'no last newline': (text) => text.trimEnd(),
  'UTF-16': utf16,
  'big-endian UTF-16 with CRLF': (text) => utf16(text.replaceAll('\n', '\r\n')).swap16(),
};

const SOURCE_FORMS = {
  ...FORMS,
  'form feeds': (text) => text.replace('int main', '\fint main'),
  'a line of a megabyte': (text) => text.replace('café', 'x'.repeat(1 << 20)),
};

for (const [name, form] of Object.entries(SOURCE_FORMS)) {
  test(`a source with ${name}`, async (t) => {
    const charset = /UTF-16/.test(name) ? ' -finput-charset=UTF-16 -nostdinc' : '';
    const d = await debug(
      t,
      compile(writeFile('saved.c', form(`${LINES.join('\n')}\n`)), `gcc -g${charset}`),
    );
    assert.equal(await d.line('b saved.c:4', 'run'), 4);
    assert.match(
      await d.text('list 4,6'),
      /^.* 4\b.*n \+= sizeof "é"; n\+\+; \/\* déjà vu \*\/\n.* 5\b.*return n;\n.* 6\b.*\}$/,
    );
  });
}

for (const [name, form] of Object.entries(FORMS)) {
  test(`a script, a printer and a configuration with ${name}`, async () => {
    const folder = scratch();
    writeFile('ldb/init', form('# café\n\n  set ArrayLimit 3  \n'), folder);
    writeFile('ldb/greeting.ps', form('% café\n/greeting (héllo) def\n'), folder);
    const script = writeFile(
      'script',
      form('b fib \n\n\t# déjà vu\nrun\nmistake\np table\ni greeting =\n'),
    );
    const { stdout, stderr } = await ldb(['--batch', '--script', script, compile(FIB)], {
      env: { XDG_CONFIG_HOME: folder },
    });
    assert.match(stdout, /table\[20\] = \{0 <repeats 20 times>\}\nhéllo\n$/);
    assert.match(stderr, /^\S+script:5: .*mistake.*\n$/);
  });
}

test('#line, and a .c file that is included', needs('clang'), async (t) => {
  const folder = scratch();
  writeFile('part.c', 'int part(int n) {\n  return n + 1;\n}\n', folder);
  writeFile('grammar.y', 'one\ntwo\nthree: rule\n', folder);
  const whole = writeFile(
    'whole.c',
    '#include "part.c"\nint main(void) {\n#line 3 "grammar.y"\n  return part(1);\n}\n',
    folder,
  );
  for (const how of ['gcc -g', 'clang -g']) {
    const d = await debug(
      t,
      compile(whole, how, join(folder, 'whole')),
      'b grammar.y:3',
      'b part.c:2',
      'run',
    );
    assert.match(await d.text('list'), /three: rule/);
    assert.match(await d.text('c', 't'), /\(part\.c:2,\d+\).*\n.*\(grammar\.y:3,\d+\)/);
  }
});

test('paths with spaces, accents, quotes, colons and symbolic links', async () => {
  const source = writeFile(`my "côté": it's/fib: two.c`, readFileSync(FIB));
  const link = join(scratch(), 'link $HOME');
  symlinkSync(compile(source, 'gcc -g', join(dirname(source), 'a b')), link);
  const { stdout, status } = await ldb([
    '--batch',
    ...commands('b "fib: two.c":12', 'run', 'list'),
    link,
  ]);
  assert.match(stdout, /\(fib: two\.c:12,\d+\) void fib[\s\S]*table\[i - 1\]/);
  assert.equal(status, 0);
});

test('nothing in the current folder is run', async () => {
  const cwd = scratch();
  for (const name of ['.ldbinit', '.gdbinit', 'init', 'fib.ps', 'ldb/init'])
    writeFile(name, 'echo planted\n', cwd);
  copyFileSync(compile(FIB), join(cwd, 'fib'));
  const { stdout, stderr } = await ldb(['--batch', '-x', 'run', './fib'], { cwd });
  assert.match(stdout, /34 55/);
  assert.doesNotMatch(stdout + stderr, /planted/);
});

test('escape sequences in strings, names, paths, sources and output stay text', async (t) => {
  const TITLE = '\x1b]0;owned\x07';
  const text = `#include <stdio.h>\nint odd(const char *s) __asm__("\\"odd${TITLE}\\"");\nint odd(const char *s) { return puts(s); /* ${TITLE} */ }\nint main(void) { return odd("${TITLE}"); }\n`;
  const program = compile(writeFile(`bad${TITLE}.c`, text));
  const lines = commands(
    'b odd',
    'run',
    't',
    'list',
    'assembly',
    'p s',
    'x/s s',
    'b',
    'info functions',
    `echo ${TITLE}`,
    `p ${TITLE}`,
    'n',
  );
  const { stdout, stderr } = await ldb(['--batch', ...lines, program]);
  assert.ok(!(stdout + stderr).includes('\x1b') && stdout.includes('\\033]0;owned'));
  const ui = await fullScreen(t, [...lines, program]);
  await ui.shows(/^stepped, in /m, '\\033]0;owned');
  await ui.type('a6789o', 'odd');
  assert.ok(!ui.sent.includes('\x1b]0;'));
});
