// Where ldb's own files and the user's are.

import {
  accessSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  statSync,
} from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { delimiter, dirname, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { LdbError, systemCause } from './errors.ts';
import { lazy } from './lazy.ts';

/** Found by looking, since this code runs both from the source tree and from the bundle. */
const packageRoot = lazy(() => {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, 'package.json')) && folder !== '/') folder = dirname(folder);
  return folder;
});

export const packageFile = (...parts: string[]): string => join(packageRoot(), ...parts);

/** A relative path is passed over, as the XDG specification asks: it would lead into the current
 * folder, whose files may have come with the program. */
function userFolder(variable: string, usual: string): string {
  const given = process.env[variable] ?? '';
  return join(isAbsolute(given) ? given : join('/', homedir(), usual), 'ldb');
}

export const configFolder = (): string => userFolder('XDG_CONFIG_HOME', '.config');

export const stateFolder = (): string => userFolder('XDG_STATE_HOME', '.local/state');

/** A folder under /tmp that is certainly ours, since we run what we find there. */
export function privateFolder(): string {
  const folder = join(tmpdir(), `ldb-${process.getuid?.()}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new LdbError(`cannot make ${folder}: ${systemCause(error)}; set TMPDIR`);
  }
  const status = lstatSync(folder);
  if (!status.isDirectory() || status.uid !== process.getuid?.() || status.mode & 0o077) {
    throw new LdbError(`${folder} is not private to you; remove it or set TMPDIR`);
  }
  return folder;
}

/** Falls back on the private folder when home is missing or read-only. */
export function cacheFolder(): string {
  try {
    const folder = userFolder('XDG_CACHE_HOME', '.cache');
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    accessSync(folder, constants.W_OK);
    return folder;
  } catch {
    return privateFolder();
  }
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false; // missing, or in a folder that may not be searched
  }
}

export function findOnPath(name: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, name)).find(isFile);
}

export const version = (): string =>
  JSON.parse(readFileSync(packageFile('package.json'), 'utf8')).version;
