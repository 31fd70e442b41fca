// The commands typed in this run and earlier ones. Each is appended, so debuggers can share the
// file.

import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { writeWhole } from '../../base/files.ts';
import { stateFolder } from '../../base/paths.ts';
import { decodeText, splitLines } from '../../base/text.ts';

const HEADING = '# ldb history, version 1\n';
const LIMIT = 5000;

export class History {
  /** The oldest first. */
  readonly lines: string[] = [];

  constructor(private readonly path = join(stateFolder(), 'history')) {
    this.withFile(() => {
      const all = splitLines(decodeText(readFileSync(path))).filter(
        (line) => line && !line.startsWith('#'),
      );
      this.lines.push(...all.slice(-LIMIT));
      if (all.length > 2 * LIMIT) writeWhole(path, `${HEADING}${this.lines.join('\n')}\n`);
    });
  }

  private withFile(use: () => void): void {
    try {
      use();
    } catch {
      // Without a home folder, history lasts only for this run.
    }
  }

  add(line: string): void {
    if (!line || line === this.lines.at(-1)) return;
    this.lines.push(line);
    this.withFile(() => {
      mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
      appendFileSync(this.path, `${existsSync(this.path) ? '' : HEADING}${line}\n`, {
        mode: 0o600,
      });
    });
  }
}
