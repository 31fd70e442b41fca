// Rounds of the soak as a test.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Soak } from '../../scripts/soak/soak.ts';
import { buildTracer } from '../../src/wire/nub/build.ts';
import { needs, scratch } from './programs.ts';

export function soakTest(host, firstSeed, rounds, { isCalm = false } = {}) {
  const where = host === 'gdbserver' ? 'over gdbserver' : `on the ${host} nub`;
  const name = `${rounds} rounds of random debugging ${where} disturb no program`;
  test(name, needs('python3.11-dbg', 'gdbserver'), async () => {
    await buildTracer();
    const soak = new Soak(scratch(), host, isCalm);
    for (let seed = firstSeed; seed < firstSeed + rounds; seed++) {
      const failure = await soak.round(seed);
      assert.ok(!failure, failure);
    }
  });
}
