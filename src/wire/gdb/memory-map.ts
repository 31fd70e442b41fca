// Which of a board's memory is flash or ROM (the GDB manual, "Memory Map Format").

import { elements } from './description.ts';

export interface MapRegion {
  type: 'rom' | 'flash';
  start: bigint;
  end: bigint;
  /** Flash is erased in blocks of this size, counted from the region's start; 0 if not known. */
  blockSize: bigint;
}

const numberOf = (text = ''): bigint => (/^(0x[\da-f]+|\d+)$/i.test(text) ? BigInt(text) : 0n);

export function readOnlyRegions(xml: string): MapRegion[] {
  const entries = xml.replace(/<!--.*?(-->|$)/gs, '').split(/(?=<memory\s)/);
  return entries.flatMap((entry) => {
    const { type, start, length } = elements(entry, 'memory')[0] ?? {};
    if (type !== 'rom' && type !== 'flash') return [];
    const blockSize = numberOf(/["']blocksize["']\s*>\s*(\w+)/.exec(entry)?.[1]);
    return [{ type, start: numberOf(start), end: numberOf(start) + numberOf(length), blockSize }];
  });
}
