// What the threads of the fixture blocked.c wait for, as its source says.

import assert from 'node:assert/strict';

export const BLOCKED = 'blocked.c';

/** By the waiter's function: the lock's kind and name, and the function that its holder runs. */
const USUAL = {
  on_plain: 'mutex plain main',
  on_local: 'mutex here.guard main',
  on_heap: 'mutex to->lock main',
  on_unnamed: 'mutex ADDRESS main',
  on_recursive: 'mutex recursive main',
  on_checking: 'mutex checking main',
  on_timed: 'mutex timed main',
  on_orphan: 'mutex orphan',
  on_member: 'mutex bank.accounts[2].lock main',
  on_element: 'mutex forks[3] main',
  reading: 'rwlock written main',
  writing: 'rwlock written main',
  after_readers: 'rwlock shared',
  on_semaphore: 'semaphore tickets',
  joining: 'join stuck on_plain',
  on_condition: 'condition jobs.filled',
  on_homemade: 'futex homemade.word',
};

const CYCLES = {
  on_static: 'mutex once_only on_static deadlocked',
  rightward: 'mutex right leftward deadlocked',
  leftward: 'mutex left rightward deadlocked',
};

/** These need what QEMU does not offer. */
const NATIVE = { on_robust: 'mutex robust main', on_inheriting: 'mutex inheriting main' };
const NATIVE_CYCLES = {
  onward: 'mutex second_inheriting backward deadlocked',
  backward: 'mutex first_inheriting onward deadlocked',
};

export const PORTABLE_WAITS = { ...USUAL, ...CYCLES };
export const WAITS_WITHOUT_CYCLES = { ...USUAL, ...NATIVE };
export const ALL_WAITS = { ...PORTABLE_WAITS, ...NATIVE, ...NATIVE_CYCLES };

/** The record of `locks`, and its waits in the form of the tables above. */
export async function waitsOf(d) {
  const record = await d.record('locks', 'locks');
  const bodies = new Map();
  for (const thread of [1, ...record.waits.map((wait) => wait.thread)]) {
    await d.do(`thread ${thread}`);
    const known = (await d.functions()).filter((name) => name === 'main' || name in ALL_WAITS);
    bodies.set(thread, known.at(-1) ?? `thread ${thread}`);
  }
  const describe = ({ kind, lock, address, owner, deadlocked }) =>
    [
      kind,
      lock === address ? 'ADDRESS' : lock,
      owner && bodies.get(owner),
      deadlocked && 'deadlocked',
    ]
      .filter(Boolean)
      .join(' ');
  const entries = record.waits.map((wait) => [bodies.get(wait.thread), describe(wait)]);
  assert.equal(new Map(entries).size, entries.length);
  return { record, waits: Object.fromEntries(entries) };
}
