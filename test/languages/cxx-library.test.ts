// The printers of libstdc++. cxx-library.full.ts has the other compilers, libraries and levels.

import { test } from 'node:test';
import { checkLibraryValues } from '../support/library-values.ts';
import { needs } from '../support/programs.ts';

test("the library's containers have the values that the program says", needs('g++'), (t) =>
  checkLibraryValues(t, 'g++ -O0'),
);
