// A short run of the single-stepping checker on every machine; `npm run stacks` is the long one.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { check } from '../../scripts/stacks/check.ts';
import { isNative, MACHINES } from '../../src/arch/all/machines.ts';
import { needs, scratch } from '../support/programs.ts';
import { needsMachine } from '../support/targets.ts';

async function meetsItsMark(job) {
  const stops = (await check({ limit: 2500, tours: false, ...job }, scratch())).stops.filter(
    ({ isLeaping }) => !isLeaping,
  );
  const missed = stops.filter(({ miss }) => miss);
  assert.deepEqual(
    missed.filter(({ isLie }) => isLie),
    [],
  );
  assert.ok(
    stops.length > 400 && missed.length <= (job.tables === 'tables' ? 0 : stops.length / 100),
    missed[0]?.miss,
  );
}

for (const machine of MACHINES) {
  for (const tables of ['tables', 'no tables']) {
    const flags = [tables === 'tables' ? '-Os' : '-O2'];
    test(`${machine.names.qemu}, ${flags}, ${tables}`, needsMachine(machine), () =>
      meetsItsMark({ machine, flags, tables }),
    );
  }
}

test("Debian's zlib, with no tables", needs('zlib1g-dev'), () =>
  meetsItsMark({
    machine: MACHINES.find(isNative),
    flags: ['-O2', '-DZLIB', '-lz'],
    tables: 'no tables',
    tours: true,
  }),
);
