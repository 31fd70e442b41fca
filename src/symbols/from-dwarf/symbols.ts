// DWARF's variables, typedefs, enumerators and tags as symbol-table entries.

import { Dict, type Entries, type Thunk } from '../../ps/objects.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { Where } from '../table/where.ts';
import type { Reader } from './reader.ts';
import { constantValue, TAG_KEYWORDS, typeAttribute, typeFrom } from './types.ts';

export const symbolEntries = (reader: Reader, die: Die, kind: string): Entries => ({
  name: () => die.name,
  kind,
  ...reader.place(die, 'source'),
  extern: () => die.holder(AT.external)?.flag(AT.external) || undefined,
  declaration: die.flag(AT.declaration) || undefined,
  uplink: null,
});

function whereFrom(reader: Reader, die: Die): Where | undefined {
  if (die.has(AT.location)) return reader.where(die, AT.location);
  // A static local of an inlined function has its address in the abstract instance alone.
  const origin = die.holder(AT.location);
  if (origin) return reader.where(origin, AT.location);
  const holder = die.holder(AT.const_value);
  const value = holder && constantValue(holder);
  if (value === undefined) return undefined;
  return Where.simple(reader.module, ['implicit_value', 0n, value]);
}

const variableFrom = (reader: Reader, die: Die): Dict =>
  new Dict({
    ...symbolEntries(reader, die, 'variable'),
    type: () => typeAttribute(reader, die).dict,
    where: () => whereFrom(reader, die),
    parameter: die.tag === TAG.formal_parameter || undefined,
  });

function enumeratorFrom(reader: Reader, die: Die, owner: Die): Dict {
  const type = typeFrom(reader, owner);
  const value = (): bigint | undefined => type.enumerators.find((e) => e.name === die.name)?.value;
  return new Dict({ ...symbolEntries(reader, die, 'constant'), type: type.dict, value });
}

export interface Declared {
  table: 'symbols' | 'tags';
  name: string;
  /** Only a definition displaces an earlier entry of the same name. */
  defines: boolean;
  build: Thunk;
}

/** The names that an entry brings into its scope, procedures aside. */
export function* declaredBy(reader: Reader, die: Die): Generator<Declared> {
  const keyword = TAG_KEYWORDS[die.tag];
  const isVariable = die.tag === TAG.variable || die.tag === TAG.formal_parameter;
  if (!keyword && !isVariable && die.tag !== TAG.typedef) return;
  const { name } = die;
  const defines = !die.has(AT.declaration);
  const type = (): Dict => typeFrom(reader, die).dict;
  if (name && keyword) {
    yield { table: 'tags', name: `${keyword} ${name}`, defines, build: type };
  } else if (name && isVariable) {
    yield { table: 'symbols', name, defines, build: () => variableFrom(reader, die) };
  } else if (name) {
    const build = (): Dict => new Dict({ ...symbolEntries(reader, die, 'type'), type });
    yield { table: 'symbols', name, defines, build };
  }
  if (keyword !== 'enum') return;
  for (const child of die.children()) {
    const build = (): Dict => enumeratorFrom(reader, child, die);
    yield { table: 'symbols', name: child.name ?? '?', defines: true, build };
  }
}
