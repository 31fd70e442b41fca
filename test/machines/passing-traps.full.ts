// Where a nub has no hardware step, a thread needs a follow set to get past a trap. One that goes
// without runs on while the others are held, and here would wait for them for ever.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { at } from '../support/programs.ts';
import { build, launch, needsMachine, TARGETS } from '../support/targets.ts';

const target = TARGETS.find(
  ({ machine, wire }) => machine.names.qemu === 'riscv64' && wire === 'linked nub',
);
const options = { ...needsMachine(target.machine), timeout: 300_000 };

/** Brings each of `count` threads to breakpoint 2, with the others held. Gives their numbers. */
async function gather(t, count) {
  const d = await launch(t, target, build(target, 'gated-crowd.c', '-pthread'), String(count));
  const main = await d.stop(`tbreak ${at('gated-crowd.c', 'gate')}`, 'c');
  await d.do('b visit', 'p is_open = 1', 'set scheduler-locking on');
  const listed = (await d.text('info threads')).matchAll(/thread (\d+) \(/g);
  const numbers = [...listed].map(([, id]) => Number(id)).filter((id) => id !== main.thread);
  assert.equal(numbers.length, count);
  for (const number of numbers)
    assert.equal((await d.stop(`thread ${number}`, 'c')).thread, number);
  return { d, numbers };
}

test('seventy threads that stand at a trap all get past it', options, async (t) => {
  const { d } = await gather(t, 70);
  await d.exits(0, 'set scheduler-locking off', 'c');
  assert.deepEqual(await d.hits(), [70]);
});

test('a thread gets past a trap that was planted under it while it waited', options, async (t) => {
  const { d, numbers } = await gather(t, 2);
  const [waiter, stepper] = numbers;
  await d.do(`thread ${waiter}`, 'si', 'si');
  const counter = await d.value('(long)$pc');
  // The others may run during this step, but are held while it passes its trap.
  await d.do('set scheduler-locking off', `thread ${stepper}`, 'si');
  await d.do(`b *${counter} thread ${waiter}`);
  await d.exits(0, 'c');
});
