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

/** Reads the function's code in address order, up to its first return. */
function scan(linker: Linker, site: Site, start: bigint): number | undefined {
  if (NEVER_RETURN.test(site.functionName ?? '')) return undefined;
  const size = site.functionStart === start ? site.symbol()?.size : undefined;
  const { link, wordSize } = linker.machine;
  // Only 32-bit machines that push the return address have callees that pop their arguments.
  const mayPop = !link && wordSize <= 4;
  if (site.isInStub || (!size && !mayPop)) return 0;
  const isWithin = (address: bigint | undefined): boolean =>
    address !== undefined && address >= start && (!size || address - start < size);
  let address = start;
  let goesElsewhere = false;
  for (let count = 0; isWithin(address); count++) {
    // Code that is too long, or cannot be read, is taken to return in the usual way.
    const flow = count < SCAN_LIMIT ? attempt(() => flowAt({ linker }, address)) : undefined;
    if (!flow || flow.kind === 'return') return flow?.pops ?? 0;
    address += BigInt(flow.size);
    const jumpsOut = flow.kind === 'jump' && !isWithin(flow.target);
    const runsOffEnd = flow.kind === 'next' && !isWithin(address);
    if (jumpsOut || runsOffEnd) goesElsewhere = true;
  }
  return goesElsewhere ? 0 : undefined;
}

/** How many bytes of arguments a function pops itself; undefined if it never returns. */
export function popsOf(linker: Linker, start: bigint | undefined): number | undefined {
  if (start === undefined) return 0;
  const site = linker.siteAt(start);
  return cached(known, site, () => scan(linker, site, start));
}
