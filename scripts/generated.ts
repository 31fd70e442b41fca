// `npm run generated [-- PROGRAMS [FIRST-SEED [COMPILER…]]]`: the table of docs/optimised.md. It
// steps through csmith's programs, optimised, and checks each stop and each value.
// With KEEP=FOLDER the programs are built there and left. With GDB=0, GDB is left out.

import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { check, type Reference, referenceFor } from './generated/check.ts';
import { Score } from './generated/score.ts';
import { install } from './packages.ts';

const LEVELS: Record<string, string[]> = {
  gcc: ['-Og', '-O1', '-O2', '-O3', '-Os'],
  clang: ['-O1', '-O2', '-Os'],
  'clang-22': ['-O1', '-O2', '-Os'],
};

const [count = 6, firstSeed = 1] = process.argv.slice(2, 4).map(Number);
const named = process.argv.slice(4);
const compilers = named.length > 0 ? named : Object.keys(LEVELS);
if (!(count >= 1 && firstSeed >= 0) || compilers.some((name) => !LEVELS[name])) {
  console.error(`usage: generated [PROGRAMS [FIRST-SEED [${Object.keys(LEVELS).join('|')}…]]]`);
  process.exit(2);
}
if (install(['gcc', 'libc6-dev', 'gdb', 'csmith', 'libcsmith-dev', ...compilers]).length > 0)
  process.exit(1);
const kept = process.env.KEEP;
const folder = kept ?? mkdtempSync(join(tmpdir(), 'ldb-generated-'));
if (kept) mkdirSync(kept, { recursive: true });
else process.on('exit', () => rmSync(folder, { recursive: true }));

const columns = Object.keys(new Score()) as (keyof Score)[];
const runs = compilers.map((compiler) => {
  return { compiler, seed: firstSeed, ldb: new Score(), gdb: new Score() };
});

async function checkNextProgram(run: (typeof runs)[number]): Promise<void> {
  const { compiler } = run;
  let reference: Reference | undefined;
  while (!reference) reference = referenceFor(run.seed++, compiler, folder);
  for (const level of LEVELS[compiler] ?? []) {
    const { faults, ...scores } = await check(reference, level, process.env.GDB !== '0');
    for (const name of ['ldb', 'gdb'] as const)
      for (const column of columns) run[name][column] += scores[name][column];
    for (const fault of [...new Set(faults)].slice(0, 5))
      console.error(`seed ${reference.seed}, ${compiler} ${level}: ${fault}`);
    if (faults.length > 0) process.exitCode = 1;
  }
}

// The totals so far follow each program, so that a long run can be cut short.
for (let done = 1; done <= count; done++) {
  for (const run of runs) await checkNextProgram(run);
  const heads = runs.flatMap(({ compiler }) => [`${compiler}, ldb`, `${compiler}, GDB`]);
  console.log(`\n| ${done} of ${count} programs | ${heads.join(' | ')} |`);
  for (const column of columns) {
    const cells = runs.flatMap(({ ldb, gdb }) => [ldb[column], gdb[column]]);
    console.log(`| ${column} | ${cells.join(' | ')} |`);
  }
}
