// Rust's standard library: which code is that, and where a panic passes.

import { attempt } from '../../base/errors.ts';
import type { Module } from '../../symbols/module.ts';
import type { Runtime } from '../common/runtime.ts';
import { rustResult } from './result.ts';

/** Where the library and the crates that it is built from were compiled, by rustup and by Debian,
 * and where rustup installs their sources. */
const LIBRARY_FILE = /^\/(rustc\/\w+|rust\/deps|usr\/src\/rustc-[^/]+)\/|\/rustlib\/src\/rust\//;

/** Every panic goes through this function, after its message has been written. */
const PANIC = 'rust_panic';
/** Newer versions mangle its name, with a hash of their own, and sign the file. */
const MANGLED_PANIC = '___rustc10rust_panic\0';

function panicSymbols({ elf }: Module): string[] {
  const data = (section: string): Buffer | undefined => attempt(() => elf.sectionData(section));
  const names = data('.comment')?.includes('rustc version') ? data('.strtab') : undefined;
  const at = names?.indexOf(MANGLED_PANIC) ?? -1;
  if (!names || at < 0) return [PANIC];
  return [names.toString('latin1', names.lastIndexOf(0, at) + 1, names.indexOf(0, at))];
}

export const RUST_RUNTIME: Runtime = {
  isLibrary: (_name, file) => LIBRARY_FILE.test(file),
  panicSymbols,
  result: rustResult,
};
