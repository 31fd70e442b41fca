// What has been worked out about a large file, kept on disk for the next debugger. It only saves
// time: what is missing, damaged or cannot be written is worked out again.

import { mkdirSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { attempt } from '../../base/errors.ts';
import { writeWhole } from '../../base/files.ts';
import { cacheFolder } from '../../base/paths.ts';
import type { ElfFile } from './file.ts';

/** Every rebuild of a program makes a new file, so only the newest are kept. */
const FILE_LIMIT = 100;

function prune(folder: string): void {
  const paths = readdirSync(folder).map((name) => join(folder, name));
  if (paths.length <= FILE_LIMIT) return;
  const ages = new Map(paths.map((path) => [path, statSync(path).mtimeMs]));
  paths.sort((a, b) => (ages.get(b) ?? 0) - (ages.get(a) ?? 0));
  for (const path of paths.slice(FILE_LIMIT)) rmSync(path, { force: true });
}

export class DiskCache {
  /** `kind` names the folder, and includes the format's version. */
  constructor(
    private readonly kind: string,
    private readonly elf: ElfFile,
  ) {}

  /** Tools such as dwz rewrite a file and keep its build id, so its length and time count too. */
  private path(): string | undefined {
    const { elf } = this;
    const id = attempt(() => elf.buildId());
    return id && join(cacheFolder(), this.kind, `${id.slice(0, 64)}-${elf.length}-${elf.modified}`);
  }

  read(): unknown {
    try {
      return JSON.parse(readFileSync(this.path() ?? '', 'utf8'));
    } catch {
      return undefined; // missing or damaged, so the caller works it out again
    }
  }

  write(value: unknown): void {
    try {
      const path = this.path();
      if (!path) return;
      mkdirSync(dirname(path), { recursive: true });
      writeWhole(path, JSON.stringify(value));
      prune(dirname(path));
    } catch {
      // A cache that cannot be written only costs the next debugger some time.
    }
  }
}
