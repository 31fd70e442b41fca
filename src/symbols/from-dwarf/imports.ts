// DWARF's imported declarations and modules (§3.2.3 and §3.2.4) as dictionaries.

import { Dict, PsArray } from '../../ps/objects.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { withoutArguments } from '../table/qualified-names.ts';
import { fullName } from './names.ts';

export const IMPORTS: number[] = [TAG.imported_declaration, TAG.imported_module];

const ALIAS_LIMIT = 16;

/** An alias of a namespace may be imported in its turn. */
function imported(die: Die): Die | undefined {
  let target = die.reference(AT.import);
  for (let i = 0; target && IMPORTS.includes(target.tag) && i < ALIAS_LIMIT; i++)
    target = target.reference(AT.import);
  return target;
}

export function importedName(die: Die): string | undefined {
  if (die.has(AT.name) || die.tag === TAG.imported_module) return die.name;
  return withoutArguments(die.reference(AT.import)?.name ?? '?');
}

export const importFrom = (die: Die, parent?: Die): Dict =>
  new Dict({
    name: () => importedName(die),
    scope: () => (parent?.tag === TAG.namespace ? fullName(parent) : undefined),
    target: () => {
      const target = imported(die);
      return target && fullName(target);
    },
  });

/** Those that stand outside functions and classes, in a unit or in any unit that it imports. */
export function unitImports(root: Die): PsArray {
  const found: Dict[] = [];
  const units = new Set([root.unit]);
  const parents = [root];
  for (const parent of parents) {
    for (const die of parent.children([...IMPORTS, TAG.namespace, TAG.imported_unit])) {
      const inner = die.tag === TAG.imported_unit ? die.reference(AT.import) : undefined;
      if (IMPORTS.includes(die.tag)) found.push(importFrom(die, parent));
      else if (die.tag === TAG.namespace) parents.push(die);
      else if (inner && !units.has(inner.unit)) {
        units.add(inner.unit);
        parents.push(inner);
      }
    }
  }
  return new PsArray(found);
}
