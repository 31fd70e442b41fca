// Finding the file of each module that a live process has loaded. A path proves nothing, since the
// file may have been rebuilt or the process may see other files than ldb does. So a file is taken
// only if it is the very one that is mapped, or has been compared with the memory.

import type { Stats } from 'node:fs';
import { join, resolve } from 'node:path';
import { Cursor } from '../../base/cursor.ts';
import { attempt } from '../../base/errors.ts';
import { lazy } from '../../base/lazy.ts';
import { ifReadable } from '../../base/proc.ts';
import { ElfFile } from '../../symbols/elf/file.ts';
import type { Connection } from '../../wire/nub/connection.ts';
import type { Identity } from '../../wire/wire.ts';
import { isSameFile, LocalProcess, type Mapping, statusOf, undeleted } from './local-process.ts';
import { forgiving, hasBuildId, isInMemory, type Reader } from './matching.ts';
import { imageInMemory } from './memory-image.ts';
import { RemoteFile } from './remote-files.ts';

export const AUX = { PHDR: 3, BASE: 7, ENTRY: 9, HWCAP: 16, VDSO: 33 };

export function parseAuxiliaryVector(
  bytes: Uint8Array,
  elf: Pick<ElfFile, 'wordSize' | 'littleEndian'>,
): Map<number, bigint> {
  const c = new Cursor(Buffer.from(bytes), elf.littleEndian);
  const entries = new Map<number, bigint>();
  while (c.end - c.at >= 2 * elf.wordSize)
    entries.set(c.unsigned(elf.wordSize), c.word(elf.wordSize));
  return entries;
}

/** The program's bias, if `elf` is its file. */
export function programBias({ auxiliaryVector, bias = 0n }: Identity, elf: ElfFile): bigint {
  const entry = parseAuxiliaryVector(auxiliaryVector, elf).get(AUX.ENTRY);
  return entry === undefined ? bias : entry - elf.exactEntry;
}

export interface FileAccess {
  read: Reader;
  sysroot: string | undefined;
  /** To a nub that can send its program's files. */
  connection?: Connection | undefined;
  /** False if the process is known to be on another machine, so that /proc is of no use. */
  mayBeLocal: boolean;
  /** Whether the link is quick enough to read a whole library out of memory. */
  readsQuickly: boolean;
  /** A library that is open already, for another process or an earlier run. */
  opened?(path: string, readFrom: string): ElfFile | undefined;
  say(text: string): void;
}

/** A file to try: `path` is its name, and `readFrom` is where it is opened. */
interface Candidate {
  path: string;
  readFrom: string;
  /** It is one of the kernel's links to the mapped file itself. */
  isCertain?: boolean;
}

/** The search for one module's file. */
interface Search {
  biasOf(elf: ElfFile): bigint;
  mapping: Mapping | undefined;
  /** The files that were compared with the module and did not match. */
  rejected: string[];
  opened?: FileAccess['opened'];
}

const plain = (path: string): Candidate => ({ path, readFrom: path });

/** The status of the path that a file was opened by, unless that has since been rewritten. */
function statusIfUnchanged({ readFrom, modified, length }: ElfFile): Stats | undefined {
  const status = statusOf(readFrom);
  return status?.mtimeMs === modified && status.size === length ? status : undefined;
}

/** It caches what /proc says, so a new one is needed after the process has run. */
export class ModuleFiles {
  private readonly local: LocalProcess | undefined;
  private readonly read: Reader;
  private readonly mappings = lazy(() => this.local?.mappings() ?? []);
  private readonly root = lazy(() => this.local?.root);

  constructor(
    private readonly identity: Identity,
    private readonly access: FileAccess,
  ) {
    this.local = access.mayBeLocal ? LocalProcess.describedBy(identity) : undefined;
    this.read = forgiving(access.read);
  }

  private mappingAt(address: bigint): Mapping | undefined {
    return this.mappings().find(({ start, end }) => address >= start && address < end);
  }

  /** The path of the file that is mapped at an address, if that can be known. */
  pathAt(address: bigint): string | undefined {
    const mapping = this.mappingAt(address);
    return mapping?.inode ? this.local?.ownPath(mapping.path) : undefined;
  }

  private inSysroot(path: string): Candidate[] {
    const { sysroot } = this.access;
    return sysroot && path.startsWith('/') ? [plain(join(sysroot, path))] : [];
  }

  private async isModule(elf: ElfFile, { biasOf, mapping }: Search): Promise<boolean> {
    const status = mapping && statusIfUnchanged(elf);
    const hasInode = !!status && status.ino === mapping?.inode && Number.isSafeInteger(status.ino);
    if (hasInode && status.dev === mapping.device) return true;
    // Overlay file systems and btrfs give one file different devices in stat and in the maps.
    return isInMemory(elf, biasOf(elf), this.read, !!mapping && !hasInode);
  }

  private async first(candidates: Candidate[], search: Search): Promise<ElfFile | undefined> {
    const tried = new Set<string>();
    for (const { path, readFrom, isCertain } of candidates) {
      if (tried.has(readFrom)) continue;
      tried.add(readFrom);
      const shared = search.opened?.(path, readFrom);
      const elf = shared ?? attempt(() => ElfFile.open(path, readFrom)); // most do not exist
      if (shared) shared.readFrom = readFrom;
      if (!elf) continue;
      const isLoadable = attempt(() => elf.segments().length > 0);
      if (isLoadable && (isCertain || (await this.isModule(elf, search)))) {
        elf.root = this.root();
        return elf;
      }
      search.rejected.push(readFrom);
      if (!shared) elf.close();
    }
    return undefined;
  }

  /** Tries each of `paths` on the nub's machine. The one that matches is fetched, unless cached. */
  private async fetch(name: string, paths: string[], search: Search): Promise<ElfFile | undefined> {
    const { connection, say } = this.access;
    for (const path of paths) {
      const remote = connection && (await RemoteFile.open(connection, path));
      const start = remote?.start;
      if (!remote || !start) continue;
      const copy = [plain(remote.copyPath(name))];
      const kept = await this.first(copy, search);
      if (kept) return kept;
      if (hasBuildId(start) && !(await isInMemory(start, search.biasOf(start), this.read))) {
        search.rejected.push(path);
        continue;
      }
      say(`fetching ${name} from the nub`);
      await remote.fetch(name);
      const fetched = await this.first(copy, search);
      if (fetched) return fetched;
    }
    return undefined;
  }

  private programSearch(): Search {
    const name = ifReadable(() => this.local?.programName());
    return {
      biasOf: (elf) => programBias(this.identity, elf),
      mapping: this.mappings().find(({ path }) => path === name),
      rejected: [],
    };
  }

  async isProgram(elf: ElfFile): Promise<boolean> {
    const running = this.local && statusOf(`${this.local.folder}/exe`);
    const isRight =
      isSameFile(running, statusIfUnchanged(elf)) ||
      (await this.isModule(elf, this.programSearch()));
    if (isRight) elf.root = this.root();
    return isRight;
  }

  async program(): Promise<ElfFile | undefined> {
    const { pid } = this.identity;
    const named = this.identity.path || (ifReadable(() => this.local?.programName()) ?? '');
    const path = this.local?.ownPath(named) ?? undeleted(named);
    const search = this.programSearch();
    const own = this.local && { ...this.local.programFile(path), isCertain: true };
    const candidates = [...this.inSysroot(path), own ?? plain(path)];
    return (
      (await this.first(candidates, search)) ??
      (await this.fetch(path, [`/proc/${pid}/exe`, path], search))
    );
  }

  /** The process's own files. One that it loaded by a relative path, or through a symbolic link
   * that has changed or that leads out of its root, is found by the kernel's name for it. */
  private ownFiles(named: string, mapping: Mapping | undefined): Candidate[] {
    const { local } = this;
    if (!local) return [];
    const { folder } = local;
    const root = this.root() ?? '';
    const actual = mapping?.inode ? local.ownPath(mapping.path) : undefined;
    const path = named.startsWith('/') ? named : (actual ?? resolve(named));
    let loadedAs = named.startsWith('/') ? root + named : `${folder}/cwd/${named}`;
    if (named.startsWith('/proc/self/')) loadedAs = named.replace('/proc/self', folder);
    const files: Candidate[] = [{ path, readFrom: loadedAs }];
    if (!mapping || !actual) return files;
    const range = `${mapping.start.toString(16)}-${mapping.end.toString(16)}`;
    return [
      ...files,
      { path, readFrom: root + actual },
      // Only a privileged user may open this.
      { path, readFrom: `${folder}/map_files/${range}`, isCertain: true },
    ];
  }

  /** `inside` is an address within the library. Without its file, `problem` says why, and `elf` is
   * what could be made of the memory. */
  async library(
    path: string,
    bias: bigint,
    inside: bigint,
  ): Promise<{ elf: ElfFile | undefined; problem?: string }> {
    const { pid } = this.identity;
    const mapping = this.mappingAt(inside);
    const search: Search = {
      biasOf: () => bias,
      mapping,
      rejected: [],
      opened: this.access.opened,
    };
    const throughProc = path.startsWith('/')
      ? `/proc/${pid}/root${path}`
      : `/proc/${pid}/cwd/${path}`;
    const candidates = [
      ...this.inSysroot(path),
      ...this.ownFiles(path, mapping),
      ...(this.access.mayBeLocal && !path.startsWith('/') ? [plain(throughProc)] : []),
      plain(path),
    ];
    const found =
      (await this.first(candidates, search)) ??
      (this.local ? undefined : await this.fetch(path, [throughProc, path], search));
    if (found) return { elf: found };
    const elf = this.access.readsQuickly ? await imageInMemory(path, bias, this.read) : undefined;
    if (elf) elf.root = this.root();
    const problem =
      search.rejected.length > 0
        ? `${path} is not the build that the process has loaded, and is not used`
        : `cannot read the library ${path}`;
    return { elf, problem };
  }

  /** Whether a library that was found earlier has not been replaced by another in its place. */
  async isStillLoaded(elf: ElfFile, bias: bigint): Promise<boolean> {
    const isUnchanged = !!this.local && !hasBuildId(elf) && !!statusIfUnchanged(elf);
    return isUnchanged || isInMemory(elf, bias, this.read);
  }
}
