// Seeded damage, and what a debugger may and may not do about it.

import assert from 'node:assert/strict';

/** `npm run fuzz` raises the first, and takes the second from the clock. */
const SCALE = Number(process.env.LDB_FUZZ_SCALE ?? 1);
const FIRST_SEED = Number(process.env.LDB_FUZZ_SEED ?? 0);

export const seeds = (count) =>
  Array.from({ length: count * SCALE }, (_, i) => (FIRST_SEED + i) * 2654435761);

/** A copy with a few bytes changed, from `start` up to `end`. */
export function mutated({ below, pick }, bytes, start = 0, end = bytes.length) {
  const copy = Buffer.from(bytes);
  for (let count = 1 + below(6); count > 0 && end > start; count--) {
    const at = start + below(end - start);
    const value = pick([0, 0xff, 0x7f, 0x80, copy[at] + 1, copy[at] ^ (1 << below(8)), below(256)]);
    copy.fill(value & 0xff, at, Math.min(end, at + pick([1, 1, 1, 2, 4, 8])));
  }
  return copy;
}

/** A command may fail, but only with a message of ldb's own. */
export async function survives(d, lines, context) {
  for (const line of lines) {
    for (const report of await d.attempt(line))
      assert.doesNotMatch(
        report.text(80),
        /internal error/,
        `${context}: ${line}: ${report.text(80).slice(0, 200)}`,
      );
  }
  d.reports.length = 0;
}
