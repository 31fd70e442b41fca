// What a caller's analysis must know of a function that it calls.

import { attempt } from '../../../base/errors.ts';
import { cached } from '../../../base/lazy.ts';
import type { Linker } from '../../../symbols/linker.ts';
import type { Site } from '../../../symbols/site.ts';
import { flowAt } from '../../machine/code.ts';

const SCAN_LIMIT = 1500;
const NEVER_RETURN =
  /^_*(abort|[eE]xit|(sig)?longjmp(_chk)?|assert_fail|stack_chk_fail\w*|pthread_exit|v?errx?)(@|$)/;

const known = new WeakMap<Site, number | undefined>();

function scan(linker: Linker, site: Site, start: bigint): number | undefined {
  if (NEVER_RETURN.test(site.functionName ?? '')) return undefined;
  const size = site.functionStart === start ? site.symbol()?.size : undefined;
  const { link, wordSize } = linker.machine;
  if (site.isInStub || (!size && (link || wordSize > 4))) return 0;
  const isWithin = (address: bigint | undefined): boolean =>
    address !== undefined && address >= start && (!size || address - start < size);
  let [address, leaves] = [start, false];
  for (let count = 0; isWithin(address); count++) {
    const flow = count < SCAN_LIMIT ? attempt(() => flowAt({ linker }, address)) : undefined;
    if (!flow || flow.kind === 'return') return flow?.pops ?? 0;
    address += BigInt(flow.size);
    leaves ||=
      (flow.kind === 'jump' && !isWithin(flow.target)) ||
      (flow.kind === 'next' && !isWithin(address));
  }
  return leaves ? 0 : undefined;
}

/** Bytes of arguments that it takes off the stack itself; undefined if it never returns. */
export function popsOf(linker: Linker, start: bigint | undefined): number | undefined {
  if (start === undefined) return 0;
  const site = linker.siteAt(start);
  return cached(known, site, () => scan(linker, site, start));
}
