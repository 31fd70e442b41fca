// The type that a trait object really has, from the address of its virtual table.

import { cached, replayable } from '../../base/lazy.ts';
import { Dict, PsArray } from '../../ps/objects.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { SymbolTable } from '../../symbols/table/unit.ts';

const listed = new WeakMap<SymbolTable, Iterable<Dict[]>>();

function* tablesByUnit(table: SymbolTable): Generator<Dict[]> {
  for (const unit of table.units()) {
    const tables = unit.binary.tolerateDamage(() => unit.dict.get('vtables'));
    if (tables instanceof PsArray) yield tables.items.filter((each) => each instanceof Dict);
  }
}

/** Undefined if no unit describes the table, or if the optimiser has made one table of several. */
export function vtableType(linker: Linker, address: bigint): Dict | undefined {
  const module = linker.moduleAt(address);
  const table = module?.table;
  if (!module || !table) return undefined;
  const entry = BigInt(module.linked(address));
  for (const tables of cached(listed, table, () => replayable(tablesByUnit(table)))) {
    const types = tables.flatMap((each) => (each.get('entry') === entry ? [each.get('type')] : []));
    const [type, another] = new Set(types);
    if (type instanceof Dict) return another ? undefined : type;
  }
  return undefined;
}
