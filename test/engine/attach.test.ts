// Attaching to a process, and reading its core.

import assert from 'node:assert/strict';
import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  statSync,
  truncateSync,
} from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { background, commands, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { compile, FIB, lineOf, needs, scratch, tool } from '../support/programs.ts';

const program = compile('waiting.c', 'gcc -g -pthread');

async function waiting(t, cwd = undefined) {
  const started = background(t, 'sh', ['-c', 'ulimit -c unlimited; exec "$0"', program], { cwd });
  started.child.stdin.write('one\n');
  await started.seen(/ready\nready/);
  return started;
}

test('attach, break, call and detach leave the process running with its code unchanged', async (t) => {
  const { child, seen } = await waiting(t);
  const d = await debug(t, undefined, `attach ${child.pid}`, 'b heard');
  assert.equal(await d.value('note.count'), '1');
  child.stdin.write('two\n');
  assert.equal((await d.stop('c')).thread, 2);
  await d.do('p heard("x")', 'watch note.count', 'detach');
  child.stdin.end('three\n');
  await seen(/heard 3, clean/);
});

test('--batch -p detaches', async (t) => {
  const { child, seen } = await waiting(t);
  const { stdout } = await ldb([
    '--batch',
    ...commands('b heard', 'thread apply all t'),
    '-p',
    String(child.pid),
  ]);
  assert.match(stdout, /main\(void\)[\s\S]*listen\(/);
  child.stdin.end('two\n');
  await seen(/heard 2, clean/);
});

async function checkCore(t, core, last) {
  const d = await debug(t, undefined, `core ${core}`);
  const functions = [];
  for (const thread of [1, 2])
    functions.push(await d.do(`thread ${thread}`).then(() => d.functions()));
  assert.ok(functions.some((names) => names.includes('listen')));
  await d.do(`thread ${1 + functions.findIndex((names) => names.includes('main'))}`);
  await d.expectValues({ 'note.last': `"${last}\\n"`, 'main::answer': '42' });
  assert.match(await d.text('info sharedlibrary'), /libc\.so/);
  assert.match(await d.error('c'), /core file/);
  return d;
}

test("gcore's core gives every thread, library and value", needs('gdb'), async (t) => {
  const { child } = await waiting(t);
  const core = join(scratch(), 'core');
  tool('gdb', '-nx', '-batch', '-p', String(child.pid), '-ex', `gcore ${core}`);
  await checkCore(t, core, 'one');
  const { stderr, status } = await ldb(['--batch', '--core', core, compile(FIB)]);
  assert.match(stderr, /fib does not match .*made by .*waiting/);
  assert.equal(status, 2);
});

test("the kernel's core does too, and a truncated one gives what it has", async (t) => {
  const folder = scratch();
  const { child, closed } = await waiting(t, folder);
  child.stdin.write('crash\n');
  await closed;
  const core = join(folder, readdirSync(folder)[0] ?? 'core');
  if (!existsSync(core))
    return t.diagnostic(
      `this kernel sends cores to ${readFileSync('/proc/sys/kernel/core_pattern')}`,
    );
  const d = await checkCore(t, core, 'crash');
  const { signal, address, frame } = await d.stop('event');
  assert.deepEqual([signal, address, frame.line], ['SIGSEGV', '0x8', lineOf('waiting.c', 'crash')]);

  copyFileSync(core, `${core}.cut`);
  truncateSync(`${core}.cut`, statSync(core).size >> 2);
  const { stdout } = await ldb([
    '--batch',
    ...commands('p note.count', 't'),
    '--core',
    `${core}.cut`,
  ]);
  assert.match(stdout, /truncated[\s\S]*note.count = 2\n.*heard[\s\S]*incomplete/);
});
