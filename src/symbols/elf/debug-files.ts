// Finding debug information that was moved out of a program.

import { realpathSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { hexDigits } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import { cacheFolder, isFile } from '../../base/paths.ts';
import { ElfFile } from './file.ts';

export const SYSTEM_DEBUG_FOLDER = '/usr/lib/debug';

/** Where a file fetched from a debuginfod server is kept. */
export const downloadedDebugFile = (buildId: string): string =>
  join(cacheFolder(), 'debuginfod', `${buildId}.debug`);

function byBuildId(id: string | undefined, folders: string[]): string[] {
  if (!id) return [];
  const name = join('.build-id', id.slice(0, 2), `${id.slice(2)}.debug`);
  const downloaded = process.env.DEBUGINFOD_URLS ? [downloadedDebugFile(id)] : [];
  return [...folders.map((folder) => join(folder, name)), ...downloaded];
}

/** The first of some files, sought on behalf of `user`, that `accept` makes something of. */
export function firstAccepted<T>(
  user: ElfFile,
  paths: string[],
  accept: (file: ElfFile) => T | false | undefined,
): T | undefined {
  for (const path of new Set(paths)) {
    for (const place of user.placesOf(path).filter(isFile)) {
      const file = attempt(() => ElfFile.open(path, place));
      if (!file) continue;
      file.root = user.root;
      const accepted = attempt(() => accept(file));
      if (accepted) return accepted;
      file.close();
    }
  }
  return undefined;
}

/** Node 20 before 20.15 has no zlib.crc32. */
function crc32(data: Buffer): number {
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    return crc;
  });
  let crc = -1;
  for (let i = 0; i < data.length; i++) {
    crc = (crc >>> 8) ^ (table[(crc ^ (data[i] as number)) & 0xff] as number);
  }
  return ~crc >>> 0;
}

/** Under another root, links would resolve to our own files, so they are left as they are. */
export const realPathOf = ({ path, root }: ElfFile): string =>
  !root && isFile(path) ? realpathSync(path) : path;

/** By build id, then by `.gnu_debuglink`. A file made for another build is never taken. */
export function findDebugFile(elf: ElfFile, folders: string[]): ElfFile | undefined {
  const id = elf.buildId();
  const link = elf.sectionData('.gnu_debuglink');
  const paths = byBuildId(id, folders);
  if (link) {
    const name = elf.cursor(link).string();
    const home = dirname(realPathOf(elf));
    const places = [home, join(home, '.debug'), ...folders.map((folder) => join(folder, home))];
    paths.push(...places.map((place) => join(place, name)));
  }
  const matches = (file: ElfFile): boolean => {
    file.packAddressesAs(elf);
    if (!file.section('.debug_info')) return false;
    if (id && file.buildId()) return id === file.buildId();
    return !!link && crc32(file.read(0, file.length)) === elf.cursor(link, link.length - 4).u32();
  };
  return firstAccepted(elf, paths, (file) => matches(file) && file);
}

/** The file into which dwz moved what several programs share. */
export function findSupplement(elf: ElfFile, folders: string[]): ElfFile | undefined {
  const link = elf.sectionData('.gnu_debugaltlink');
  const standard = elf.sectionData('.debug_sup');
  const c = link ? elf.cursor(link) : standard && elf.cursor(standard, 3);
  if (!c) return undefined;
  const name = c.string();
  const id = link && hexDigits(c.bytes(c.end - c.at));
  const moved = folders.map((folder) => name.replace(SYSTEM_DEBUG_FOLDER, () => folder));
  const paths = [resolve(dirname(realPathOf(elf)), name), ...moved, ...byBuildId(id, folders)];
  return firstAccepted(elf, paths, (file) => (!id || file.buildId() === id) && file);
}
