// Waiting for what /proc says of a process.

import { readFileSync } from 'node:fs';
import { breathe } from '../../src/base/pending.ts';

/** The letter of its state; Z also if it has gone. */
export function stateOf(pid) {
  try {
    return /\) (\w)/.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))[1];
  } catch {
    return 'Z';
  }
}

/** The kernel announces no such change to a stranger, so this looks until it has come. */
export async function untilState(pid, letters) {
  while (!letters.includes(stateOf(pid))) await breathe();
}
