// A module's dynamic section (the System V ABI, "Dynamic Linking").

import { basename } from 'node:path';
import { attempt } from '../../base/errors.ts';
import { type ElfFile, PT } from '../../symbols/elf/file.ts';

export const DT = {
  NULL: 0,
  NEEDED: 1,
  HASH: 4,
  STRTAB: 5,
  SYMTAB: 6,
  STRSZ: 10,
  DEBUG: 21,
  TEXTREL: 22,
  FLAGS: 30,
  GNU_HASH: 0x6ffffef5,
  VERSYM: 0x6ffffff0,
};
const DF_TEXTREL = 4n;
const NAME_LIMIT = 4096;

export interface DynamicEntry {
  tag: number;
  value: bigint;
  /** Where the value is in the file. */
  offset: number;
}

export function dynamicEntries(elf: ElfFile): DynamicEntry[] {
  const { offset = 0, fileSize = 0 } = elf.segment(PT.DYNAMIC) ?? {};
  const c = elf.cursor(elf.readUpTo(offset, fileSize));
  const entries: DynamicEntry[] = [];
  while (c.end - c.at >= 2 * elf.wordSize) {
    const tag = c.unsigned(elf.wordSize);
    if (tag === DT.NULL) break;
    entries.push({ tag, offset: offset + c.at, value: c.word(elf.wordSize) });
  }
  return entries;
}

/** Whether the dynamic linker writes addresses into its code, which then differs from the file. */
export const hasTextRelocations = (elf: ElfFile): boolean =>
  dynamicEntries(elf).some(
    ({ tag, value }) => tag === DT.TEXTREL || (tag === DT.FLAGS && (value & DF_TEXTREL) !== 0n),
  );

/** The file names of the libraries that it is linked against. */
export function neededNames(elf: ElfFile): string[] {
  const entries = dynamicEntries(elf);
  const strings = entries.find(({ tag }) => tag === DT.STRTAB)?.value ?? 0n;
  const nameAt = (offset: bigint): string =>
    elf.cursor(elf.readLoaded(elf.addresses.pack(strings + offset), NAME_LIMIT)).string();
  return entries
    .filter(({ tag }) => tag === DT.NEEDED)
    .flatMap(({ value }) => attempt(() => basename(nameAt(value))) ?? []);
}
