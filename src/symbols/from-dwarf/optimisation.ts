// Whether a unit was optimised, for a compiler that does not record its options.

import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import type { Reader } from './reader.ts';

/** An optimised unit shows it well within this many variables. */
const SAMPLE_SIZE = 200;

const OUTSIDE_MEMORY = ['reg', 'stack_value', 'implicit_value', 'piece'];

/** Unoptimised code keeps every variable in memory. Undefined if the unit has none. */
export function looksOptimized(reader: Reader, root: Die): boolean | undefined {
  const variables = root.unit
    .diesTagged([TAG.variable, TAG.formal_parameter])
    .filter((die) => die.has(AT.location) || die.has(AT.const_value));
  const recipes = variables
    .slice(0, SAMPLE_SIZE)
    .flatMap((die) => reader.where(die, AT.location)?.alternatives ?? []);
  const names = recipes.flatMap(({ operations }) => operations.map(({ name }) => name));
  if (names.some((name) => OUTSIDE_MEMORY.includes(name))) return true;
  return names.includes('fbreg') ? false : undefined;
}
