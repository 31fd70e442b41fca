// A few cells of the matrix (scripts/matrix.ts): each linker once, with the rest chosen by a seed.

import { test } from 'node:test';
import { chooseBuild, nameOf } from '../../scripts/matrix/builds.ts';
import { seeded } from '../../scripts/random.ts';
import { assertMatches } from '../support/matrix.ts';
import { needs } from '../support/programs.ts';

const choices = seeded(1);
const usual = { lto: 'no LTO', placing: 'PIE' };

for (const settled of [
  { compiler: 'gcc', linker: 'bfd', level: '-O2', pruning: 'gc by function', splitting: 'dwp' },
  { compiler: 'gcc', linker: 'gold', pruning: 'gc', splitting: 'whole' },
  { compiler: 'clang', linker: 'lld', pruning: 'gc and ICF', splitting: 'llvm-dwp' },
  { compiler: 'clang', linker: 'mold', pruning: 'gc and ICF', splitting: 'dwo and inlines' },
]) {
  const build = chooseBuild(choices, { ...usual, ...settled });
  test(nameOf(build), needs('clang', 'lld', 'mold', 'llvm'), () => assertMatches(build));
}
