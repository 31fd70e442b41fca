// The rest of the one suite over every machine and wire: its other builds, and its slowest check.

import { test } from 'node:test';
import { needsMachine, TARGETS } from '../support/targets.ts';
import { BUILDS, conforms, followsLongjmp, QUICK_BUILDS } from './conformance.ts';

for (const target of TARGETS) {
  const name = `${target.machine.names.qemu}, ${target.wire}`;
  const options = { ...needsMachine(target.machine), timeout: 120_000 };
  for (const flags of BUILDS.filter((each) => !QUICK_BUILDS.includes(each)))
    test(`${name}, ${flags}`, options, (t) => conforms(t, target, flags));
  test(`${name}, longjmp`, options, (t) => followsLongjmp(t, target));
}
