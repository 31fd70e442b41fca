// Statements that only seem to begin where a jump lands.
//
// A block may end in statements that have no code. Their rows then have the address of whatever
// follows, such as the end of an `if` or the top of a loop, and the line table does not say which
// of an address's rows come before the label. A jump to it begins only the later ones.

import { partitionPoint } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Site, SiteStatement } from '../../symbols/site.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import type { Procedure } from '../../symbols/table/procedure.ts';
import { flowAt } from '../machine/code.ts';

/** The first statements at an address, which carry on from the code just before it. */
export interface Tail {
  /** They begin only after this one has. */
  after: SiteStatement;
  lastView: number;
}

/** The statements of the nearest earlier address that has any, if its code runs straight here. */
function leadingHere(linker: Linker, site: Site, procedure: Procedure): SiteStatement[] {
  const addresses = procedure.statementAddresses();
  const count = partitionPoint(addresses.length, (i) => (addresses[i] ?? 0) < site.linked);
  const earlier = addresses[count - 1];
  if (earlier === undefined) return [];
  const start = linker.loaded(procedure.unit, earlier);
  for (let address = start; address !== site.address; ) {
    // Code that cannot be read is not known to run straight.
    const flow = address < site.address ? attempt(() => flowAt({ linker }, address)) : undefined;
    if (flow?.kind !== 'next' && flow?.kind !== 'call') return [];
    address += BigInt(flow.size);
  }
  return linker.siteAt(start).statements();
}

/** Statements in one block of source have the same indentation, and rising lines. */
function search(linker: Linker, site: Site, procedure: Procedure): Tail | undefined {
  const statements = site.statements();
  const body = statements[0]?.layers[0]?.body;
  const placeOf = ({ layers }: SiteStatement): SourcePlace | undefined =>
    layers.find((layer) => layer.body === body)?.place;
  const before = leadingHere(linker, site, procedure);
  const after = before.at(-1);
  const line = after && placeOf(after)?.line;
  const opening = before.map(placeOf).find((place) => place?.line === line);
  if (!after || !opening?.column) return undefined;

  const hasCode = ({ line, file }: SourcePlace): boolean =>
    procedure.rows().some((row) => row.isLast && row.line === line && row.file === file);
  let previous = opening;
  let lastView = -1;
  for (const [i, statement] of statements.entries()) {
    const place = placeOf(statement);
    if (!place) break;
    if (place.line !== previous.line) {
      if (place.line < previous.line || place.column !== opening.column) break;
      // A loop's head is worth a stop at each pass, and a statement with code must have its stop.
      const next = statements.slice(i).find((each) => placeOf(each)?.line !== place.line);
      const opensBlock = !!next && (placeOf(next)?.column ?? 0) > place.column;
      if (opensBlock || (!next && hasCode(place))) break;
    } else if (lastView < 0) break;
    previous = place;
    lastView = statement.view;
  }
  return lastView < 0 ? undefined : { after, lastView };
}

const known = new WeakMap<Site, Tail | undefined>();

export function tailAt(linker: Linker, site: Site): Tail | undefined {
  const procedure = site.procedure();
  if (!procedure?.marksStatements()) return undefined;
  return cached(known, site, () => search(linker, site, procedure));
}
