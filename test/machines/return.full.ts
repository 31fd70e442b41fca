// `return` on every machine and wire, judged by what the optimised program then prints.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isNative } from '../../src/arch/all/machines.ts';
import { checkReturns } from '../support/early-return.ts';
import { build, launch, needsMachine, TARGETS } from '../support/targets.ts';

for (const target of TARGETS) {
  test(`${target.machine.name}, ${target.wire}`, needsMachine(target.machine), async (t) => {
    await checkReturns(await launch(t, target, build(target, 'early-return.c', '-O2')));
  });
}

for (const target of TARGETS.filter(
  ({ machine }) => isNative(machine) || machine.name === 'i386',
)) {
  const name = `out of a system call: ${target.machine.name}, ${target.wire}`;
  test(name, needsMachine(target.machine), async (t) => {
    const d = await launch(t, target, build(target, 'asleep.c', '-pthread'));
    await d.do('b is_asleep', 'c', 'thread 1', 'frame function sleep_for_ever');
    if (target.wire === 'stub' && !isNative(target.machine))
      return assert.match(await d.error('return'), /cannot take the thread out/);
    await d.exits(0, 'return', 'c');
    await d.wrote('woke');
  });
}
