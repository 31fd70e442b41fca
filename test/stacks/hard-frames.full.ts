// The single-stepping checker, on the code that is hardest to walk from the instructions alone.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { check } from '../../scripts/stacks/check.ts';
import { MACHINES } from '../../src/arch/all/machines.ts';
import { scratch } from '../support/programs.ts';
import { needsMachine } from '../support/targets.ts';

const CASES = [
  ['a return address kept in a scratch register', 'aarch64', 'no tables', true],
  ['a switch in a function that is called through a register', 'm68k', 'no symbols', false],
  ['a function with a register window that never returns', 'sparc64', 'no symbols', false],
];

for (const [title, name, tables, tours] of CASES) {
  const machine = MACHINES.find(({ names }) => names.qemu === name);
  test(`${name}, ${tables}: ${title}`, needsMachine(machine), async () => {
    const { stops } = await check(
      { machine, tables, tours, flags: ['-O2'], limit: 4000 },
      scratch(),
    );
    const missed = stops.filter(({ miss, isLeaping }) => miss && !isLeaping);
    assert.deepEqual(
      missed.filter(({ isLie }) => isLie),
      [],
    );
    const allowed = stops.length / (tables === 'no symbols' ? 100 : 1000);
    assert.ok(stops.length > 400 && missed.length <= allowed, missed[0]?.miss);
  });
}
