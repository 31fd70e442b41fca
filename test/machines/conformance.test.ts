// The one suite over every machine and wire. conformance.full.ts has the rest of it.

import { test } from 'node:test';
import { needsMachine, TARGETS } from '../support/targets.ts';
import {
  conforms,
  interrupts,
  passesEverySignature,
  QUICK_BUILDS,
  stopsInHandlers,
} from './conformance.ts';

for (const target of TARGETS) {
  const name = `${target.machine.names.qemu}, ${target.wire}`;
  const options = { ...needsMachine(target.machine), timeout: 120_000 };
  for (const flags of QUICK_BUILDS)
    test(`${name}, ${flags}`, options, (t) => conforms(t, target, flags));
  test(`${name}, handlers`, options, (t) => stopsInHandlers(t, target));
  test(`${name}, interrupt`, options, (t) => interrupts(t, target));
  test(`${name}, signatures`, options, (t) => passesEverySignature(t, target));
}
