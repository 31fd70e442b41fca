// How the innermost machine frame is shown. One address may stand for several places in the source:
// each statement that begins there, and the call of each function whose inlined code begins there.

import type { Spot } from '../../symbols/places.ts';
import type { Layer, Site } from '../../symbols/site.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';

/** It is kept in the note, so it holds no entries of the symbol table. */
export interface Presentation {
  /** How many inlined functions are left out, because they are only about to begin. */
  hidden: number;
  /** Of the statement that is about to begin. Without one, the instruction is what is shown. */
  view?: number | undefined;
  /** The statement, where it has no view at this address: it begins in a delay slot, or the stop
   * comes from the note of a debugger that knew no views. */
  statement?: SourcePlace | undefined;
  /** It holds only while the counter is here. */
  pc?: bigint;
}

export const AT_INSTRUCTION: Presentation = { hidden: 0 };

/** How many of some layers, from the innermost, are inlined copies that begin at a site. */
function beginningAt({ linked }: Site, layers: Layer[]): number {
  const hasBegun = ({ body }: Layer): boolean =>
    !body.isInlined ||
    (body.entry !== linked && (body.entryView !== undefined || body.covers(linked - 1)));
  return Math.max(layers.findIndex(hasBegun), 0);
}

/** For a thread that has just come to a site, so that nothing there has begun. */
export function onArrival(site: Site): Presentation {
  const first = site.statements().find(({ idle }) => !idle);
  return { hidden: beginningAt(site, first?.layers ?? site.layers()), view: first?.view };
}

export function atSpot(site: Site, { row, inside }: Spot): Presentation {
  const isHere = row?.address === site.linked;
  const isStatement = isHere && site.statements().some(({ view }) => view === row.view);
  if (row && !isStatement) return { hidden: onArrival(site).hidden, statement: row };
  const { hidden, view } = row ? { hidden: 0, view: row.view } : onArrival(site);
  const body = inside ?? (row && site.procedure());
  const wanted = site.layers(view).findIndex((layer) => layer.body === body);
  return { hidden: wanted < 0 ? hidden : wanted, view };
}

/** The view that a presentation stands at, if any. */
export function viewOf(site: Site, { view, statement }: Presentation): number | undefined {
  const isNamed = ({ place }: { place: SourcePlace }): boolean =>
    place.line === statement?.line && place.column === statement.column;
  return view ?? (statement && site.statements().find(isNamed)?.view);
}
