// The cache that all debuginfod clients share, as debuginfod-client-config(7) describes it. It only
// saves downloads, so a failure to tidy it or to note something in it is passed over.

import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { cacheFolder } from '../../base/paths.ts';

/** The control files, each of which holds a number of seconds, with their defaults. */
const CONTROLS = { cache_clean_interval_s: 86_400, max_unused_age_s: 604_800, cache_miss_s: 600 };

/** Other clients change the cache at any time, and it may be read-only, so failures are normal. */
function quietly<T>(act: () => T): T | undefined {
  try {
    return act();
  } catch {
    return undefined;
  }
}

function sharedFolder(): string {
  const { DEBUGINFOD_CACHE_PATH, XDG_CACHE_HOME } = process.env;
  if (DEBUGINFOD_CACHE_PATH) return DEBUGINFOD_CACHE_PATH;
  const deprecated = join(homedir(), '.debuginfod_client_cache');
  if (existsSync(deprecated)) return deprecated;
  return join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'debuginfod_client');
}

const sharedPath = (buildId: string): string => join(sharedFolder(), buildId, 'debuginfo');

/** For when the shared cache cannot be written. */
const privatePath = (buildId: string): string =>
  join(cacheFolder(), 'debuginfod', `${buildId}.debug`);

/** Where the file with a build id is, if it has been downloaded. */
export const cachedDebugFiles = (buildId: string): string[] =>
  process.env.DEBUGINFOD_URLS ? [sharedPath(buildId), privatePath(buildId)] : [];

/** Where to put a download. The folder is made. */
export function downloadPath(buildId: string): string {
  const shared = sharedPath(buildId);
  const make = (path: string): string => {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    return path;
  };
  return quietly(() => make(shared)) ?? make(privatePath(buildId));
}

/** Many file systems do not record reads, by which the cache is cleaned. */
export function noteUse(buildId: string): void {
  const path = sharedPath(buildId);
  quietly(() => utimesSync(path, new Date(), statSync(path).mtime));
}

/** A missing control file is made, with the default. */
function controlSeconds(name: keyof typeof CONTROLS): number {
  const path = join(sharedFolder(), name);
  quietly(() => writeFileSync(path, `${CONTROLS[name]}`, { flag: 'wx' }));
  const seconds = Number.parseInt(quietly(() => readFileSync(path, 'utf8')) ?? '', 10);
  return Number.isNaN(seconds) ? CONTROLS[name] : seconds;
}

const secondsSince = (time: number): number => Math.max(0, Date.now() - time) / 1000;

/** An empty file records that no server had the build. */
export function noteMiss(buildId: string): void {
  quietly(() => writeFileSync(downloadPath(buildId), ''));
}

export function wasMissedLately(buildId: string): boolean {
  const status = quietly(() => statSync(sharedPath(buildId)));
  return status?.size === 0 && secondsSince(status.mtimeMs) < controlSeconds('cache_miss_s');
}

function cleanBuild(folder: string, maxAge: number): void {
  for (const name of readdirSync(folder)) {
    const path = join(folder, name);
    const status = lstatSync(path);
    const isOurs = status.isFile() && /^(debuginfo|executable|source|section|hdr)/.test(name);
    if (isOurs && secondsSince(status.atimeMs) >= maxAge) rmSync(path);
  }
  rmdirSync(folder); // fails unless it is empty
}

/** Removes what has long gone unused, if it is time. The interval file's date is the last time. */
export function cleanCache(): void {
  const folder = sharedFolder();
  quietly(() => {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const interval = controlSeconds('cache_clean_interval_s');
    const maxAge = controlSeconds('max_unused_age_s');
    const stamp = join(folder, 'cache_clean_interval_s');
    if (secondsSince(statSync(stamp).mtimeMs) < interval) return;
    utimesSync(stamp, new Date(), new Date());
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      if (!entry.isDirectory() || !/^([\da-f]{2})+$/.test(entry.name)) continue;
      quietly(() => cleanBuild(join(folder, entry.name), maxAge));
    }
  });
}
