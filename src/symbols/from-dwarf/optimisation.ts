// Whether a unit was optimised, for a compiler that does not record its options.

import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import type { Reader } from './reader.ts';

/** An optimised unit shows it well within this many variables. */
const SAMPLE_SIZE = 200;

/** Whether it is a constant, or lives in a register. The library's inlined functions come partly
 * optimised in any build, so one of theirs counts only if it is in a register for a while. */
function showsOptimisation(reader: Reader, die: Die): boolean {
  const alternatives = reader.where(die, AT.location)?.alternatives ?? [];
  const isOwn = !die.has(AT.abstract_origin);
  return (
    die.has(AT.const_value) ||
    alternatives.some(({ range, operations }) => {
      const names = operations.map(({ name }) => name);
      const isConstant = names[0] === 'const' || names[0] === 'implicit_value';
      return isConstant || (names.includes('reg') && (isOwn || !!range));
    })
  );
}

/** Unoptimised code keeps its variables on the stack. Undefined if the unit has none there. */
export function looksOptimized(reader: Reader, root: Die): boolean | undefined {
  const variables = root.unit
    .diesTagged([TAG.variable, TAG.formal_parameter])
    .filter((die) => die.has(AT.location) || die.has(AT.const_value))
    .filter((die) => !die.has(AT.linkage_name) && !die.name?.endsWith('{vtable}'))
    .slice(0, SAMPLE_SIZE);
  if (variables.some((die) => showsOptimisation(reader, die))) return true;
  const isOnStack = (die: Die): boolean =>
    reader.where(die, AT.location)?.constant?.[0]?.name === 'fbreg';
  return variables.some(isOnStack) ? false : undefined;
}
