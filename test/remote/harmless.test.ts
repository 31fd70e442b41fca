// A program with the linked nub behaves as it does alone, with a debugger and without.

import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import { breathe } from '../../src/base/pending.ts';
import { at } from '../support/programs.ts';
import { alone, comparesWithAlone, debugged, ON_X86_64, SOURCE } from './harmless.ts';

/** Continues to the end, and gives the innermost function of each stop. */
async function stopsOnTheWay(d) {
  const functions = [];
  for (;;) {
    const { record } = (await d.do('c')).findLast(({ record }) => /stop|exit/.test(record.type));
    if (record.type === 'exit') return functions;
    functions.push(record.frame.function);
  }
}

test('with no debugger, a program cannot tell that the nub is there', () => {
  comparesWithAlone({ how: 'gcc' }, 'linked/unchanged.c', 0);
});

test('the nub waits at every way of dying, and then lets it happen', () => {
  comparesWithAlone({ how: 'gcc' }, 'linked/deaths.c', 1);
});

test('a breakpoint stops under any mask, and a call works there', async (t) => {
  const { d, ends } = await debugged(t, 'under_masks', 'b target');
  for (const _ of alone('under_masks').match(/passed/g)) {
    assert.equal((await d.stop('c')).frame.function, 'target');
    assert.equal(await d.value('twice(21)'), '42');
  }
  await d.exits(0, 'c');
  await ends();
});

test("a handler's stack has nothing of the nub's", async (t) => {
  const { d } = await debugged(t, 'under_masks', 'b target', 'c');
  const functions = await d.functions();
  assert.deepEqual(functions.slice(0, 2), ['target', '<signal handler called>']);
  assert.deepEqual(functions.slice(-2), ['under_masks', 'main']);
});

for (const [part, place] of Object.entries({
  starts_thread: 'madvise',
  starts_timer: 'sigwaitinfo',
})) {
  test(`a breakpoint stops where the C library blocks signals: ${part}`, ON_X86_64, async (t) => {
    const { d, ends } = await debugged(t, part, `b ${place}`);
    assert.match((await stopsOnTheWay(d))[0], new RegExp(place));
    await ends();
  });
}

test("a breakpoint does not kill posix_spawn's child", ON_X86_64, async (t) => {
  const { d, ends } = await debugged(t, 'starts_shell', 'b execve');
  assert.deepEqual(await stopsOnTheWay(d), []);
  await ends();
});

for (const [condition, stops] of [
  ['', 2],
  [' if is_over', 1],
]) {
  test(`a breakpoint${condition} on the program's own trap is passed`, ON_X86_64, async (t) => {
    const place = at(SOURCE, 'own trap');
    const { d, ends } = await debugged(t, 'own_trap', `b ${place}${condition}`);
    await d.do('handle SIGTRAP pass');
    assert.deepEqual(await stopsOnTheWay(d), Array(stops).fill('own_trap'));
    await ends();
  });
}

test('children pass breakpoints without removing them', async (t) => {
  const { d, ends } = await debugged(t, 'shares_memory', 'b twice', 'c');
  assert.equal(await d.value('n'), '4');
  await d.exits(0, 'c');
  await ends();
});

test('a signal keeps its siginfo through calls and a detach', async (t) => {
  const { d, ends } = await debugged(t, 'queues_signals', 'c', 'p twice(1)', 'c', 'p twice(2)');
  await d.do('detach');
  await ends();
});

test("the nub's files are none of the program's", async (t) => {
  const { d, ends } = await debugged(t, 'closes_files', 'b target');
  assert.deepEqual(await stopsOnTheWay(d), ['target']);
  await ends();
});

for (const commands of [[], ['thread 1', 'p twice(1)']]) {
  const name = `a signal that comes during a stop ends a blocked call: ${[...commands, 'c']}`;
  test(name, ON_X86_64, async (t) => {
    const { d, child, ends } = await debugged(t, 'interrupted_read', 'b write', 'c', 'd *');
    await d.do('finish');
    child.kill('SIGUSR1');
    await d.do(...commands);
    await d.exits(0, 'c');
    await ends('passed\nInterrupted system call\n');
  });
}

test('a stop does not end a pause', async (t) => {
  const { d, ends } = await debugged(t, 'pauses', 'b target');
  assert.deepEqual(await stopsOnTheWay(d), ['target']);
  await ends();
});

test('a breakpoint works after the main thread has left', async (t) => {
  const { d, ends } = await debugged(t, 'main_leaves', 'b target', 'c', 'b write');
  assert.match((await stopsOnTheWay(d))[0], /write/);
  await ends();
});

const BUSY_OUTPUT = 'working\n600 received, 0 mistakes\npassed\n';

test('while hits are counted, signals come once and in order, and so do hits', async (t) => {
  const { d, child, ends } = await debugged(t, 'busy', 'b twice', 'ignore 1 999999999', 'b target');
  child.stdin.end();
  await d.do('c');
  assert.equal(String((await d.hits())[0]), await d.value('turns'));
  await d.exits(0, 'c');
  await ends(BUSY_OUTPUT);
});

test('no thread is shown or let go in a detour, and no server is left', async (t) => {
  const { d, child, seen, ends } = await debugged(t, 'busy', 'b twice if n < 0');
  for (let round = 0; round < 10; round++) {
    const running = d.stop('c');
    await seen(/working/);
    d.session.interrupt();
    await running;
    for (const thread of [2, 3, 4]) {
      await d.do(`thread ${thread}`);
      const functions = await d.functions();
      assert.ok(functions[0] && functions.includes('work'), String(functions));
    }
  }
  await d.do('detach');
  while (readdirSync(`/proc/${child.pid}/task`).length > 4) await breathe();
  child.stdin.end();
  await ends(BUSY_OUTPUT);
});
