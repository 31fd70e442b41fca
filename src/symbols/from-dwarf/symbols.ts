// DWARF's variables, typedefs, enumerators and tags as symbol-table entries.

import { Dict, type Entries, type Thunk } from '../../ps/objects.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import type { CType } from '../table/type.ts';
import { lazyType, unknownEntries, unshowable } from '../table/type-entries.ts';
import { Where } from '../table/where.ts';
import { whyUnsupported } from './attributes.ts';
import { locationOf } from './locations.ts';
import type { Reader } from './reader.ts';
import { objectType, TAG_KEYWORDS, typeFrom } from './types.ts';

const VARIABLES: number[] = [TAG.variable, TAG.formal_parameter, TAG.constant];

export const symbolEntries = (reader: Reader, die: Die, kind: string): Entries => ({
  name: () => die.name,
  kind,
  ...reader.place(die, 'source'),
  extern: () => die.holder(AT.external)?.flag(AT.external) || undefined,
  declaration: die.flag(AT.declaration) || undefined,
  uplink: null,
});

/** Origins and specifications are a few links long, unless damage has made them a loop. */
const ORIGIN_LIMIT = 8;

/** Of a variable, and of the entries from which it inherits attributes. */
function whyUnshowable(variable: Die): string | undefined {
  let die: Die | undefined = variable;
  for (let i = 0; die && i < ORIGIN_LIMIT; i++) {
    const reason = whyUnsupported(die);
    if (reason) return reason;
    die = die.reference(AT.abstract_origin) ?? die.reference(AT.specification);
  }
  return undefined;
}

/** The linker knows the size of a static variable, even if nothing gives its type. */
function linkedSize({ module }: Reader, die: Die, where: Where | undefined): number | undefined {
  const [first] = where?.constant ?? [];
  if (first?.name !== 'addr')
    return die.holder(AT.external) && module.symbolsNamed(die.name ?? '')[0]?.size;
  const address = module.elf.addresses.pack(first.operands[0] ?? 0n);
  const symbol = module.symbolAt(address);
  return symbol?.address === address ? symbol.size : undefined;
}

function variableType(reader: Reader, die: Die): CType {
  const type = objectType(reader, die);
  const reason = whyUnshowable(die);
  if (reason) return unshowable(type, reason);
  if (die.holder(AT.type)) return type;
  return lazyType(() => unknownEntries(linkedSize(reader, die, locationOf(reader, die))));
}

function variableLocation(reader: Reader, die: Die): Where | undefined {
  const where = locationOf(reader, die);
  return where && whyUnshowable(die) ? Where.simple(reader.module, ['unknown']) : where;
}

export const variableFrom = (reader: Reader, die: Die): Dict =>
  new Dict({
    ...symbolEntries(reader, die, 'variable'),
    type: () => variableType(reader, die).dict,
    where: () => variableLocation(reader, die),
    parameter: die.tag === TAG.formal_parameter || undefined,
  });

export function enumeratorFrom(reader: Reader, die: Die, owner: Die): Dict {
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
  const isVariable = VARIABLES.includes(die.tag);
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
