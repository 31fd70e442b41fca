// What searches of a large file's debug information have found, kept on disk for the next debugger.

import { mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { attempt } from '../../base/errors.ts';
import { writeWhole } from '../../base/files.ts';
import { cacheFolder } from '../../base/paths.ts';
import type { ElfFile } from '../elf/file.ts';

const VERSION = 1;
/** A smaller file is searched in no time. */
const WORTH_KEEPING = 1 << 22;
const NAME_LIMIT = 2000;

export class Findings {
  /** By what was sought, the offsets of the units that may have it. */
  private known = new Map<string, number[]>();
  private readonly path: string | undefined;

  /** Tools such as dwz rewrite a file and keep its build id, so its length and time count too. */
  constructor(elf: ElfFile) {
    const id = elf.length >= WORTH_KEEPING && attempt(() => elf.buildId());
    try {
      this.path = id
        ? join(
            cacheFolder(),
            `names-${VERSION}`,
            `${id.slice(0, 64)}-${elf.length}-${elf.modified}`,
          )
        : undefined;
      if (this.path) this.known = new Map(JSON.parse(readFileSync(this.path, 'utf8')));
    } catch {
      // What is missing or damaged is found again.
    }
  }

  recall(name: string): number[] | undefined {
    const known = this.known.get(name);
    return Array.isArray(known) && known.every(Number.isInteger) ? known : undefined;
  }

  keep(name: string, found: number[]): void {
    this.known.set(name, found);
    try {
      if (this.path) mkdirSync(dirname(this.path), { recursive: true });
      if (this.path) writeWhole(this.path, JSON.stringify([...this.known].slice(-NAME_LIMIT)));
    } catch {
      // It only saves time.
    }
  }
}
