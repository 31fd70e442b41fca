// `npm run vax [-- fixtures]`: builds the VAX's cross compiler, unless the cache has it; and with
// `fixtures`, the VAX's test programs. JOBS is how many compilations may run at once.

import { availableParallelism } from 'node:os';
import { install, VAX_PACKAGES } from './packages.ts';
import { BARE, buildFixtures } from './vax/fixtures.ts';
import { buildToolchain, isBuilt, tool } from './vax/toolchain.ts';

const words = process.argv.slice(2).join(' ');
const jobs = Number(process.env.JOBS ?? availableParallelism());
if (!['', 'fixtures'].includes(words) || !Number.isInteger(jobs) || jobs < 1) {
  console.error('usage: [JOBS=COUNT] npm run vax [-- fixtures]');
  process.exit(2);
}

if (!isBuilt()) {
  const packages = ['g++', 'make', 'xz-utils', 'zlib1g-dev', 'simh', ...Object.keys(VAX_PACKAGES)];
  if (install(packages).length > 0) process.exit(1);
  buildToolchain(jobs);
}
if (words) buildFixtures();
else console.log(`${tool('gcc')} -g ${BARE.join(' ')} FILE… -lgcc`);
