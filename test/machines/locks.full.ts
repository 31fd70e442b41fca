// `locks` over every wire but the tracer's, and on every machine.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BLOCKED, PORTABLE_WAITS, waitsOf } from '../support/blocked.ts';
import { build, launch, needsMachine, TARGETS } from '../support/targets.ts';

// QEMU's stub leaves a blocked thread's register windows unflushed, so its stack cannot be walked.
const hasStacks = ({ machine, wire }) => wire !== 'stub' || !machine.window;

/** A signal ends a wait that has a time limit, and may overwrite the lock's address. A futex of the
 * program's own is known only by the call's number, which some stubs lose. */
const MAY_BE_MISSED = ['on_timed', 'on_homemade'];

for (const target of TARGETS.filter((each) => each.wire !== 'tracer' && hasStacks(each))) {
  test(`${target.machine.name}, ${target.wire}`, needsMachine(target.machine), async (t) => {
    const d = await launch(t, target, build(target, BLOCKED, '-pthread'), 'cycles,portable');
    const { waits } = await d.do('b all_blocked', 'c').then(() => waitsOf(d));
    const expected = Object.entries(PORTABLE_WAITS).filter(
      ([name]) => name in waits || !MAY_BE_MISSED.includes(name),
    );
    assert.deepEqual(waits, Object.fromEntries(expected));
  });
}
