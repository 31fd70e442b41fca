// `npm run generated [-- PROGRAMS [FIRST-SEED [COMPILER…]]]`: the table of docs/optimised.md. It
// steps through csmith's programs, optimised, and checks each stop and each value.
// With KEEP=FOLDER the programs are built there and left. With GDB=0, GDB is left out.

import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { check, referenceFor } from './generated/check.ts';
import { Score } from './generated/score.ts';
import { install } from './packages.ts';

const LEVELS: Record<string, string[]> = {
  gcc: ['-Og', '-O1', '-O2', '-O3', '-Os'],
  clang: ['-O1', '-O2', '-Os'],
  'clang-22': ['-O1', '-O2', '-Os'],
};

const [count = 8, firstSeed = 1] = process.argv.slice(2, 4).map(Number);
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
console.log(`| | ${columns.join(' | ')} |`);
for (const compiler of compilers) {
  const totals = { ldb: new Score(), gdb: new Score() };
  for (let seed = firstSeed, done = 0; done < count; seed++) {
    const reference = referenceFor(seed, compiler, folder);
    if (!reference) continue;
    done++;
    for (const level of LEVELS[compiler] ?? []) {
      const { faults, ...scores } = await check(reference, level, process.env.GDB !== '0');
      for (const name of ['ldb', 'gdb'] as const)
        for (const column of columns) totals[name][column] += scores[name][column];
      for (const fault of [...new Set(faults)].slice(0, 5))
        console.error(`seed ${seed}, ${compiler} ${level}: ${fault}`);
      if (faults.length > 0) process.exitCode = 1;
    }
    console.error(`${compiler}: ${done} of ${count} programs, up to seed ${seed}`);
  }
  for (const [name, score] of Object.entries(totals))
    console.log(`| ${compiler}, ${name} | ${columns.map((each) => score[each]).join(' | ')} |`);
}
