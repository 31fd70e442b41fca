// A build: one program's file and the libraries that its processes have loaded. However many
// processes there are, each file is opened and read once.

import { join } from 'node:path';
import { crossRoot, machineFor } from '../arch/all/machines.ts';
import type { Machine } from '../arch/machine.ts';
import { cached } from '../base/lazy.ts';
import { Binary, type BinaryHost } from './binary.ts';
import { SYSTEM_DEBUG_FOLDER } from './elf/debug-files.ts';
import { type ElfFile, identityOf } from './elf/file.ts';
import { CTypes } from './table/c-types.ts';
import type { CType } from './table/type.ts';

export interface BuildOptions {
  sysroot?: string | undefined;
  /** Searched before the system's. */
  debugFolders?: string[];
  warn?: (message: string) => void;
}

/** What a build needs of a process's linker. */
interface User {
  has(binary: Binary): boolean;
  definitionOf(tag: string): CType | undefined;
}

const keyOf = (path: string, identity: string | undefined): string => `${path} ${identity}`;

const layoutOf = (type: CType): string =>
  [
    type.size,
    ...type.fields().map(({ name, offset, type }) => `${type} ${name} ${offset}`),
    ...type.enumerators.map(({ name, value }) => `${name} ${value}`),
  ].join();

export class Build implements BinaryHost {
  readonly machine: Machine;
  readonly types: CTypes;
  readonly sysroot: string | undefined;
  readonly main: Binary;
  readonly users = new Set<User>();
  /** Every library ever opened, so that a new run need not read them again. */
  private readonly libraries = new Map<string, { elf: ElfFile; copies: Binary[] }>();
  /** By tag, the definitions that declared types have been given. */
  private readonly completed = new Map<string, CType>();

  constructor(
    elf: ElfFile,
    private readonly options: BuildOptions,
  ) {
    this.machine = machineFor(elf.path, elf);
    this.sysroot = options.sysroot ?? crossRoot(this.machine);
    this.types = new CTypes(this.machine, () => this.main.table?.producer?.() ?? '');
    this.main = new Binary(elf, this);
  }

  get debugFolders(): string[] {
    return [...(this.options.debugFolders ?? []), this.inSysroot(SYSTEM_DEBUG_FOLDER)];
  }

  inSysroot(path: string): string {
    return this.sysroot ? join(this.sysroot, path) : path;
  }

  warn(message: string): void {
    this.options.warn?.(message);
  }

  /** The library that was opened as `path`, if the file at `readFrom` is still that one. */
  opened(path: string, readFrom: string): ElfFile | undefined {
    const identity = identityOf(readFrom);
    return identity ? this.libraries.get(keyOf(path, identity))?.elf : undefined;
  }

  /** A library's binary, other than those that `user` has. A process that loads one file at two
   * addresses needs a binary for each, since a unit is placed by its binary alone. `elf` is closed
   * if its file is open already. */
  library(elf: ElfFile, user: User): Binary {
    const key = keyOf(elf.path, elf.identity ?? `${this.libraries.size}`);
    const known = cached(this.libraries, key, () => ({ elf, copies: [] }));
    if (known.elf !== elf) elf.close();
    const spare = known.copies.find((copy) => !user.has(copy));
    if (spare) return spare;
    const copy = new Binary(known.elf, this);
    known.copies.push(copy);
    return copy;
  }

  /** A declared type is shared too, so it is completed only if its processes agree on how. */
  definitionOf(tag: string, asker: Binary): CType | undefined {
    const users = [...this.users].filter((user) => user.has(asker));
    const [first, ...others] = new Set(users.flatMap((user) => user.definitionOf(tag) ?? []));
    if (!first || others.some((other) => layoutOf(other) !== layoutOf(first))) return undefined;
    this.completed.set(tag, first);
    return first;
  }

  /** A type cannot be completed twice, so the user is told if a process that has just loaded a
   * library does not agree with what was taken. */
  reviewCompleted(user: User): void {
    for (const [tag, taken] of this.users.size > 1 ? this.completed : []) {
      const own = user.definitionOf(tag);
      if (!own || own === taken || layoutOf(own) === layoutOf(taken)) continue;
      this.completed.delete(tag);
      this.warn(`libraries define ${tag} differently; where it is only declared, the first holds`);
    }
  }

  /** The files are closed when the last user has left. */
  leave(user: User): void {
    if (!this.users.delete(user) || this.users.size > 0) return;
    this.main.close();
    for (const { copies } of this.libraries.values()) for (const copy of copies) copy.close();
  }
}

/** The builds that one debugger has open. */
export class Builds {
  private readonly known = new Map<string, Build>();

  /** `elf` is closed if its build is open already. */
  of(elf: ElfFile, options: BuildOptions): Build {
    for (const [key, { users }] of this.known) if (users.size === 0) this.known.delete(key);
    if (!elf.identity) return new Build(elf, options);
    const build = cached(this.known, keyOf(elf.path, elf.identity), () => new Build(elf, options));
    if (build.main.elf !== elf) elf.close();
    return build;
  }

  /** Has the next to open a program read its files afresh, unless others are sharing them. */
  retire(retired: Build): void {
    for (const [key, build] of this.known)
      if (build === retired && build.users.size <= 1) this.known.delete(key);
  }
}
