// Several of crowd-worker.c in one debugger.

import { debug } from './debugger.ts';
import { processesOf, recordsOf } from './families.ts';
import { compile, writeFile } from './programs.ts';

export const worker = () => compile('crowd-worker.c');

/** What a worker writes at its end, worked out apart from it. */
export const lastWords = (id, rounds) =>
  `worker ${id}: ${rounds} ticks, sum ${(id * rounds * (rounds - 1)) / 2}, 0 cut short\n`;

/** A worker for each count of rounds, stopped at its start. Process N has the id N. */
export async function crowd(t, counts, programs = counts.map(worker)) {
  const board = writeFile('board', '\0'.repeat(4096));
  const d = await debug(t, undefined);
  for (const [i, rounds] of counts.entries()) {
    if (i > 0) await d.do('process add');
    await d.do(`target ${programs[i]}`, `starti ${i + 1} ${rounds} ${board}`);
  }
  return d;
}

export const outputOf = (d, process) =>
  recordsOf(d, 'output')
    .flatMap((record) => (record.process === process ? record.text : []))
    .join('');

export const statesOf = async (d) => (await processesOf(d)).map(({ state }) => state);
