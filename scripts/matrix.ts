// `npm run matrix [-- COUNT [SEED [CHOICE…]]]`: the table of docs/debug-information.md. Each
// CHOICE, such as `gold` or `DWARF 4`, settles an axis of matrix/builds.ts. LDB names another
// bundle to check. Ctrl-C gives the table so far.

import { setTimeout } from 'node:timers/promises';
import { AXES, type Build, chooseBuild, nameOf } from './matrix/builds.ts';
import type { Score } from './matrix/check.ts';
import { tryBuild } from './matrix/run.ts';
import { install } from './packages.ts';
import { seeded } from './random.ts';

const NEEDED = ['gcc', 'clang', 'clang-22', 'lld', 'lld-22', 'mold', 'llvm', 'dwz'];
const COUNTS = ['stops', 'frames', 'values', 'absent', 'leftOut'] as const;

function settledBy(choices: string[]): Partial<Build> {
  const entries = choices.map((choice) => {
    const found = Object.entries(AXES).find(([, values]) => values.some((v) => v === choice));
    if (!found) throw new Error(`no axis has ${choice}`);
    return [found[0], choice];
  });
  return Object.fromEntries(entries);
}

function row(name: string, scores: Score[]): string {
  const sums = COUNTS.map((key) => scores.reduce((sum, score) => sum + score[key], 0));
  const faulty = scores.filter(({ faults }) => faults.length > 0).length;
  return `| ${[name, scores.length, ...sums, faulty].join(' | ')} |`;
}

const [count = '400', seed = '1', ...words] = process.argv.slice(2);
if (install(NEEDED).length > 0) process.exit(1);
if (!process.env.LDB) await import('./build.ts');

const [choices, settled] = [seeded(Number(seed)), settledBy(words)];
const results: [Build, Score][] = [];
let refused = 0;
let isInterrupted = false;
process.on('SIGINT', () => {
  isInterrupted = true;
});
for (let i = 0; i < Number(count); i++) {
  const build = chooseBuild(choices, settled);
  const outcome = tryBuild(build, process.env.LDB);
  await setTimeout(1); // lets a signal be heard
  if (isInterrupted) break;
  const notes = 'score' in outcome ? outcome.score.faults : [`not built: ${outcome.refusal}`];
  if (notes.length > 0) console.error([nameOf(build), ...notes].join('\n  '));
  if ('score' in outcome) results.push([build, outcome.score]);
  else refused++;
}

console.log(
  '| Builds with | Builds | Stops | Frames | Values | Absent | Left out | Faulty builds |',
);
console.log(`|${' --- |'.repeat(COUNTS.length + 3)}`);
for (const choice of new Set(Object.values(AXES).flat())) {
  const having = results.filter(([build]) => Object.values(build).includes(choice));
  if (having.length > 0)
    console.log(
      row(
        choice,
        having.map(([, score]) => score),
      ),
    );
}
console.log(
  row(
    'All',
    results.map(([, score]) => score),
  ),
);
console.log(`\nThe tools refused ${refused} of ${refused + results.length} builds.`);
process.exitCode = results.some(([, { faults }]) => faults.length > 0) ? 1 : 0;
