// What `ldb` runs first. Compiling the bundle takes longer than most batches do, so V8's compiled
// code is kept from run to run. There are two bundles, so that a batch need not load the screen's.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isatty } from 'node:tty';
import { Script } from 'node:vm';
import { writeWhole } from '../base/files.ts';
import { cacheFolder, packageFile } from '../base/paths.ts';

/** A digest of the scripts, given by the build. */
declare const SCRIPT_DIGEST: string;

/** V8 compiles a function only when it is first called, so the cache is written again after each
 * of this many runs, to gain what they called. Its first byte counts the runs so far. */
const LEARNING_RUNS = 10;

function orNothing<T>(compute: () => T): T | undefined {
  try {
    return compute();
  } catch {
    return undefined; // the cache only saves time
  }
}

/** Node's modules that take milliseconds to load, and that most runs never use. */
const SELDOM_USED = /^node:(crypto|https?|module|readline|\w+\/promises|worker_threads|zlib)$/;

function requireLazily(name: string): unknown {
  if (!SELDOM_USED.test(name)) return require(name);
  // The bundle lists a module's keys for a dynamic import, or an import of the whole.
  const ownKeys = (): (string | symbol)[] => Reflect.ownKeys(require(name));
  return new Proxy({}, { get: (_, key) => require(name)[key], ownKeys });
}

function runScript(name: string): void {
  const filename = packageFile('dist', `${name}.cjs`);
  const key = `code-${name}-${SCRIPT_DIGEST}-${process.version}`;
  const cache = orNothing(() => join(cacheFolder(), key));
  const kept = orNothing(() => readFileSync(cache ?? ''));
  const source = `(function (require, __filename) {${readFileSync(filename, 'latin1')}\n})`;
  const script = new Script(source, { filename, cachedData: kept?.subarray(1) });
  const runs = script.cachedDataRejected ? 0 : (kept?.[0] ?? 0);
  if (cache && runs < LEARNING_RUNS) {
    process.on('exit', () =>
      orNothing(() =>
        writeWhole(cache, Buffer.concat([Buffer.of(runs + 1), script.createCachedData()])),
      ),
    );
  }
  script.runInThisContext()(requireLazily, filename);
}

const isLineOriented = /^--?(batch|json|line)$|^cc$/.test(process.argv[2] ?? '');
const mayNeedScreen = isatty(0) && isatty(1) && !isLineOriented;
runScript(mayNeedScreen ? 'screen' : 'script');
