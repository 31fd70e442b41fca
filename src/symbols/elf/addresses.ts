// Link-time addresses as numbers, exact over all 64 bits.
//
// Numbers are far quicker than bigints and fit typed arrays, but hold only 53 bits. So an address
// below 2^52 stands for itself, and the few regions above it in which a file has segments, such as
// a kernel's, are packed in order into the numbers from 2^52 on. Within a region, sums and
// differences of packed addresses are those of the exact ones. Only `unpack` gives an address that
// may be shown, or used in the target.

import { partitionPoint, toUnsigned } from '../../base/bytes.ts';
import type { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';

/** Below this, an address and its packed form are the same. */
export const PACKED_FROM = 2 ** 52;

/** Stands for every high address that is in no region. It is above all others. */
export const NOWHERE = Number.MAX_SAFE_INTEGER;

const FIRST_HIGH = BigInt(PACKED_FROM);

/** A region reaches at least this far beyond its segments, for addresses just past their ends. Its
 * bounds are multiples of this, so packing keeps an address's place in its page. */
const MARGIN = 1n << 20n;

interface Region {
  start: bigint;
  end: bigint;
  /** The packed form of `start`. */
  packed: number;
}

export class AddressMap {
  /** The first one lets a segment run on across 2^52. */
  private readonly regions: Region[] = [
    { start: FIRST_HIGH, end: FIRST_HIGH + MARGIN, packed: PACKED_FROM },
  ];

  /** `spans` are the start and end of each segment. */
  constructor(spans: [bigint, bigint][]) {
    const high = spans.filter(([, end]) => end >= FIRST_HIGH).sort(([a], [b]) => Number(a - b));
    for (const [low, top] of high) {
      const start = (low & -MARGIN) - MARGIN;
      const end = (top & -MARGIN) + 2n * MARGIN;
      const last = this.regions.at(-1) as Region;
      const packed = last.packed + Number(last.end - last.start);
      if (packed + Number(end - start) >= NOWHERE) {
        throw new FormatError('its segments take more than 4 petabytes');
      }
      if (start > last.end) this.regions.push({ start, end, packed });
      else if (end > last.end) last.end = end;
    }
  }

  pack(address: bigint): number {
    if (address < FIRST_HIGH) return Number(address);
    const region = this.lastRegion(({ start }) => start <= address);
    return address < region.end ? region.packed + Number(address - region.start) : NOWHERE;
  }

  unpack(address: number): bigint {
    if (address < PACKED_FROM) return BigInt(address);
    const region = this.lastRegion(({ packed }) => packed <= address);
    return region.start + BigInt(address - region.packed);
  }

  /** Reads an address of `size` bytes, and packs it. */
  read(c: Cursor, size: number): number {
    const value = c.unsigned(size);
    if (value < PACKED_FROM) return value;
    return this.pack(toUnsigned(c.data, c.littleEndian, c.at - size, size));
  }

  private lastRegion(isEarlyEnough: (region: Region) => boolean): Region {
    const { regions } = this;
    const count = partitionPoint(regions.length, (i) => isEarlyEnough(regions[i] as Region));
    return regions[count - 1] as Region;
  }
}
