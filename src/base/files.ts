// Reading the text files that users write, and writing files safely.

import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { systemCause, UsageError } from './errors.ts';
import { decodeText } from './text.ts';

export function readText(path: string): string {
  try {
    return decodeText(readFileSync(path));
  } catch (error) {
    throw new UsageError(`cannot read ${path}: ${systemCause(error)}`);
  }
}

/** Readers see the old contents or the new, and never a part. */
export function writeWhole(path: string, text: string | Uint8Array, mode = 0o600): void {
  const unfinished = `${path}.${process.pid}`;
  try {
    writeFileSync(unfinished, text, { mode });
    renameSync(unfinished, path);
  } finally {
    rmSync(unfinished, { force: true });
  }
}
