// The VAX's built test programs, and what objdump says of them.

import { readFileSync } from 'node:fs';
import { builtFile } from '../../scripts/vax/fixtures.ts';
import { packageFile } from '../../src/base/paths.ts';
import { debug } from './debugger.ts';
import { at, lineOf, needs } from './programs.ts';

const SOURCE = 'vax/tour.c';

// The programs name their sources from here.
process.chdir(packageFile());

export const NEEDS_SIMH = needs('simh');
export const tourLine = (marker) => lineOf(SOURCE, marker);
export const tourAt = (marker) => at(SOURCE, marker);

/** What main returns: 14 from the loop, 1684 from keep, 36 and 49, 7, and 106 from mix. */
export const STATUS = (14 + 1684 + 36 + 49 + 7 + 106) & 127;

/** A debugger on one build of the tour, stopped at main. */
export const tour = (t, build, ...commands) =>
  debug(t, builtFile(`tour-${build}`), 'tbreak main', 'run', ...commands);

export function objdumpOf(name) {
  const lines = readFileSync(builtFile(`${name}.txt`), 'utf8').matchAll(/^(\w+) (\d+) (.*)$/gm);
  return [...lines].map(([, address, size, text]) => {
    return { address: Number.parseInt(address, 16), size: Number(size), text };
  });
}
