// `locks` and `threads`, on a program whose source says what each of its threads waits for.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cyclesOf } from '../../src/engine/locks/waits.ts';
import { ALL_WAITS, BLOCKED, WAITS_WITHOUT_CYCLES, waitsOf } from '../support/blocked.ts';
import { background } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { compile, lineOf, needs, scratch, tool } from '../support/programs.ts';

const program = () => compile(BLOCKED, 'gcc -g -pthread');

test('each kind of wait has its name, line and holder, and cycles are deadlocks', async (t) => {
  const d = await debug(t, program(), 'b all_blocked', 'run cycles');
  const lines = (await d.text('threads')).split('\n');
  const ids = readdirSync(`/proc/${d.process.pid}/task`).sort();
  assert.deepEqual(lines.map((line) => /\((\d+) /.exec(line)[1]).sort(), ids);
  const place = `on_plain \\(blocked.c:${lineOf(BLOCKED, 'on_plain')}\\)`;
  const wait = 'waits for mutex plain, held by thread 1';
  assert.match(lines[1], new RegExp(`^  thread 3 \\(\\d+ "blocked"\\) ${place} ${wait}$`));
  assert.match(lines.join('\n'), /polling \(blocked.c:\d+\) in poll$/m);
  assert.equal(await d.text('info threads 3-4 1'), [lines[1], lines[2], lines[0]].join('\n'));
  assert.match(await d.error('info threads 99'), /no thread 99/);

  const text = await d.text('locks');
  assert.match(text, new RegExp(`^thread 3 in ${place} ${wait}$`, 'm'));
  assert.match(text, /rwlock shared, held by 2 readers/);
  assert.match(text, /mutex orphan, held by id \d+, which has ended/);
  assert.match(text, /mutex timed, held by thread 1, with a time limit/);
  assert.match(text, /^deadlock: thread \d+ waits for itself$/m);
  const pairs = /^deadlock: thread (\d+) waits for thread \d+, which waits for thread \1$/gm;
  assert.equal(text.match(pairs).length, 2);

  const { record, waits } = await waitsOf(d);
  assert.deepEqual(waits, ALL_WAITS);
  assert.equal(record.deadlock, true);
  assert.match(await d.value('(void *)&plain'), new RegExp(`${record.waits[0].address}\\b`));
});

test("without libc's debug files, and with no cycle", async (t) => {
  const d = await debug(t, program(), { sysroot: scratch() }, 'b all_blocked', 'run');
  assert.match(await d.text('info sharedlibrary'), /libc\.so.*no debug information/);
  const { record, waits } = await waitsOf(d);
  assert.deepEqual(waits, WAITS_WITHOUT_CYCLES);
  assert.equal(record.deadlock, false);
});

test("in GDB's core of a static, optimised program", needs('gdb'), async (t) => {
  const optimised = compile(BLOCKED, 'gcc -g -O2 -static -pthread');
  const core = join(scratch(), 'core');
  const commands = ['b all_blocked', 'run cycles', `gcore ${core}`];
  tool('gdb', '-nx', '-batch', ...commands.flatMap((each) => ['-ex', each]), optimised);
  const d = await debug(t, optimised, `core ${core}`);
  assert.deepEqual((await waitsOf(d)).waits, ALL_WAITS);
});

const UNSHARE = ['--pid', '--mount-proc', '--fork', '--kill-child'];
const canUnshare = spawnSync('unshare', [...UNSHARE, 'true']).status === 0;

test('in a container, whose ids are its own', {
  skip: !canUnshare && 'needs to make namespaces',
}, async (t) => {
  const { child, seen } = background(t, 'unshare', [...UNSHARE, program(), 'cycles,linger']);
  await seen(/lingering/);
  const pid = readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8').trim();
  const d = await debug(t, undefined, `attach ${pid}`);
  assert.deepEqual((await waitsOf(d)).waits, ALL_WAITS);
});

test('a thread that only waits for a cycle is not part of it', () => {
  const owners = { 1: 4, 2: undefined, 3: 5, 4: 3, 5: 4, 6: 6, 7: 2 };
  const waits = Object.entries(owners).map(([thread, owner]) => ({
    thread: Number(thread),
    owner,
  }));
  assert.deepEqual(cyclesOf(waits), [[3, 5, 4], [6]]);
});
