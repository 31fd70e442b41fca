// The printers of libstdc++ and libc++, from both compilers, with and without optimisation.

import { test } from 'node:test';
import { checkLibraryValues } from '../support/library-values.ts';
import { needs } from '../support/programs.ts';

const COMPILERS = [
  'g++ -O2',
  'clang++ -O0',
  'clang++ -O2',
  'clang++ -O0 -stdlib=libc++',
  'clang++ -O2 -stdlib=libc++',
];

for (const compiler of COMPILERS) {
  const options = needs('g++', 'clang', 'libc++-dev');
  test(`containers from ${compiler}`, options, (t) => checkLibraryValues(t, compiler));
}
