// The whole object of which a class with virtual functions is a part. Its virtual table has a symbol
// that names its class, and says how far back it begins (Itanium C++ ABI, §2.5.2).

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

/** A class that is local to a function, or to a unit, is told from others of its name by the code of
 * its own virtual functions. That also spares a search of all the units. */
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
    const isNamed = isLocal
      ? simpleName(self?.name ?? '') === simpleName(name)
      : canonical(self?.name ?? '') === canonical(name);
    const type = isNamed ? self : site.unit()?.tag(`struct ${name}`)?.complete;
    if (type?.isDefined) return type;
  }
  return linker.definitionOf(`struct ${name}`);
}

function readWholeObject(linker: Linker, memory: Memory, at: Location): WholeObject | undefined {
  const word = BigInt(memory.layout.wordSize);
  const table = at.fetchUnsigned(memory);
  const entry = (index: number): bigint =>
    inData(table + BigInt(index) * word).fetchUnsigned(memory);
  // A table with no functions ends at the address that objects hold.
  const module = linker.moduleAt(table - word);
  const symbol = module?.symbolAt(module.linked(table - word));
  if (!module || !symbol?.name.startsWith('_ZTV')) return undefined;
  const name = demangle(symbol.name).replace(/^vtable for | \[clone .*/g, '');
  const address = at.address(memory) + BigInt.asIntN(Number(word) * 8, entry(-2));
  const left = (symbol.address + symbol.size - module.linked(table)) / Number(word);
  const functions = () => Array.from({ length: Math.min(left, SLOT_LIMIT) }, (_, i) => entry(i));
  const find = () => classWithTable(linker, name, functions(), symbol.name.startsWith('_ZTVZ'));
  return { name, address, type: module.binary.searched(`class at ${symbol.address}`, find) };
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
