// The checker of generated programs, as a test.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { check, referenceFor } from '../../scripts/generated/check.ts';
import { needs, scratch } from './programs.ts';

export function testGenerated(seed, compiler, levels) {
  const { skip } = needs('csmith', 'libcsmith-dev', compiler);
  const options = { skip: skip || (process.arch !== 'x64' && 'the stepper is for x86-64') };
  test(`csmith's program ${seed}, ${compiler} ${levels.join(' ')}`, options, async () => {
    const reference = referenceFor(seed, compiler, scratch());
    assert.ok(reference, 'the program does too little, or too much');
    for (const level of levels) {
      const { faults, ldb } = await check(reference, level, false);
      assert.deepEqual(faults, [], level);
      assert.ok(ldb.compared > 0, `no value could be compared at ${level}`);
    }
  });
}
