// What namespaces and classes declare, as symbol-table entries with qualified names.

import { Dict } from '../../ps/objects.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { parentOf } from '../dwarf/parents.ts';
import { qualifiedName, shortName } from './names.ts';
import type { Reader } from './reader.ts';
import { linkerName } from './scopes.ts';
import { enumeratorFrom, symbolEntries, variableFrom } from './symbols.ts';
import { TAG_KEYWORDS, typeFrom } from './types.ts';

const ALWAYS_NAMED: number[] = [
  TAG.namespace,
  TAG.variable,
  TAG.constant,
  TAG.enumerator,
  TAG.typedef,
  TAG.template_alias,
];

/** A member function that is only declared is left to its class. Before DWARF 5, and with clang, a
 * static member is a member that is only declared. */
export function isNamedInScope(die: Die, parent: Die): boolean {
  if (die.tag === TAG.member) return die.has(AT.declaration);
  if (die.tag === TAG.subprogram) return !TAG_KEYWORDS[parent.tag] || !die.has(AT.declaration);
  return ALWAYS_NAMED.includes(die.tag) || !!TAG_KEYWORDS[die.tag];
}

function unqualifiedEntry(reader: Reader, die: Die): Dict {
  if (die.tag === TAG.namespace) return new Dict({ kind: 'namespace' });
  if (die.tag === TAG.enumerator) return enumeratorFrom(reader, die, parentOf(die) ?? die);
  const keyword = TAG_KEYWORDS[die.tag];
  if (keyword || die.tag === TAG.typedef || die.tag === TAG.template_alias) {
    const type = (): Dict => typeFrom(reader, die).dict;
    return new Dict({ ...symbolEntries(reader, die, 'type'), type, keyword });
  }
  const variable = variableFrom(reader, die).define({ linkername: () => linkerName(die) });
  // A constant needs no definition.
  if (die.has(AT.const_value)) variable.delete('declaration');
  return variable;
}

/** For anything but a function. */
export const scopedEntry = (reader: Reader, die: Die): Dict =>
  unqualifiedEntry(reader, die).define({
    name: () => qualifiedName(die),
    shortname: () => shortName(die),
  });
