// Finding debug information that was moved out of a program.

import { realpathSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { hexDigits } from '../../base/bytes.ts';
import { attempt, FormatError, LdbError } from '../../base/errors.ts';
import { isFile } from '../../base/paths.ts';
import { cachedDebugFiles, noteUse } from './debuginfod-cache.ts';
import { ElfFile } from './file.ts';
import { decodeXz } from './xz.ts';

export const SYSTEM_DEBUG_FOLDER = '/usr/lib/debug';

function byBuildId(id: string | undefined, folders: string[]): string[] {
  if (!id) return [];
  const name = join('.build-id', id.slice(0, 2), `${id.slice(2)}.debug`);
  return [...folders.map((folder) => join(folder, name)), ...cachedDebugFiles(id)];
}

/** Opens each path in turn, under `user`'s root, until `accept` gives a result for the file. One
 * that is damaged, or is not ELF, is passed over like one that does not match. */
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
    if (id && file.buildId()) return id === file.buildId();
    return !!link && crc32(file.read(0, file.length)) === elf.cursor(link, link.length - 4).u32();
  };
  const having = (section: string): ElfFile | undefined =>
    firstAccepted(elf, paths, (file) => file.section(section) && matches(file) && file);
  return having('.debug_info') ?? (elf.section('.symtab') ? undefined : having('.symtab'));
}

/** MiniDebugInfo: a small debug file, mostly of function symbols, compressed into the program. */
export function embeddedDebugFile(elf: ElfFile): ElfFile | undefined {
  const packed = elf.sectionData('.gnu_debugdata');
  if (!packed) return undefined;
  try {
    const image = decodeXz(packed);
    const file = new ElfFile(elf.path, image, image.length);
    file.root = elf.root;
    file.packAddressesAs(elf);
    return file;
  } catch (error) {
    if (!(error instanceof LdbError)) throw error;
    const cause = error instanceof FormatError ? error.message : 'it holds no ELF file';
    throw new FormatError(`.gnu_debugdata cannot be read, since ${cause}`);
  }
}

/** GNU's link has the file's build id. DWARF 5's has a checksum, which that file repeats. */
function supplementLink(
  elf: ElfFile,
): { name: string; id?: string; checksum?: string } | undefined {
  const link = elf.sectionData('.gnu_debugaltlink');
  const standard = elf.sectionData('.debug_sup');
  const c = link ? elf.cursor(link) : standard && elf.cursor(standard, 3);
  if (!c) return undefined;
  const name = c.string();
  if (link) return { name, id: hexDigits(c.bytes(c.end - c.at)) };
  return { name, checksum: hexDigits(c.bytes(c.uleb())) };
}

/** The file into which dwz moved what several programs share. */
export function findSupplement(elf: ElfFile, folders: string[]): ElfFile | undefined {
  const link = supplementLink(elf);
  if (!link) return undefined;
  const { name, id, checksum } = link;
  const moved = folders.map((folder) => name.replace(SYSTEM_DEBUG_FOLDER, () => folder));
  const paths = [resolve(dirname(realPathOf(elf)), name), ...moved, ...byBuildId(id, folders)];
  const matches = (file: ElfFile): boolean =>
    id ? file.buildId() === id : !checksum || supplementLink(file)?.checksum === checksum;
  return firstAccepted(elf, paths, (file) => matches(file) && file);
}

/** The build id of a dwz file that is needed and is not here. */
export function missingSupplementId(elf: ElfFile, folders: string[]): string | undefined {
  // A damaged link is reported when the DWARF is read.
  const id = attempt(() => supplementLink(elf))?.id;
  const found = id ? findSupplement(elf, folders) : undefined;
  found?.close();
  if (id && found) noteUse(id);
  return found ? undefined : id;
}
