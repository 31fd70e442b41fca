// `npm run soak [-- --rounds N --seed FIRST --host HOST --jobs N]`: seeded rounds of random
// debugging, after each of which the program must end just as it does alone.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { buildTracer } from '../src/wire/nub/build.ts';
import { install } from './packages.ts';
import { patchesLaid } from './soak/driver.ts';
import { Soak } from './soak/soak.ts';
import { HOSTS } from './soak/subjects.ts';

const { values } = parseArgs({
  options: {
    rounds: { type: 'string', default: '200' },
    seed: { type: 'string', default: String(Date.now() % 1e9) },
    host: { type: 'string', default: 'tracer' },
    jobs: { type: 'string', default: '1' },
  },
});
const host = HOSTS.find((each) => each === values.host);
const [first = 0, rounds = 0, jobs = 0] = [values.seed, values.rounds, values.jobs].map(Number);
if (!host || !(first >= 0 && rounds > 0 && jobs > 0)) {
  const hosts = HOSTS.join('|');
  console.error(`usage: npm run soak -- [--rounds N] [--seed N] [--host ${hosts}] [--jobs N]`);
  process.exit(2);
}
if (install(['gcc', 'libc6-dev', 'python3.11-dbg', 'gdbserver']).length > 0) process.exit(1);
await import('./build.ts');
await buildTracer();

const folder = mkdtempSync(join(tmpdir(), 'ldb-soak-'));
process.env.TMPDIR = folder;
const soak = new Soak(folder, host);
let next = first;
let end = first + rounds;
let failures = 0;
// The rounds that are under way are finished, so that no program is left stopped.
process.once('SIGTERM', () => {
  end = next;
});

async function work(): Promise<void> {
  while (next < end) {
    const seed = next++;
    const failure = await soak.round(seed);
    if (failure) failures++;
    if (failure) console.log(failure);
    if ((seed - first) % 100 === 99) console.log(`${seed - first + 1} rounds, ${failures} failed`);
  }
}

await Promise.all(Array.from({ length: jobs }, work));
rmSync(folder, { recursive: true, force: true });
console.log(`${end - first} rounds on host ${host} from seed ${first}: ${failures} failed`);
// So many rounds that never had one kind of patch have proved nothing about it.
const expectsPatches = host === 'tracer' && process.arch === 'x64' && end - first >= 100;
const lacksPatches = expectsPatches && Object.values(patchesLaid).includes(0);
const counts = Object.entries(patchesLaid).map(([kind, count]) => `${kind} ${count}`);
if (host === 'tracer') console.log(`runs with a patch: ${counts.join(', ')}`);
process.exit(failures > 0 || lacksPatches ? 1 : 0);
