// Ranges of link-time addresses.

import { partitionPoint } from '../../base/bytes.ts';

/** From the first address up to, but not including, the second. */
export type Range = [number, number];

export const covers = (ranges: Range[], address: number): boolean =>
  ranges.some(([low, high]) => address >= low && address < high);

export class RangeIndex<T> {
  constructor(private readonly entries: [Range, T][]) {
    entries.sort((a, b) => a[0][0] - b[0][0]);
  }

  at(address: number): T | undefined {
    const { entries } = this;
    const end = partitionPoint(entries.length, (i) => (entries[i]?.[0][0] ?? 0) <= address);
    const entry = entries[end - 1];
    return entry && address < entry[0][1] ? entry[1] : undefined;
  }
}
