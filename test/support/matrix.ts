// One cell of the matrix as a test.

import assert from 'node:assert/strict';
import { tryBuild } from '../../scripts/matrix/run.ts';
import './programs.ts';

export function assertMatches(build) {
  const { score, refusal } = tryBuild(build);
  assert.equal(refusal, undefined);
  assert.deepEqual(score.faults, []);
  assert.ok(score.stops > 20 && score.values > 20, JSON.stringify(score));
}
