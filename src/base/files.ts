// Reading the text files that users write.

import { readFileSync } from 'node:fs';
import { systemCause, UsageError } from './errors.ts';
import { decodeText } from './text.ts';

export function readText(path: string): string {
  try {
    return decodeText(readFileSync(path));
  } catch (error) {
    throw new UsageError(`cannot read ${path}: ${systemCause(error)}`);
  }
}
