// Threads: exact hits, switching, and steps and calls that keep to their thread.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { at, compile, lineOf } from '../support/programs.ts';

const program = compile('threads.c', 'gcc -g -pthread');

test('16 threads passing 1,000 times give 16,000 hits', async (t) => {
  const d = await debug(t, program, 'b pass', 'take 1 skipping 99999');
  await d.exits(0, 'run 16 1000');
  assert.deepEqual([await d.hits(), d.output], [[16000], '16000\n']);
});

test('threads that come and go all have their hits', async (t) => {
  const d = await debug(t, program, 'trace pass id');
  const traces = (await d.do('run 8 0 400')).filter(({ record }) => record.type === 'trace');
  assert.equal(new Set(traces.map(({ record }) => record.thread)).size, 400);
  assert.equal(d.output, '400\n');
});

test('a breakpoint, steps and calls keep to one thread', async (t) => {
  const d = await debug(t, program, `tbreak ${at('threads.c', 'pass')} thread 4`);
  assert.equal((await d.stop('run 6 100000')).thread, 4);
  for (const locking of ['auto', 'off']) {
    await d.do(`set scheduler-locking ${locking}`, `until ${lineOf('threads.c', 'pass')}`);
    for (const command of ['s', 'finish', 'n', 'n', 'S', 'n 4']) {
      assert.equal((await d.stop(command)).thread, 4, command);
      assert.equal(await d.value('id'), '4');
    }
  }
  assert.equal((await d.text('threads')).split('\n').length, 7);
  assert.match(await d.text('threads'), /^\* thread 4 /m);
  assert.equal(await d.value('(int)gettid() != (int)getpid()'), '1');
  assert.equal((await d.do('thread 1')) && (await d.functions()).at(-1), 'main');
  assert.equal(await d.value('(int)gettid() == (int)getpid()'), '1');
  await d.exits(0, 'c');
  assert.equal(d.output, '600000\n');
});

test('a step that waits for other threads lets them run', async (t) => {
  const d = await debug(t, program, `b ${at('threads.c', 'started')}`, 'run 4 10');
  assert.equal(await d.line('n 3'), lineOf('threads.c', 'join'));
  assert.equal(await d.value('total'), '40');
});

test("a call that blocks on another thread's lock can be interrupted and unwound", async (t) => {
  const d = await debug(t, program, 'tbreak pass', 'run 1 5');
  const called = d.stop('p take_lock()');
  await d.untilOutput('locking');
  d.session.interrupt();
  const { reason, depth, thread } = await called;
  assert.deepEqual([reason, depth, thread], ['interrupt', 1, 2]);
  await d.do('unwind');
  assert.equal((await d.functions())[0], 'pass');
  await d.exits(0, 'c');
  assert.equal(d.output, 'locking\n5\n');
});

test('1,000 threads can be listed, chosen and run on', async (t) => {
  const d = await debug(t, program, `b ${at('threads.c', 'started')}`, 'run 1000 1');
  assert.equal((await d.text('threads')).split('\n').length, 1001);
  await d.do('thread 500');
  assert.ok((await d.functions()).includes('work'));
  await d.exits(0, 'b pass if id == 0', 'c');
  assert.equal(d.output, '1000\n');
});
