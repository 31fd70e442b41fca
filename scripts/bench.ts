// `npm run bench [-- NUMBER…]`: the bundle beside its peers, on every job or on those numbered.

import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { cacheFolder } from '../src/base/paths.ts';
import { answerJobs } from './bench/answers.ts';
import { buildWork, jobs } from './bench/jobs.ts';
import { compete, type Sample } from './bench/measure.ts';
import { patchJobs } from './bench/patches.ts';
import { rankJobs } from './bench/ranks.ts';
import { screenJobs } from './bench/screen.ts';
import { BENCH_PACKAGES, install } from './packages.ts';

const ROUNDS = Number(process.env.ROUNDS ?? 5);

const duration = (seconds: number): string =>
  seconds < 0.1 ? `${(seconds * 1000).toFixed(1)} ms` : `${seconds.toFixed(2)} s`;

const UNITS: Record<keyof Sample, (value: number) => string> = {
  time: duration,
  stacks: (seconds) => `stacks in ${duration(seconds)}`,
  memory: (kilobytes) => `${Math.round(kilobytes / 1024)} MB`,
  bytes: (count) => `${count} bytes`,
};

const keysOf = (sample: Sample) => Object.keys(sample) as (keyof Sample)[];
const figures = (sample: Sample): string =>
  keysOf(sample)
    .map((key) => UNITS[key](sample[key] ?? 0))
    .join(', ');
const ratios = (ours: Sample, theirs: Sample): string =>
  keysOf(ours)
    .map((key) => `${key} ${((ours[key] ?? 0) / (theirs[key] ?? 0)).toFixed(2)}`)
    .join(', ');

/** ldb keeps what it has learnt about programs in the cache's folders, and its own code beside
 * them. */
function forgetPrograms(): void {
  for (const entry of readdirSync(cacheFolder(), { withFileTypes: true }))
    if (entry.isDirectory()) rmSync(join(cacheFolder(), entry.name), { recursive: true });
}

const PACKAGES = ['gcc', 'g++', 'libc6-dbg', 'musl-tools', 'gdb', 'gdbserver', 'python3.11-dbg'];
if (install([...PACKAGES, ...Object.keys(BENCH_PACKAGES)]).length > 0) process.exit(1);
await import('./build.ts');
const folder = mkdtempSync(join(tmpdir(), 'ldb-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
process.env.XDG_CONFIG_HOME = folder;
process.env.XDG_CACHE_HOME = join(folder, 'cache');
// With this set, Node reads every certificate before it runs anything.
delete process.env.NODE_EXTRA_CA_CERTS;
const work = buildWork(folder);
let isWarm = false;
const chosen = process.argv.slice(2).map(Number);

console.log(
  `${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}; medians of up to ${ROUNDS}`,
);
for (const [i, make] of [
  ...jobs(folder, work),
  ...screenJobs(folder, work),
  ...rankJobs(folder),
  ...answerJobs(folder),
  ...patchJobs(folder),
].entries()) {
  if (chosen.length > 0 && !chosen.includes(i + 1)) continue;
  const { name, contenders, tenfold } = make();
  // This fills the caches, the system's included. ldb's of compiled code takes ten runs.
  for (let run = 0; run < (isWarm ? 1 : 10); run++) {
    forgetPrograms();
    await contenders.ldb?.();
  }
  isWarm = true;
  const results = await compete(
    { ...contenders, ...(tenfold && { 'ten times the size': tenfold }) },
    ROUNDS,
    forgetPrograms,
  );
  console.log(`${i + 1}. ${name}`);
  for (const [who, sample] of results) {
    const peers = Object.keys(contenders).filter((peer) =>
      who in contenders ? who.startsWith('ldb') && !/^(ldb|Node)/.test(peer) : peer === 'ldb',
    );
    const compared = peers.map(
      (peer) => `; over ${peer}: ${ratios(sample, results.get(peer) ?? {})}`,
    );
    console.log(`   ${who}: ${figures(sample)}${compared.join('')}`);
  }
}
