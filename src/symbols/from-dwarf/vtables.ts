// The virtual tables that a unit describes as variables, as rustc's do. The type of each says, by
// DW_AT_containing_type, what objects it is for.

import { Dict, PsArray } from '../../ps/objects.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import type { Reader } from './reader.ts';
import { typeFrom } from './types.ts';

/** Each has its address as `entry`, and the objects' `type`. */
export function vtablesOf(reader: Reader, root: Die): PsArray | undefined {
  const tables = [...root.children([TAG.variable])].flatMap((die) => {
    const owner = die.reference(AT.type)?.reference(AT.containing_type);
    const [first] = (owner && reader.where(die, AT.location)?.constant) ?? [];
    if (!owner || first?.name !== 'addr') return [];
    const entry = BigInt(reader.module.elf.addresses.pack(first.operands[0] ?? 0n));
    return new Dict({ entry, type: typeFrom(reader, owner).dict });
  });
  return tables.length > 0 ? new PsArray(tables) : undefined;
}
