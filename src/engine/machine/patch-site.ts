// What a machine's patcher is told of the code around a breakpoint.

import { type PatchSite, Unpatchable } from '../../arch/patch.ts';
import { cached } from '../../base/lazy.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Site } from '../../symbols/site.ts';
import { codeAt, flowAt } from './code.ts';

/** By procedure or symbol: the link-time addresses that its direct branches and calls lead to. */
const targets = new WeakMap<object, Set<number>>();

/** A procedure's cold parts are among its ranges. */
function targetsAround(linker: Linker, { module, procedure, symbol }: Site): Set<number> {
  const owner = procedure() ?? symbol();
  if (!module || !owner || ('size' in owner && !owner.size))
    throw new Unpatchable('it is in no known function');
  return cached(targets, owner, () => {
    const ranges =
      'ranges' in owner ? owner.ranges() : [[owner.address, owner.address + owner.size]];
    const found = new Set<number>();
    for (const [low = 0, high = 0] of ranges) {
      for (let linked = low; linked < high; ) {
        const { target, size } = flowAt({ linker }, module.loaded(linked));
        if (target !== undefined) found.add(module.linked(target));
        linked += size;
      }
    }
    return found;
  });
}

/** Throws Unpatchable. */
export function patchSite(
  linker: Linker,
  address: bigint,
  registerAt: PatchSite['registerAt'],
): PatchSite {
  const site = linker.siteAt(address);
  const known = targetsAround(linker, site);
  return {
    address,
    registerAt,
    isTarget: (other) => known.has(site.linked + Number(other - address)),
    code(length) {
      const code = codeAt({ linker }, address, length);
      if (!code) throw new Unpatchable('its code is in no file');
      return code;
    },
  };
}
