// From a label in a function to the addresses at which to stop.

import { lineSpots } from './line-spots.ts';
import type { Linker } from './linker.ts';
import type { Spot } from './places.ts';
import type { Scope } from './table/scope.ts';

/** The copy of a function, inlined or not, that one of the function's spots is in. */
export const bodyAt = (linker: Linker, { address, inside }: Spot): Scope | undefined =>
  inside ?? linker.siteAt(address).procedure();

/** A label's place in the copy of a function that begins at `start`. An optimiser's address for a
 * label may be missing, or not on the way there, so then the label's line is what counts. */
export function labelSpots(linker: Linker, start: Spot, name: string): Spot[] {
  const body = bodyAt(linker, start);
  const label = body?.labels.find((each) => each.name === name);
  const procedure = linker.siteAt(start.address).procedure();
  if (!label || !procedure) return [];
  const { entry, place } = label;
  const { unit, isOptimized } = procedure;
  const marked =
    entry === undefined ? [] : [{ address: linker.loaded(unit, entry), inside: start.inside }];
  if (!place || (!isOptimized && marked.length > 0)) return marked;
  const onLine = lineSpots(
    linker,
    { path: place.file, units: [unit] },
    place.line,
    place.column || undefined,
  );
  const own = onLine.filter((spot) => bodyAt(linker, spot) === body);
  return own.length > 0 ? own : marked;
}
