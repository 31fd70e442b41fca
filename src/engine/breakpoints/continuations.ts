// Telling the copies of a statement from its later parts.
//
// gcc gives every statement of a macro's expansion the same line and column, just as it does the
// copies of a statement in an unrolled loop. A breakpoint must stop in each copy, but only once in
// each. A copy is reached by way of another line, and a later part is not.

import type { Linker } from '../../symbols/linker.ts';
import type { Spot } from '../../symbols/places.ts';
import type { Layer, SiteStatement } from '../../symbols/site.ts';
import { frontier, statementsUntil } from '../machine/exits.ts';

/** The statements of its own line that can come after a spot's without another line between. */
function restOfLine(linker: Linker, { address, row }: Spot): Set<SiteStatement> {
  const rest = new Set<SiteStatement>();
  const start = linker.siteAt(address);
  const first = start.statements().find(({ view }) => view === row?.view);
  const [own] = first?.layers ?? [];
  const isOnLine = ({ body, place }: Layer): boolean =>
    body === own?.body && place?.line === row?.line;
  const endsLine = (statements: SiteStatement[]): boolean => {
    for (const statement of statements) {
      if (!statement.layers.some(isOnLine)) return true;
      if (statement !== first) rest.add(statement);
    }
    return false;
  };
  if (first && !endsLine(start.statements().filter(({ view }) => view > first.view))) {
    frontier(
      linker,
      address,
      statementsUntil(linker, start, (site) => endsLine(site.statements())),
    );
  }
  return rest;
}

export function withoutContinuations(linker: Linker, spots: Spot[]): Spot[] {
  if (!spots.some(({ isDoubtful }) => isDoubtful)) return spots;
  const rests = new Map(spots.map((spot) => [spot, restOfLine(linker, spot)]));
  const leadsTo = (from: Spot, to: Spot): boolean =>
    linker
      .siteAt(to.address)
      .statements()
      .some((statement) => statement.view === to.row?.view && rests.get(from)?.has(statement));
  // Of the statements of a loop within the line, which lead to each other, the first is kept.
  const isContinuation = (spot: Spot, index: number): boolean =>
    spots.some((other, i) => leadsTo(other, spot) && (i < index || !leadsTo(spot, other)));
  return spots.filter((spot, index) => !isContinuation(spot, index));
}
