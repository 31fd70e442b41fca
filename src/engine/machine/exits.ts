// Where control can leave a stretch of code, so that a line can be run and need not be stepped.

import type { Flow } from '../../arch/instruction.ts';
import { attempt } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Site } from '../../symbols/site.ts';
import { flowAt, trappable } from './code.ts';

/** Some set of code, which need not be contiguous. */
export interface Stretch {
  has(address: bigint): boolean;
  /** Whether a call is an exit. Others are taken to come back. */
  endsAtCall?(flow: Flow): boolean;
}

export const between = (low: bigint, high: bigint): Stretch => ({
  has: (address) => address >= low && address < high,
});

/** The first addresses outside a stretch that control can reach from `pc`, which is itself among
 * them only if control can come back to it. A return or an indirect jump counts as one, to be
 * stepped over once it is reached. Undefined if the code cannot be decoded. */
export function frontier(linker: Linker, pc: bigint, stretch: Stretch): bigint[] | undefined {
  const exits = new Set<bigint>();
  const reached = new Set([pc]);
  const reach = (address: bigint): void => {
    if (linker.codeMap.isData(address)) return; // after a call that never returns
    if (stretch.has(address)) reached.add(address);
    else exits.add(address);
  };
  return attempt(() => {
    for (const address of reached) {
      const flow = flowAt({ linker }, address);
      const { kind, target, isConditional, size } = flow;
      const isExit =
        kind === 'call' ? stretch.endsAtCall?.(flow) : kind !== 'next' && target === undefined;
      if (isExit) exits.add(address);
      else if (kind === 'jump' && target !== undefined) reach(target);
      if (!isExit && (kind !== 'jump' || isConditional)) reach(address + BigInt(size));
    }
    return [...exits];
  });
}

/** The frontier, if traps can go there; otherwise the next instruction must be stepped. */
export function exitsFrom(linker: Linker, pc: bigint, stretch: Stretch): bigint[] | undefined {
  const exits = frontier(linker, pc, stretch);
  const isUsable = (exit: bigint): boolean =>
    exit !== pc && trappable(linker, exit) === exit && !!linker.moduleAt(exit);
  return exits?.every(isUsable) ? exits : undefined;
}

const known = new WeakMap<Site, bigint[] | undefined>();

/** The exits of a line's range, remembered by site. A site must always be given the same range. */
export const lineExits = (
  linker: Linker,
  site: Site,
  low: bigint,
  high: bigint,
): bigint[] | undefined =>
  cached(known, site, () => exitsFrom(linker, site.address, between(low, high)));

/** The code of a site's procedure, less each statement's beginning for which `endsAt` holds. */
export function statementsUntil(
  linker: Linker,
  { module, procedure }: Site,
  endsAt: (site: Site) => boolean,
): Stretch {
  const body = procedure();
  return {
    has(address) {
      const linked = module?.linked(address) ?? 0;
      if (!body?.covers(linked)) return false;
      return !body.mayBeginStatement(linked) || !endsAt(linker.siteAt(address));
    },
  };
}
