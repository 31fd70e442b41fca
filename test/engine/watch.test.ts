// Watchpoints, on a machine whose debug registers may or may not fire.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { compile, lineOf } from '../support/programs.ts';

const program = compile('watched.c', 'gcc -g -pthread');
/** With debug registers, writes by two threads at the same instant make one hit. */
const WITHOUT_REGISTERS = 'set can-use-hw-watchpoints 0';
const change = ({ reason, old, new: now }) => `${reason} ${old} ${now}`;

test('a watchpoint gives old and new values, and takes a condition', async (t) => {
  const d = await debug(t, program, 'watch counter');
  assert.equal(change(await d.stop('run')), 'watch 0 2');
  assert.equal(change(await d.stop('take 1 when counter == 8', 'c')), 'watch 6 8');
  assert.equal(await d.value('neighbour'), '4');
  await d.exits(0, 'c');
  assert.equal(d.output, '210 abcdef\n');
});

test('no write by any thread is missed', async (t) => {
  const d = await debug(
    t,
    program,
    `b ${lineOf('watched.c', 'threads')}`,
    'run',
    'd 1',
    WITHOUT_REGISTERS,
    'watch counter',
    'ignore 2 999',
  );
  await d.exits(0, 'c');
  assert.deepEqual(await d.hits(), [200]);
});

test('nor is one while a blocked system call keeps the pages open', async (t) => {
  const racing = compile('racing.c', 'gcc -g -pthread');
  const d = await debug(t, racing, WITHOUT_REGISTERS, 'start', 'watch counter', 'ignore 2 9999');
  await d.exits(0, 'c');
  assert.deepEqual(await d.hits(), [1200]);
});

test('a watchpoint outlives the thread in which it was set', async (t) => {
  const d = await debug(t, compile('threads.c', 'gcc -g -pthread'), 'tbreak pass', 'run 1 0 20');
  await d.do('watch total');
  for (let total = 1; total <= 20; total++) assert.equal((await d.stop('c')).new, String(total));
});

test("the kernel's writes succeed, and are seen", async (t) => {
  const d = await debug(t, program, 'start', 'watch buffer');
  assert.equal(change(await d.stop('c')), 'watch "" "def"');
  await d.exits(0, 'c');
  assert.equal(d.output, '210 abcdef\n');
});

test('a watched expression follows its pointer, and may be thread-local', async (t) => {
  const d = await debug(t, program, 'start', 'watch box->second');
  assert.match(change(await d.stop('c')), /^watch <unreadable.*> 0$/);
  assert.equal(change(await d.stop('c')), 'watch 0 7');
  assert.equal(change(await d.stop('d *', 'watch own', 'c')), 'watch 0 3');
});

test("a local's watchpoint goes with its frame", async (t) => {
  const d = await debug(t, program, `tbreak ${lineOf('watched.c', 'sum')}`, 'run', 'watch sum');
  assert.deepEqual(
    [change(await d.stop('c')), change(await d.stop('c'))],
    ['watch 0 1', 'watch 1 3'],
  );
  const { reason, frame } = await d.stop('c');
  assert.deepEqual([reason, frame.function, await d.hits()], ['scope', 'main', []]);
  await d.exits(0, 'c');
});

test('a step stops at a watched write, and a call does too', async (t) => {
  const d = await debug(
    t,
    program,
    `tbreak ${lineOf('watched.c', 'count')}`,
    'run',
    'watch counter',
  );
  assert.equal(change(await d.stop('n')), 'watch 0 2');
  assert.equal((await d.stop('p elsewhere(0)')).depth, 1);
  await d.exits(0, 'unwind', 'd *', 'c');
});
