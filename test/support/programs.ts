// Compiling fixtures on demand, in a folder that goes when the tests end.

import { execFileSync, spawnSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, isAbsolute, join } from 'node:path';
import { isInstalled } from '../../scripts/packages.ts';
import { packageFile } from '../../src/base/paths.ts';

const shared = process.env.LDB_TEST_FOLDER;
const root = mkdtempSync(join(shared ?? tmpdir(), 't'));
process.on('exit', () => {
  endSessions();
  rmSync(root, { recursive: true, force: true });
});

/** Programs that a test left waiting for a debugger, as a killed one does. */
function endSessions() {
  const folder = join(root, `ldb-${process.getuid()}`);
  const ids = (existsSync(folder) ? readdirSync(folder) : []).flatMap(
    (name) => /^(\d+)\.sock$/.exec(name)?.[1] ?? [],
  );
  for (const id of ids) spawnSync(process.execPath, [packageFile('dist/ldb.cjs'), 'kill', id]);
}

// Nothing of the user's is read or written. The compiled nub is shared between test files.
process.env.XDG_CACHE_HOME = join(shared ?? root, 'cache');
process.env.XDG_CONFIG_HOME = join(root, 'config');
process.env.XDG_STATE_HOME = join(root, 'state');
process.env.TMPDIR = root;
delete process.env.DEBUGINFOD_URLS;

export const scratch = () => mkdtempSync(join(root, 's'));

/** Options for a test that cannot run without some Debian packages. */
export function needs(...packages) {
  const missing = packages.filter((name) => !isInstalled(name));
  return { skip: missing.length > 0 && `needs ${missing.join(', ')}` };
}

export const fixture = (name) => (isAbsolute(name) ? name : packageFile('test/fixtures', name));

export const FIB = packageFile('examples/fib.c');

export function writeFile(name, text, folder = scratch()) {
  const path = join(folder, name);
  mkdirSync(join(path, '..'), { recursive: true });
  writeFileSync(path, text);
  return path;
}

export const tool = (command, ...args) =>
  execFileSync(command, args, { encoding: 'utf8', stdio: 'pipe', maxBuffer: 1 << 28 });

const built = new Map();

/** `how` is a compiler and its options, perhaps after `ldb cc`. The program is named after its
 * first source. */
export function compile(sources, how = 'gcc -g', output = undefined) {
  const files = [sources].flat().map(fixture);
  const key = `${how} ${files}`;
  if (!output && built.has(key)) return built.get(key);
  const program = output ?? join(scratch(), basename(files[0]).replace(/\.\w+$/, ''));
  const [compiler, ...flags] = how.replace(/^ldb cc /, '').split(' ');
  const [command, ...first] = how.startsWith('ldb cc ')
    ? [process.execPath, packageFile('dist/ldb.cjs'), 'cc', `--cc=${compiler}`]
    : [compiler];
  execFileSync(command, [...first, '-w', '-o', program, ...files, ...flags], {
    cwd: join(program, '..'),
    stdio: 'pipe',
  });
  if (!output) built.set(key, program);
  return program;
}

/** The number of the line that carries a marker comment. */
export function lineOf(source, marker) {
  const lines = readFileSync(fixture(source), 'utf8').split('\n');
  const index = lines.findIndex((line) => line.includes(`/* ${marker} */`));
  if (index < 0) throw new Error(`${source} has no marker ${marker}`);
  return index + 1;
}

export const at = (source, marker) => `${basename(source)}:${lineOf(source, marker)}`;
