// Ranges of link-time addresses.

import { partitionPoint } from '../../base/bytes.ts';

/** From the first address up to, but not including, the second. */
export type Range = [number, number];

export const covers = (ranges: Range[], address: number): boolean =>
  ranges.some(([low, high]) => address >= low && address < high);

/** Ranges may overlap. Of those that cover an address, the one that starts last comes first. */
export class RangeIndex<T> {
  /** For each entry, the greatest end among it and those before it. */
  private readonly reach: Float64Array;

  constructor(private readonly entries: [Range, T][]) {
    entries.sort((a, b) => a[0][0] - b[0][0]);
    this.reach = new Float64Array(entries.length);
    for (let i = 0, most = 0; i < entries.length; i++) {
      most = Math.max(most, entries[i]?.[0][1] ?? 0);
      this.reach[i] = most;
    }
  }

  allAt(address: number): T[] {
    const { entries, reach } = this;
    const found: T[] = [];
    const end = partitionPoint(entries.length, (i) => (entries[i]?.[0][0] ?? 0) <= address);
    for (let i = end - 1; i >= 0 && address < (reach[i] as number); i--) {
      const [range, value] = entries[i] as [Range, T];
      if (address < range[1]) found.push(value);
    }
    return found;
  }

  at(address: number): T | undefined {
    return this.allAt(address)[0];
  }
}
