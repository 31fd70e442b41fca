// Finding bytes among many, by Node's native search wherever that is quicker.

import { fromInteger } from './bytes.ts';

/** Beyond this many needles, one pass in JavaScript beats a native search for each. */
const FEW = 8;

/** Every place where `needle` occurs. */
export function* occurrences(data: Buffer, needle: Buffer): Generator<number> {
  if (needle.length === 0) return; // indexOf would find it at the end for ever
  for (let at = data.indexOf(needle); at >= 0; at = data.indexOf(needle, at + 1)) yield at;
}

/** Every place, aligned or not and in no order, that holds one of some 32-bit values. */
export function placesOfWords(data: Buffer, values: number[], littleEndian: boolean): number[] {
  const needles = values.map((value) => Buffer.from(fromInteger(BigInt(value), 4, littleEndian)));
  if (needles.length <= FEW) return needles.flatMap((needle) => [...occurrences(data, needle)]);
  const wanted = new Set(needles.map((needle) => needle.readInt32BE()));
  const likely = new Uint8Array(1 << 16);
  for (const value of wanted) likely[(value >>> 8) & 0xffff] = 1;
  const places: number[] = [];
  for (let i = 0, window = 0; i < data.length; i++) {
    window = (window << 8) | (data[i] as number);
    if (i >= 3 && likely[(window >>> 8) & 0xffff] && wanted.has(window)) places.push(i - 3);
  }
  return places;
}
