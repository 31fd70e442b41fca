// What searches of a large file's debug information have found, in this run and earlier ones.

import { DiskCache } from '../elf/disk-cache.ts';
import type { ElfFile } from '../elf/file.ts';

/** A smaller file is searched in no time. */
const WORTH_KEEPING = 1 << 22;
const KEY_LIMIT = 2000;

export class SearchCache {
  /** For each key that was searched for, the offsets of the units that may have it. */
  private readonly known: Map<string, unknown>;
  private readonly disk: DiskCache | undefined;

  constructor(elf: ElfFile) {
    this.disk = elf.length >= WORTH_KEEPING ? new DiskCache('searches-3', elf) : undefined;
    const kept = this.disk?.read();
    this.known = new Map(
      Array.isArray(kept) ? kept.filter(Array.isArray).map(([key, found]) => [key, found]) : [],
    );
  }

  recall(key: string): number[] | undefined {
    const known = this.known.get(key);
    return Array.isArray(known) && known.every(Number.isInteger) ? known : undefined;
  }

  keep(key: string, found: number[]): void {
    this.known.set(key, found);
    this.disk?.write([...this.known].slice(-KEY_LIMIT));
  }
}
