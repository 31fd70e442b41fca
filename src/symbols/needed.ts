// The libraries that a program will load when it starts, found without running anything.

import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { attempt } from '../base/errors.ts';
import { lazy } from '../base/lazy.ts';
import { isFile } from '../base/paths.ts';
import { ElfFile, PT } from './elf/file.ts';
import type { Linker } from './linker.ts';
import type { Module } from './module.ts';

const DT = { NEEDED: 1, STRTAB: 5, RPATH: 15, RUNPATH: 29 };
const NAME_LIMIT = 4096;
/** Far enough apart that no two libraries overlap. */
const SPACING = 1n << 36n;

function dynamicStrings(elf: ElfFile, ...tags: number[]): string[] {
  const segment = elf.segment(PT.DYNAMIC);
  const c = elf.cursor(segment ? elf.read(segment.offset, segment.fileSize) : Buffer.alloc(0));
  const entries: [number, number][] = [];
  while (!c.done) entries.push([c.unsigned(elf.wordSize), elf.addresses.read(c, elf.wordSize)]);
  const table = entries.find(([tag]) => tag === DT.STRTAB)?.[1] ?? 0;
  return entries
    .filter(([tag]) => tags.includes(tag))
    .map(([, at]) => elf.cursor(elf.readLoaded(table + at, NAME_LIMIT)).string());
}

/** The paths in the dynamic linker's cache, whatever the version of its format. */
const cachedPaths = lazy((): string[] =>
  isFile('/etc/ld.so.cache')
    ? (readFileSync('/etc/ld.so.cache', 'latin1').match(/\/[ -~]+/g) ?? [])
    : [],
);

function findLibrary(
  linker: Linker,
  user: ElfFile,
  name: string,
  libraryPath: string,
): ElfFile | undefined {
  const folders = [...dynamicStrings(user, DT.RPATH, DT.RUNPATH), libraryPath]
    .flatMap((list) => list.split(':'))
    .filter(Boolean)
    .map((folder) => folder.replace(/\$\{?ORIGIN\}?/, () => dirname(user.path)));
  const system = [
    ...cachedPaths().filter((path) => path.endsWith(`/${name}`)),
    `/lib/${name}`,
    `/usr/lib/${name}`,
  ];
  const paths = name.includes('/')
    ? [name]
    : [
        ...folders.map((folder) => join(folder, name)),
        ...system.map((path) => linker.inSysroot(path)),
      ];
  for (const path of paths.filter(isFile)) {
    // The dynamic linker also passes over a file that is not a library for this machine.
    const elf = attempt(() => ElfFile.open(path));
    if (elf?.machine === user.machine) return elf;
    elf?.close();
  }
  return undefined;
}

/** The libraries are given made-up addresses. `isComplete` is false if one could not be found. */
export function neededLibraries(
  linker: Linker,
  libraryPath: string,
): { libraries: Module[]; isComplete: boolean } {
  const modules = [linker.main];
  const seen = new Set<string>();
  let isComplete = true;
  for (const { elf } of modules) {
    // A damaged dynamic section names no libraries.
    for (const name of attempt(() => dynamicStrings(elf, DT.NEEDED)) ?? []) {
      if (seen.has(name)) continue;
      seen.add(name);
      const found = findLibrary(linker, elf, name, libraryPath);
      if (found) modules.push(linker.library(found, SPACING * BigInt(modules.length)));
      else isComplete = false;
    }
  }
  return { libraries: modules.slice(1), isComplete };
}

/** Whether a module calls dlopen, and so may load anything. */
export function mayLoadMore({ elf }: Module): boolean {
  // A damaged table of imports counts as an empty one.
  const imports = attempt(() => elf.sectionData('.dynstr'))?.toString('latin1') ?? '';
  return /dlm?open\0/.test(imports);
}
