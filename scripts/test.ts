// `npm test [-- WORD…]`: sets up, builds, and runs the test files whose paths contain a WORD.
// `npm run test:full` does the same for *.full.ts, which need large packages or long runs.

import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageFile } from '../src/base/paths.ts';
import { FULL_PACKAGES, install, PACKAGES } from './packages.ts';

/** Only turns a file of tests that would never end into a failure. */
const GIVE_UP_MS = 1_200_000;

process.chdir(packageFile());
const isFull = process.argv[2] === '--full';
const words = process.argv.slice(isFull ? 3 : 2);
const files = readdirSync('test', { recursive: true, encoding: 'utf8' })
  .filter((name) => (isFull ? /\.full\.ts$/ : /\.test\.tsx?$/).test(name))
  .map((name) => join('test', name))
  .filter((path) => words.length === 0 || words.some((word) => path.includes(word)))
  .sort();

const missing = install(Object.keys({ ...PACKAGES, ...(isFull && FULL_PACKAGES) }));
for (const file of files) {
  const needed =
    readFileSync(file, 'utf8')
      .match(/needs\(.*?\)/gs)
      ?.join() ?? '';
  const lacked = missing.filter((name) => needed.includes(`'${name}'`));
  if (lacked.length > 0) console.error(`Skipping in ${file} what needs ${lacked.join(', ')}`);
}
if (missing.length > 0 && process.env.CI === 'true') {
  console.error('With CI=true, a skipped test is a failure.');
  process.exit(1);
}
if (files.length === 0) {
  console.error(`No test file has ${words.join(' or ')} in its path.`);
  process.exit(2);
}

await import('./build.ts');
const scratch = mkdtempSync(join(tmpdir(), 'ldb-test-'));
const { status } = spawnSync(
  process.execPath,
  [
    '--import',
    'tsx',
    '--test',
    '--test-concurrency=2',
    `--test-timeout=${GIVE_UP_MS}`,
    '--test-reporter=spec',
    ...files,
  ],
  { stdio: ['ignore', 'inherit', 'inherit'], env: { ...process.env, LDB_TEST_FOLDER: scratch } },
);
rmSync(scratch, { recursive: true, force: true });
process.exit(status ?? 1);
