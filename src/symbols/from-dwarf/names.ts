// The full name of an entry, in a language that has namespaces.

import { FormatError } from '../../base/errors.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { parentOf } from '../dwarf/parents.ts';
import { sourceLanguage } from './producer.ts';

const NESTING_LIMIT = 100;

/** The entry that stands where a thing was declared, which its definition need not. */
export function declaringEntry(die: Die): Die {
  let last = die;
  for (let i = 0; i < NESTING_LIMIT; i++) {
    const next =
      last.reference(AT.abstract_origin) ??
      last.reference(AT.specification) ??
      last.reference(AT.signature);
    if (!next) break;
    last = next;
  }
  return last;
}

/** From the outside in. Only a function's name includes the function that it is local to. */
export function scopesAround(die: Die): Die[] {
  const isFunction = die.tag === TAG.subprogram || die.tag === TAG.inlined_subroutine;
  const scopes: Die[] = [];
  let scope = parentOf(declaringEntry(die));
  for (let depth = 0; scope; depth++) {
    if (depth > NESTING_LIMIT) throw new FormatError('a scope is declared within itself');
    const isCode = scope.tag === TAG.subprogram || scope.tag === TAG.inlined_subroutine;
    if (isCode && !isFunction) break;
    if (scope.tag !== TAG.lexical_block) scopes.unshift(scope);
    scope = parentOf(declaringEntry(scope));
  }
  return scopes;
}

/** The class of a lambda has no name, and has an `operator()`. */
export const isLambda = (die: Die): boolean =>
  !die.name &&
  [...die.children([TAG.subprogram])].some(({ name }) =>
    /^operator\(\)|^~?<lambda/.test(name ?? ''),
  );

function ownName(die: Die): string {
  const name = die.name ?? die.reference(AT.signature)?.name;
  if (name) return name;
  if (die.tag === TAG.namespace) return '(anonymous namespace)';
  return isLambda(die) ? '{lambda}' : '{unnamed}';
}

/** Whether what it holds can be named without it: an anonymous or inline namespace, or an
 * enumeration that is not scoped. */
function isTransparent(die: Die): boolean {
  if (die.tag === TAG.enumeration_type) return !die.flag(AT.enum_class);
  return die.tag === TAG.namespace && (!die.name || die.flag(AT.export_symbols));
}

export const fullName = (die: Die): string => [...scopesAround(die), die].map(ownName).join('::');

/** Undefined if it has no name of its own. */
export function qualifiedName(die: Die): string | undefined {
  if (!die.name || !sourceLanguage(die).hasNamespaces) return die.name;
  return fullName(die);
}

/** The same without the scopes that source code can leave out, as `std::list<int>` does. */
export const shortName = (die: Die): string =>
  [...scopesAround(die).filter((scope) => !isTransparent(scope)), die].map(ownName).join('::');
