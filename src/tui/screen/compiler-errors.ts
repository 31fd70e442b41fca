// The compiler's errors and warnings in what `make` or a shell command has written.

import { resolve } from 'node:path';
import { isFile } from '../../base/paths.ts';
import type { EngineRecord } from '../../engine/index.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import type { Keymap } from '../keymap/keymap.ts';

const LIMIT = 1000;
/** As gcc, clang and the assembler write one; the linker gives no word of its kind. */
const DIAGNOSTIC =
  /^(?:\S*\bld(?:\.\w+)?: )?(.+?):(\d+)(?::(\d+))?:(?:\(\S+\):)? ((?:fatal )?error:|warning:|undefined reference|multiple definition)(.*)/i;
const FOLDER_CHANGE = /^\S+: (Entering|Leaving) directory [`'‘](.*)['’]$/;

interface Diagnostic {
  place: SourcePlace;
  text: string;
  isError: boolean;
}

export interface CompilerErrorsHost {
  readonly keymap: Keymap;
  /** Leaves the keys with the prompt, if that is open. */
  pointAt(place: SourcePlace): void;
  notify(text: string): void;
}

export class CompilerErrors {
  private all: Diagnostic[] = [];
  private index = -1;
  /** The folders that a recursive make is in, the innermost last. */
  private folders: string[] = [];
  /** Those of the command that is under way; undefined until it writes something. */
  private fresh: Diagnostic[] | undefined;

  constructor(private readonly host: CompilerErrorsHost) {}

  take(record: EngineRecord): void {
    if (record.type !== 'message' || !record.shell) return;
    this.fresh ??= [];
    for (const line of record.text.split('\n')) {
      const found = this.fresh.length < LIMIT && this.read(line.slice(0, 2000));
      if (found) this.fresh.push(found);
    }
  }

  private read(line: string): Diagnostic | undefined {
    const [, change, folder = ''] = FOLDER_CHANGE.exec(line) ?? [];
    if (change === 'Entering') this.folders.push(folder);
    if (change === 'Leaving') this.folders = this.folders.filter((each) => each !== folder);
    const [, name, number, column = 0, kind = '', rest] = DIAGNOSTIC.exec(line) ?? [];
    if (!name) return undefined;
    // With -j, several folders are at work together.
    const file = ['.', ...this.folders].map((each) => resolve(each, name)).findLast(isFile);
    if (!file) return undefined;
    const place = { file, line: Number(number), column: Number(column) };
    return { place, text: kind + rest, isError: !/^warning/i.test(kind) };
  }

  /** To be called after each command. It goes to the first error, if that made any. */
  finish(command: string): void {
    const { fresh } = this;
    this.fresh = undefined;
    this.folders = [];
    // A shell command that is not a build leaves the last build's errors to be gone through.
    if (!fresh || (fresh.length === 0 && !/\bmake\b/.test(command))) return;
    this.all = fresh;
    this.index = -1;
    const first = fresh.findIndex(({ isError }) => isError);
    if (first >= 0) this.show(first);
  }

  move(by: 1 | -1): void {
    const { length } = this.all;
    if (length === 0) this.host.notify('the last build had no errors or warnings');
    else this.show((Math.max(this.index, by > 0 ? -1 : 0) + by + length) % length);
  }

  private show(index: number): void {
    const { keymap } = this.host;
    const diagnostic = this.all[index];
    if (!diagnostic) return;
    this.index = index;
    this.host.pointAt(diagnostic.place);
    const [key] = keymap.keysFor('error-after');
    const count = `${index + 1} of ${this.all.length}${key ? `, ${key} next` : ''}`;
    this.host.notify(`${this.all.length > 1 ? `(${count}) ` : ''}${diagnostic.text}`);
  }
}
