// Where control can leave a range of code, so that a line can be run and need not be stepped.

import { attempt } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Site } from '../../symbols/site.ts';
import { flowAt, trappable } from '../machine/code.ts';

const known = new WeakMap<Site, bigint[] | undefined>();

function search(linker: Linker, pc: bigint, low: bigint, high: bigint): bigint[] | undefined {
  const exits: bigint[] = [];
  const reached = new Set([pc]);
  for (const address of reached) {
    const flow = address >= low && address < high ? flowAt({ linker }, address) : undefined;
    // A return or an indirect jump counts as an exit, to be stepped over once it is reached.
    if (!flow || (flow.kind !== 'next' && flow.kind !== 'call' && flow.target === undefined)) {
      exits.push(address);
      continue;
    }
    if (flow.kind === 'jump' && flow.target !== undefined) reached.add(flow.target);
    if (flow.kind !== 'jump' || flow.isConditional) reached.add(address + BigInt(flow.size));
  }
  const isUsable = (exit: bigint): boolean =>
    exit !== pc && trappable(linker, exit) === exit && !!linker.moduleAt(exit);
  return exits.every(isUsable) ? exits : undefined;
}

/** From a site, calls aside. Undefined if the next instruction must be stepped. A site must always
 * be given the same range. */
export const exitsFrom = (
  linker: Linker,
  site: Site,
  low: bigint,
  high: bigint,
): bigint[] | undefined =>
  cached(known, site, () => attempt(() => search(linker, site.address, low, high)));
