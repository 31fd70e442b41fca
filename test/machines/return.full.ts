// `return` on every machine and wire, judged by what the optimised program then prints.

import { test } from 'node:test';
import { checkReturns } from '../support/early-return.ts';
import { build, launch, needsMachine, TARGETS } from '../support/targets.ts';

for (const target of TARGETS) {
  test(`${target.machine.name}, ${target.wire}`, needsMachine(target.machine), async (t) => {
    await checkReturns(await launch(t, target, build(target, 'early-return.c', '-O2')));
  });
}
