// `npm run stacks [-- MACHINE…]`: the table of docs/stacks.md, from the single-stepping checker.
// With MISSES=1 it lists each wrong stop, and leaves GDB out.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isNative, MACHINES } from '../src/arch/all/machines.ts';
import { packageFile } from '../src/base/paths.ts';
import { install, packagesFor } from './packages.ts';
import { check, type Run, type Tables } from './stacks/check.ts';

const LIMIT = Number(process.env.STOPS ?? 4000);
const COLUMNS: Tables[] = ['tables', 'no tables', 'no symbols'];

/** How many of the same stops GDB gets right. */
function byGdb({ program, main, stops }: Run, tours: boolean): number {
  const depth = stops.reduce((most, { truth }) => Math.max(most, truth.length), 0);
  const commands = [
    'set startup-with-shell off',
    `tbreak *${main}`,
    `run ${tours ? 'tour' : ''}`,
    `source ${packageFile('scripts/stacks/gdb_frames.py')}`,
    `python print_frames(${stops.length}, ${depth})`,
  ];
  const output = execFileSync(
    'gdb',
    ['-nx', '-batch', ...commands.flatMap((each) => ['-ex', each]), program],
    { encoding: 'utf8', maxBuffer: 1 << 29, stdio: 'pipe' },
  );
  const traces = [...output.matchAll(/^frames (.*)$/gm)].map(([, counters = '']) =>
    counters.split(' '),
  );
  if (stops.some(({ pc }, i) => String(pc) !== traces[i]?.[0]))
    throw new Error('GDB took another path');
  return stops.filter(
    ({ truth, isLeaping }, i) =>
      !isLeaping && truth.every((pc, k) => String(pc) === traces[i]?.[k + 1]),
  ).length;
}

const percent = (part: number, whole: number): string =>
  `${(Math.floor((10_000 * part) / whole) / 100).toFixed(2)}%`;

const named = process.argv.slice(2);
const machines = MACHINES.filter(({ names }) => named.length === 0 || named.includes(names.qemu));
if (
  install(['gdb', 'zlib1g-dev', ...machines.flatMap(({ names }) => packagesFor(names.triple))])
    .length > 0
)
  process.exit(1);
const folder = mkdtempSync(join(tmpdir(), 'ldb-stacks-'));
process.on('exit', () => rmSync(folder, { recursive: true }));

for (const machine of machines) {
  const runs = ['-O0', '-O2', '-Os'].map((level) => ({ flags: [level], tours: false }));
  runs.push({ flags: ['-O2'], tours: true });
  if (machine.instructionSets) runs.push({ flags: ['-O2', '-marm'], tours: false });
  if (isNative(machine)) runs.push({ flags: ['-O2', '-DZLIB', '-lz'], tours: true });
  const [ours, gdbs] = [[machine.name], [`${machine.name}, by GDB`]];
  for (const tables of COLUMNS) {
    const sums = { stops: 0, right: 0, lies: 0, gdb: 0 };
    for (const run of runs) {
      const score = await check(
        { machine, tables, limit: run.flags.includes('-lz') ? 4 * LIMIT : LIMIT, ...run },
        folder,
      );
      const stops = score.stops.filter(({ isLeaping }) => !isLeaping);
      const missed = stops.flatMap(({ miss, isLie }) =>
        miss ? `${miss}${isLie ? ', unmarked' : ''}` : [],
      );
      sums.stops += stops.length;
      sums.right += stops.length - missed.length;
      sums.lies += stops.filter(({ isLie }) => isLie).length;
      if (isNative(machine) && !process.env.MISSES) sums.gdb += byGdb(score, run.tours);
      if (process.env.MISSES) for (const miss of new Set(missed)) console.error(miss);
    }
    if (tables === 'tables') for (const row of [ours, gdbs]) row.push(String(sums.stops));
    if (sums.lies > 0) process.exitCode = 1;
    ours.push(percent(sums.right, sums.stops) + (sums.lies ? ` (${sums.lies} unmarked)` : ''));
    gdbs.push(percent(sums.gdb, sums.stops));
  }
  for (const row of isNative(machine) ? [ours, gdbs] : [ours])
    console.log(`| ${row.join(' | ')} |`);
}
