// Entry masks: the data with which some machines begin a function, and which a call reads.

import type { Linker } from '../../symbols/linker.ts';

/** The size of the mask that begins at an address; 0 if none does. A compiler gives every function
 * one, but hand-written code may have labels and subroutines without. */
export function maskSizeAt(linker: Linker, address: bigint | undefined): number {
  const { entryMask } = linker.machine;
  if (!entryMask || address === undefined) return 0;
  const { module, linked, functionStart, procedure, symbol } = linker.siteAt(address);
  const code = functionStart === address && module?.code(linked, entryMask.size);
  if (!code || code.length < entryMask.size) return 0;
  const isCompiled = !!procedure() && procedure()?.unit.language !== 'assembly';
  const isLikely = symbol()?.kind === 'function' && entryMask.isLikely(code);
  return isCompiled || isLikely ? entryMask.size : 0;
}

/** The first instruction at or after an address. */
export const pastMask = (linker: Linker, address: bigint): bigint =>
  address + BigInt(maskSizeAt(linker, address));
