// Catchpoints on system calls, signals, forks, exec and libraries.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { x86_64 } from '../../src/arch/x86_64/machine.ts';
import { systemCallNames } from '../../src/engine/breakpoints/catch-event.ts';
import { assertLikeGdb } from '../support/beside-gdb.ts';
import { debug } from '../support/debugger.ts';
import { untilState } from '../support/processes.ts';
import { at, compile, lineOf } from '../support/programs.ts';
import { paused } from '../support/targets.ts';

const SOURCE = 'catching.c';
const program = compile(SOURCE, 'gcc -g -pthread');

test("the names of system calls are the kernel's", () => {
  const header = readFileSync('/usr/include/x86_64-linux-gnu/asm/unistd_64.h', 'utf8');
  const defined = [...header.matchAll(/__NR_(\w+) (\d+)/g)].slice(0, 362);
  const names = systemCallNames(x86_64);
  assert.equal(defined.length, 362);
  for (const [, name, number] of defined) assert.equal(names.get(Number(number)), name);
});

test('each kind of catchpoint stops where GDB does', async () => {
  for (const script of [
    [
      'catch syscall write',
      'run',
      'p $rdx',
      'p $orig_rax',
      'c',
      'p $rax',
      'c',
      'p stage',
      'p $rdi',
    ],
    ['catch syscall 1', 'condition 1 $rdi == 2', 'run', 'p stage', 'set $rdx = 2', 'c', 'p $rax'],
    ['catch signal SIGWINCH', 'ignore 1 1', 'run signals', 'p handled', 'c', 'p handled'],
    ['tcatch fork', 'catch vfork', 'run children', 'p child', 'c', 'p child != 0'],
    ['catch load libm', 'catch unload', 'run libraries', 'p stage', 'c', 'p stage'],
    ['catch exec', 'run exec', 'b writes', 'c', 'up', 'p argc'],
  ])
    await assertLikeGdb(program, script.join('\n'));
});

test('a system call has not been made at its stop, whatever is done there', async (t) => {
  const d = await debug(t, program, 'catch syscall write');
  const entry = await d.stop('run');
  assert.deepEqual(
    [entry.reason, entry.syscall, entry.returning, entry.breakpoints],
    ['catch', 'write', false, [1]],
  );
  assert.equal((await d.frames()).at(-2).line, lineOf(SOURCE, 'first write'));
  assert.equal(await d.value('twice(4)'), '8');
  await d.do('watch handled', 'b *$pc');
  assert.equal(d.output, '');
  assert.equal((await d.stop('si')).returning, true);
  assert.equal(d.output, 'one\n');
  await d.exits(0, 'd *', 'c');
  assert.equal(d.output, 'one\nthree\n');
});

test('a step goes on past calls that are skipped', async (t) => {
  const d = await debug(t, program, `b ${at(SOURCE, 'first write')}`, 'run');
  assert.equal(await d.line('catch syscall if stage == 9', 'n'), lineOf(SOURCE, 'first write') + 1);
  await d.exits(0, 'c');
});

test('seccomp sees only the calls that the program makes', async (t) => {
  const d = await debug(t, program, 'catch syscall write', 'run confined');
  assert.equal(await d.value('$rdx'), '4');
  assert.match(await d.error('p twice(1)'), /in a system call/);
  assert.equal(d.output, '');
  await d.exits(0, 'ignore 1 9', 'c');
  assert.deepEqual(await d.hits(), [4]);
});

test('among threads and signals, each call stops once as it begins and once as it ends', async (t) => {
  const d = await debug(t, program, 'catch syscall getppid', 'ignore 1 9999');
  await d.exits(0, 'run crowd');
  assert.deepEqual(await d.hits(), [2 * 4 * 50]);
});

test('a caught signal is still delivered, and handle decides again afterwards', async (t) => {
  const d = await debug(t, program, 'catch signal if handled == 2');
  const { reason, signal } = await d.stop('run signals');
  assert.deepEqual([reason, signal], ['catch', 'SIGWINCH']);
  assert.equal((await d.stop('d 1', 'c')).signal, 'SIGUSR1');
  await d.exits(0, 'c');
});

test('a caught fork names its child, which can then be followed', async (t) => {
  const d = await debug(t, program, 'catch fork', 'catch vfork', `b ${at(SOURCE, 'after fork')}`);
  const { child } = await d.stop('run children');
  await d.do('c');
  assert.equal(await d.value('child'), String(child));
  assert.deepEqual((await d.stop('c')).breakpoints, [2]);
  await d.exits(0, 'c');
  await d.exits(6, 'run children', 'set follow-fork-mode child', 'c');
});

test('a caught child does not outlast its parent in a stop', async (t) => {
  const d = await debug(t, program, 'catch fork', 'catch vfork');
  const forked = await d.stop('run children');
  await d.do('kill');
  await untilState(forked.child, 'Z');
  const vforked = await d.stop('run children', 'c');
  process.kill(d.process.pid, 'SIGKILL');
  await untilState(vforked.child, 'Z');
});

test('libraries are caught as they come and go', async (t) => {
  const d = await debug(t, program, 'catch load', 'catch unload resolv');
  const names = async (command) =>
    (await d.stop(command)).libraries.map((path) => /lib(\w+)\.so/.exec(path)[1]).join();
  const seen = [await names('run libraries'), await names('c'), await names('c'), await names('c')];
  assert.deepEqual(seen, ['c', 'resolv', 'm', 'resolv']);
  await d.exits(0, 'c');
});

test('what cannot be caught is refused', async (t) => {
  const d = await debug(t, program);
  assert.match(await d.error('catch syscall wrte'), /did you mean write/);
  assert.match(await d.error('catch assert'), /cannot catch assert; it catches syscall/);
  assert.match(await d.error('catch fork now'), /nothing more/);
  assert.match(await d.error('catch load ('), /regular expression/);
  const linked = compile(SOURCE, 'ldb cc gcc -g -pthread');
  const other = await debug(t, linked, `connect ${(await paused(t, linked)).address}`);
  assert.match(await other.error('catch syscall'), /linked nub cannot/);
  assert.match(await other.error('catch signal SIGUSR1'), /linked nub cannot/);
});
