// Building Rust fixtures, and reading what they say of themselves.

import { join } from 'node:path';
import { fixture, needs, scratch, tool } from './programs.ts';

/** Debian's, whichever other comes first on the path. LDB_TEST_RUSTC names another to try. */
const RUSTC = process.env.LDB_TEST_RUSTC ?? '/usr/bin/rustc';

export const NEEDS_RUST = needs('rustc');

const built = new Map();

export function compileRust(source, ...flags) {
  const key = `${source} ${flags}`;
  if (!built.has(key)) {
    const program = join(scratch(), source.replace(/\.rs$/, ''));
    tool(
      RUSTC,
      '--edition=2021',
      '-g',
      '--cap-lints=allow',
      ...flags,
      '-o',
      program,
      fixture(source),
    );
    built.set(key, program);
  }
  return built.get(key);
}

/** From the lines of some output that are `KEY MARK VALUE`. */
export function printedValues(output, mark) {
  const lines = output.replaceAll('\r', '').matchAll(new RegExp(`^(.+?) ${mark} (.*)$`, 'gm'));
  return Object.fromEntries([...lines].map(([, key, value]) => [key, value]));
}
