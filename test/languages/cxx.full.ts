// The checks of cxx.test.ts with the other compiler, with optimisation, and with DWARF 4.

import { test } from 'node:test';
import {
  build,
  checkConditions,
  checkLocations,
  checkPrintedValues,
  checkShapes,
} from '../support/cxx-meanings.ts';
import { needs } from '../support/programs.ts';

for (const how of ['clang++', 'g++ -gdwarf-4']) {
  test(`names and values, by ${how}`, needs(how.startsWith('g') ? 'g++' : 'clang'), async (t) => {
    await checkPrintedValues(t, build(how));
    await checkShapes(t, build(how));
    await checkLocations(t, build(how));
  });
}

for (const how of ['g++ -O2', 'clang++ -O2']) {
  test(`names and values, by ${how}`, needs(how.startsWith('g') ? 'g++' : 'clang'), async (t) => {
    await checkPrintedValues(t, build(how), { isOptimized: true });
    await checkLocations(t, build(how));
    await checkConditions(t, build(how));
  });
}
