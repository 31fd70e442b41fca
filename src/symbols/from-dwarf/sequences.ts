// Which sequences of a unit's line table describe code that is in the program.
//
// Those of discarded code start at a tombstone. But when a linker folds identical functions into
// one, it leaves the sequence of each at the address of that one, in this unit or in another.

import { cached } from '../../base/lazy.ts';
import type { Sequence } from '../dwarf/sequence.ts';
import type { Unit } from '../table/unit.ts';
import { isTombstone } from './liveness.ts';

/** Among sequences that start at one address, the one for the function that is known there. */
function ownSequence<T extends Sequence>(unit: Unit, rivals: T[], start: number): T | undefined {
  const place = unit.procedureAt(start)?.place;
  if (!place) return isTombstone(start) && unit.language !== 'assembly' ? undefined : rivals[0];
  const distance = ({ file, line }: T): number =>
    file === place.file && line >= place.line ? line - place.line : Number.MAX_SAFE_INTEGER;
  return rivals.reduce((best, each) => (distance(each) < distance(best) ? each : best));
}

/** `isOwn` says whether the code at an address is the unit's. */
export function liveSequences<T extends Sequence>(
  unit: Unit,
  sequences: T[],
  isOwn: (address: number) => boolean,
): T[] {
  const byStart = new Map<number, T[]>();
  for (const sequence of sequences.filter(({ start, end }) => end > start && isOwn(start))) {
    cached(byStart, sequence.start, (): T[] => []).push(sequence);
  }
  return [...byStart].flatMap(([start, rivals]) =>
    rivals.length === 1 && !isTombstone(start) ? rivals : (ownSequence(unit, rivals, start) ?? []),
  );
}
