// The whole object of which a class with virtual functions is a part. Its virtual table has a
// symbol that names its class, and says how far back it begins (Itanium C++ ABI, §2.5.2).

import { attempt } from '../base/errors.ts';
import { inData, type Location } from '../memory/location.ts';
import type { Memory } from '../memory/memory.ts';
import type { Linker } from './linker.ts';
import { classOf, pathsToBase } from './table/class.ts';
import { demangle } from './table/demangle.ts';
import { canonical, simpleName } from './table/qualified-names.ts';
import type { CType } from './table/type.ts';

export interface WholeObject {
  /** Of its class. */
  name: string;
  /** Undefined if no unit describes the class. */
  type: CType | undefined;
  address: bigint;
}

/** So many of a table's functions are asked for their unit. */
const SLOT_LIMIT = 8;

/** Only the demangler names a local class by the function around it. */
function isNamed({ bare }: CType, name: string, isLocal: boolean): boolean {
  const spelling = isLocal ? simpleName : canonical;
  return spelling(bare.name ?? '') === spelling(name);
}

/** A class that is local to a function, or to a unit, is told from others of its name by the code
 * of its own virtual functions. That also spares a search of all the units. */
function classWithTable(
  linker: Linker,
  name: string,
  functions: bigint[],
  isLocal: boolean,
): CType | undefined {
  for (const address of functions) {
    const site = linker.siteAt(linker.codeMap.addressFrom(address));
    const signature = site.procedure()?.type;
    const self = signature?.isMethod ? signature.parameters[0]?.target.complete : undefined;
    const type =
      self && isNamed(self, name, isLocal) ? self : site.unit()?.tag(`struct ${name}`)?.complete;
    if (type?.isDefined) return type;
  }
  return linker.definitionOf(`struct ${name}`);
}

/** The virtual table that an object begins with a pointer into, if it does. */
function tableOf(linker: Linker, memory: Memory, at: Location) {
  const address = at.fetchUnsigned(memory);
  // A table with no functions ends at the address that objects hold.
  const within = address - BigInt(memory.layout.wordSize);
  const module = linker.moduleAt(within);
  const symbol = module?.symbolAt(module.linked(within));
  if (!module || !symbol?.name.startsWith('_ZTV')) return undefined;
  const name = demangle(symbol.name).replace(/^vtable for /, '');
  return { address, module, symbol, name, isLocal: symbol.name.startsWith('_ZTVZ') };
}

function readWholeObject(linker: Linker, memory: Memory, at: Location): WholeObject | undefined {
  const table = tableOf(linker, memory, at);
  if (!table) return undefined;
  const { module, symbol, name, isLocal } = table;
  const { wordSize } = memory.layout;
  const entry = (index: number): bigint =>
    inData(table.address + BigInt(index * wordSize)).fetchUnsigned(memory);
  const address = at.address(memory) + BigInt.asIntN(wordSize * 8, entry(-2));
  const left = (symbol.address + symbol.size - module.linked(table.address)) / wordSize;
  const functions = () => Array.from({ length: Math.min(left, SLOT_LIMIT) }, (_, i) => entry(i));
  const find = () => classWithTable(linker, name, functions(), isLocal);
  return { name, address, type: module.binary.searched(`class at ${symbol.address}`, find) };
}

/** The name of an object's class, unless that is `type`. Every pointer in a stack is asked for
 * this, so no unit is searched for the class. May throw Pending. */
export function derivedName(
  linker: Linker,
  memory: Memory,
  at: Location,
  type: CType,
): string | undefined {
  const table = type.is('struct') ? attempt(() => tableOf(linker, memory, at)) : undefined;
  if (!table || isNamed(type, table.name, table.isLocal)) return undefined;
  return classOf(type).isDynamic() ? table.name : undefined;
}

/** Where an object has parts of some class. May throw Pending. */
export function addressesOfBase(memory: Memory, whole: WholeObject, base: CType): bigint[] {
  return (whole.type ? pathsToBase(whole.type, base) : []).map((path) =>
    path
      .reduce((at: Location, field) => field.within(at, memory), inData(whole.address))
      .address(memory),
  );
}

/** Undefined if the class has no virtual table, or the object's is not one that it could have, as
 * before it is constructed. May throw Pending. */
export function wholeObject(
  linker: Linker,
  memory: Memory,
  at: Location,
  type: CType,
): WholeObject | undefined {
  if (!type.is('struct') || !classOf(type).isDynamic()) return undefined;
  return attempt(() => {
    const whole = readWholeObject(linker, memory, at);
    if (!whole?.type) return whole;
    return addressesOfBase(memory, whole, type).includes(at.address(memory)) ? whole : undefined;
  });
}
