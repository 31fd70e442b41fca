// What a process does under gdbserver: children, exec, system calls, signals, threads and calls.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { breathe } from '../../src/base/pending.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, lineOf, needs } from '../support/programs.ts';
import { underGdbserver } from '../support/targets.ts';

const SOURCE = 'stub-subject.c';
const GDBSERVER = needs('gdbserver');
const subject = (flags = '') => compile(SOURCE, `gcc -g -static -pthread ${flags}`.trim());

async function served(t, args, ...commands) {
  const { address } = await underGdbserver(t, subject(), args.split(' '));
  return debug(t, subject(), `remote ${address}`, ...commands);
}

test('children run free of traps, and the parent keeps its own', GDBSERVER, async (t) => {
  const d = await served(t, 'children', 'b add', 'c');
  assert.equal(await d.value('n'), '20');
  await d.exits(0, 'c');
});

test('forks and system calls are caught, and a child is followed', GDBSERVER, async (t) => {
  const d = await served(
    t,
    'children',
    'b add',
    'catch fork',
    'catch vfork',
    'tcatch syscall pipe2',
  );
  const call = await d.stop('c');
  assert.deepEqual([call.syscall, call.returning], ['pipe2', false]);
  assert.match(await d.error('p feed()'), /in a system call/);
  for (const kind of ['fork', 'vfork']) {
    const { child } = await d.stop('c');
    const status = readFileSync(`/proc/${child}/status`, 'utf8');
    assert.match(status, new RegExp(`PPid:\\s*${d.process.pid}\\n`), kind);
  }
  await d.do('c');
  assert.equal(await d.value('n'), '20');
  await d.exits(0, 'c');
  const follower = await served(t, 'children', 'set follow-fork-mode child', 'b add', 'c');
  assert.equal(await follower.value('n'), '10');
  await follower.exits(0, 'c');
});

test('exec is caught, and breakpoints move to the new program', GDBSERVER, async (t) => {
  const next = subject('-O1 -fno-inline');
  const d = await served(t, `exec ${next} sums`, 'b add', 'catch exec');
  assert.equal((await d.stop('c')).program, next);
  await d.do('c');
  assert.deepEqual(await d.functions(), ['add', 'sums', 'main']);
  await d.exits(0, 'd *', 'c');
});

test('a watch fires at the write of another thread, however it is made', GDBSERVER, async (t) => {
  for (const expression of ['wide', 'wide[5]']) {
    const d = await served(t, 'threads', `b ${at(SOURCE, 'created')}`, 'c', `watch ${expression}`);
    const { reason, thread, frame } = await d.stop('c');
    assert.deepEqual([reason, thread, frame.line], ['watch', 2, lineOf(SOURCE, 'written')]);
    await d.exits(0, 'd *', 'c');
  }
});

test('a blocked system call goes on after a call', GDBSERVER, async (t) => {
  const d = await served(t, 'blocks', 'tbreak blocks', 'c');
  const running = d.stop('c');
  while (!/\) S /.test(readFileSync(`/proc/${d.process.pid}/stat`, 'utf8'))) await breathe();
  d.session.interrupt();
  assert.equal((await running).reason, 'interrupt');
  assert.equal(await d.value('feed()'), '1');
  await d.exits(0, 'c');
});

test('a call keeps the vector registers', GDBSERVER, async (t) => {
  if (!/\bavx\b/.test(readFileSync('/proc/cpuinfo', 'utf8'))) return t.skip('it needs AVX');
  const d = await served(t, 'vectors', `b ${at(SOURCE, 'loaded')}`, 'c');
  assert.equal(await d.value('clobber()'), '1');
  await d.exits(0, 'c');
});

test(
  "no hit counts twice among signals, and the program's own trap is its own",
  GDBSERVER,
  async (t) => {
    const d = await served(t, 'signals', 'b add', 'ignore 1 100');
    assert.equal((await d.stop('c')).signal, 'SIGTRAP');
    assert.deepEqual(await d.hits(), [20]);
    await d.exits(0, 'signal SIGTRAP');
  },
);
