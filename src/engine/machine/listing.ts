// The text of code on a machine that writes its own, and that has data among its instructions.

import { type Listed, type Listing, NO_EFFECTS } from '../../arch/instruction.ts';
import { attempt } from '../../base/errors.ts';
import type { Linker } from '../../symbols/linker.ts';
import { flowAt } from './code.ts';
import { maskSizeAt } from './entry-masks.ts';

/** A table of branches, which follows the instruction that uses it. */
interface Table {
  start: bigint;
  end: bigint;
}

/** Tables can be told from instructions only by decoding from the start of the function. */
function tableAround(linker: Linker, address: bigint): Table | undefined {
  for (let at = linker.siteAt(address).functionStart ?? address; at < address; ) {
    const { size, tableSize = 0 } = flowAt({ linker }, at);
    at += BigInt(size);
    const start = at - BigInt(tableSize);
    if (start <= address && address < at) return { start, end: at };
  }
  return undefined;
}

/** Gives a function that lists each thing in turn, from `start` on. */
export function listerFrom(
  linker: Linker,
  listing: Listing,
  start: bigint,
): (code: Buffer, address: bigint) => Listed {
  let table = attempt(() => tableAround(linker, start));
  return (code, address) => {
    if (table && address < table.end) return listing.tableEntry(code, table.start);
    if (maskSizeAt(linker, address)) return listing.mask(code);
    const { size, tableSize } = linker.machine.decode(code, address, NO_EFFECTS);
    const end = address + BigInt(size);
    table = tableSize ? { start: end - BigInt(tableSize), end } : undefined;
    return listing.instruction(code, address);
  };
}
