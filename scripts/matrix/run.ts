// One cell of the matrix, from its sources to its score.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageFile } from '../../src/base/paths.ts';
import { type Build, carryOut } from './builds.ts';
import { check, type Score } from './check.ts';

export type Outcome = { score: Score } | { refusal: string };

/** With KEEP=1 a build with faults is left in place, and its folder is named among them. */
export function tryBuild(build: Build, ldb = packageFile('dist/ldb.cjs')): Outcome {
  const folder = mkdtempSync(join(tmpdir(), 'ldb-matrix-'));
  let isKept = false;
  try {
    let program: string;
    try {
      program = carryOut(build, folder);
    } catch (error) {
      const lines = String(error).trim().split('\n');
      return { refusal: lines[1] ?? lines[0] ?? '' };
    }
    const score = check(build, program, ldb);
    isKept = !!process.env.KEEP && score.faults.length > 0;
    if (isKept) score.faults.push(`kept in ${folder}`);
    return { score };
  } finally {
    if (!isKept) rmSync(folder, { recursive: true });
  }
}
