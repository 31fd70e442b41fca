// Batch, line and JSON modes, and what bad usage gets.

import assert from 'node:assert/strict';
import { chmodSync } from 'node:fs';
import { test } from 'node:test';
import { commands, jsonLines, LDB, ldb } from '../support/cli.ts';
import { compile, FIB, lineOf, scratch, tool, writeFile } from '../support/programs.ts';

const fib = compile(FIB);

test('--json writes records of the documented shapes, and nothing else', async () => {
  const script = commands(
    'b fib if n > 2',
    'run',
    'p n + 1',
    't',
    'p fib(3)',
    'c',
    'b',
    'p nope',
    'c',
  );
  const { stdout, status } = await ldb(['--batch', '--json', ...script, fib, '4']);
  const records = jsonLines(stdout);
  const all = (type) => records.filter((record) => record.type === type);
  assert.equal(status, 1);
  const [{ frame, ...stop }, nested] = all('stop');
  assert.deepEqual(stop, {
    type: 'stop',
    reason: 'breakpoint',
    thread: 1,
    depth: 0,
    breakpoints: [1],
  });
  assert.deepEqual(
    { ...frame, pc: /^0x[\da-f]+$/.test(frame.pc) },
    {
      index: 0,
      function: 'fib',
      file: FIB,
      line: 10,
      column: 6,
      pc: true,
      inlined: false,
      method: 'registers',
    },
  );
  assert.equal(nested.depth, 1);
  assert.deepEqual(all('value'), [
    { type: 'value', expression: 'n + 1', ctype: 'int', text: '5' },
    { type: 'value', expression: 'fib(3)', ctype: 'void', text: '(void)' },
  ]);
  const [{ frames, complete }] = all('stack');
  assert.deepEqual(
    [complete, frames[1].line, frames[1].method],
    [true, lineOf(FIB, 'call'), 'cfi'],
  );
  assert.equal(all('breakpoints')[0].breakpoints[0].hits, 2);
  assert.match(all('error')[0].message, /nope/);
  assert.equal(
    all('output')
      .map(({ text }) => text)
      .join(''),
    '1 1 2 \n1 1 2 3 \n',
  );
  assert.deepEqual(records.at(-1), { type: 'exit', code: 0 });
});

test('away from a terminal, commands are read line by line', async () => {
  const { stdout, status } = await ldb([fib], { input: 'b fib\nrun\np fib(2)\nunwind\n' });
  assert.equal(status, 0);
  assert.match(
    stdout,
    /ldb fib \(stopped\) > p fib\(2\)\n.*\n.*\nldb fib \(stopped\) >> unwind\n=> unwound/,
  );
});

test('arguments, environment, folder and redirections reach the program, and no shell', async () => {
  const source = writeFile(
    'echo.c',
    `#include <stdio.h>\n#include <stdlib.h>\nint main(int n, char **v) { for (int c; (c = getchar()) >= 0;) putchar(c);
    while (*++v) printf("[%s]", *v); puts(getenv("GREETING")); }`,
  );
  const folder = scratch();
  writeFile('in put', 'typed ', folder);
  const words = ['a b', '', '$HOME', '*', '--json', '>x'];
  const script = commands(
    `cd ${folder}`,
    'set env GREETING=hi there',
    'run < "in put"',
    "run '`id`' < 'in put' > out",
  );
  const { stdout } = await ldb(['--batch', ...script, compile(source), ...words]);
  assert.ok(
    stdout.includes(`typed ${words.map((word) => `[${word}]`).join('')}hi there\n`),
    stdout,
  );
  assert.equal(tool('cat', `${folder}/out`), 'typed [`id`]hi there\n');
});

test('an unusable file or option gets one line and status 2', async () => {
  const script = writeFile('script.sh', '#!/bin/sh\necho\n');
  chmodSync(script, 0o755);
  for (const [args, pattern] of [
    [['/nowhere/program'], /no such file/],
    [[script], /is a script/],
    [[FIB], /not an ELF program/],
    [[scratch()], /is a directory/],
    [['--bacth', fib], /did you mean --batch/],
    [['-p', '999999999'], /no such process/],
    [['--core', fib], /not a core file/],
  ]) {
    const { stderr, status } = await ldb(['--batch', ...args]);
    assert.match(stderr, /^ldb: .*\n$/);
    assert.match(stderr, pattern);
    assert.equal(status, 2);
  }
});

test('without debug information it says to add -g, and works at machine level', async () => {
  const { stdout, status } = await ldb([
    '--batch',
    ...commands('b fib', 'run', 'p $edi', 't', 'S', 'finish'),
    compile(FIB, 'gcc'),
  ]);
  assert.equal(status, 0);
  assert.match(stdout, /compile it with -g\n[\s\S]*= 10\n\* 0 <fib> .*\n {2}1 <main\+0x\w+>/);
});

test('forbidden ptrace is named, with its remedy', () => {
  const run = () =>
    tool(compile('no-ptrace.c'), process.execPath, LDB, '--batch', '-x', 'run', fib);
  assert.throws(run, ({ stderr }) => /^ptrace is forbidden here.*SYS_PTRACE.*\n$/.test(stderr));
});
