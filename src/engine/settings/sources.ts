// Finding and reading source files.

import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { cached } from '../../base/lazy.ts';
import { isFile } from '../../base/paths.ts';
import { decodeText, splitLines } from '../../base/text.ts';
import type { Module } from '../../symbols/module.ts';

const SIZE_LIMIT = 1 << 28;

export interface SourceText {
  /** Where it was found, which may not be where it was compiled. */
  path: string;
  lines: string[];
  /** Compilers count columns in bytes. */
  encoding: 'utf8' | 'latin1';
  /** Its lines may then not be those that the compiler saw. */
  isNewerThanProgram: boolean;
  /** The file's time of change when it was read. */
  modified: number;
}

const prefixOf = (folder: string): string => folder.replace(/^\.\/|\/+$/g, '');

export function readSource(
  path: string | undefined,
  module: Module | undefined,
): SourceText | undefined {
  try {
    const status = path ? statSync(path) : undefined;
    if (!path || !status || status.size > SIZE_LIMIT) return undefined;
    const bytes = readFileSync(path);
    const lines = splitLines(decodeText(bytes));
    const isNewerThanProgram = !!module?.hasOwnDebugInfo && status.mtimeMs > module.elf.modified;
    const encoding = isUtf8(bytes) ? 'utf8' : 'latin1';
    return { path, lines, encoding, isNewerThanProgram, modified: status.mtimeMs };
  } catch {
    return undefined; // a source that cannot be read is shown as missing
  }
}

export class Sources {
  private directories: string[] = [];
  substitutions: [string, string][] = [];
  private readonly found = new Map<string, string | undefined>();
  private readonly texts = new Map<string, SourceText | undefined>();

  forget(): void {
    this.found.clear();
    this.texts.clear();
  }

  get searchPath(): readonly string[] {
    return this.directories;
  }

  /** With no folders, goes back to searching none. */
  addDirectories(folders: string[]): void {
    const added = folders.map((folder) => resolve(folder));
    this.directories = added.length > 0 ? [...new Set([...added, ...this.directories])] : [];
    this.forget();
  }

  substitute(from: string, to: string): void {
    this.forgetSubstitutions(from);
    this.substitutions.unshift([prefixOf(from), to]);
  }

  /** The one for a folder, or all. */
  forgetSubstitutions(from?: string): void {
    this.substitutions = this.substitutions.filter(
      ([old]) => from !== undefined && old !== prefixOf(from),
    );
    this.forget();
  }

  /** What `.` may stand for after -ffile-prefix-map=ROOT=. A path then begins with the folder that
   * the compiler ran in, such as `build`, and the program is often still there. */
  private rootsOfRelative(parts: string[], home: string | undefined): string[] {
    const given = this.substitutions.flatMap(([from, to]) => (from === '.' ? to : []));
    const guessed = parts.slice(0, -1).flatMap((_, i) => {
      const tail = `/${parts.slice(0, i + 1).join('/')}`;
      return home?.endsWith(tail) ? home.slice(0, -tail.length) || '/' : [];
    });
    return [...given, ...guessed];
  }

  private *candidates(file: string, module: Module | undefined): Generator<string> {
    for (const [from, to] of this.substitutions) {
      if (`${file}/`.startsWith(`${from}/`)) yield join(to, file.slice(from.length));
      else if (from === '.' && !file.startsWith('/')) yield join(to, file);
    }
    yield file;
    // The longest tail first, so that files of one name in different folders stay distinct.
    const parts = file.split('/').filter(Boolean);
    const isOwn = module?.hasOwnDebugInfo;
    const home = isOwn ? dirname(module.elf.path) : undefined;
    const roots = file.startsWith('/') ? [] : this.rootsOfRelative(parts, home);
    const folders = [...this.directories, ...roots, ...(home ? [home, '.'] : [])];
    for (let skipped = 0; skipped < parts.length; skipped++) {
      for (const folder of folders) yield join(folder, ...parts.slice(skipped));
    }
  }

  /** `file` is as the debug information has it. */
  locate(file: string, module: Module | undefined): string | undefined {
    const places = (path: string): string[] => module?.elf.placesOf(path) ?? [path];
    return cached(this.found, file, () =>
      [...this.candidates(file, module)].flatMap(places).find(isFile),
    );
  }

  /** As it was when it was first read, which is likelier to be what was compiled. */
  read(file: string, module: Module | undefined): SourceText | undefined {
    return cached(this.texts, file, () => readSource(this.locate(file, module), module));
  }
}
