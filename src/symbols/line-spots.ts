// From a source line to the addresses at which to stop.

import { refuseLeftOutLine } from './left-out.ts';
import { procedureSpot, type SourceFile, type Spot } from './places.ts';
import type { LineRow, SourcePlace } from './table/lines.ts';
import type { Procedure } from './table/procedure.ts';
import type { Scope } from './table/scope.ts';
import { bodyOf } from './table/statements.ts';
import type { Unit } from './table/unit.ts';

/** Where the code for a place in the source begins: a statement, or an inlined call. */
interface Start {
  unit: Unit;
  procedure: Procedure | undefined;
  address: number;
  place: SourcePlace;
  /** Of a statement. */
  row?: LineRow;
  /** Of a call: the scopes that it is made in. */
  chain?: Scope[];
}

/** Without statement marks, a line that is only a call has no row once the call is inlined. */
function inlinedCalls(procedure: Procedure): Start[] {
  if (!procedure.isOptimized || procedure.marksStatements()) return [];
  const starts: Start[] = [];
  const chains = new Map<Scope, Scope[]>([[procedure, [procedure]]]);
  for (const [scope, chain] of chains) {
    for (const child of scope.children()) {
      const { entry: address, callPlace: place } = child;
      if (address !== undefined && place)
        starts.push({ unit: procedure.unit, procedure, address, place, chain });
      chains.set(child, [...chain, child]);
    }
  }
  return starts;
}

/** The starts at or after a line and column that are closest to it, by unit and address. */
function closestStarts({ path, units }: SourceFile, line: number, column?: number): Start[] {
  const rank = (place: SourcePlace): number =>
    place.line * 2 ** 20 + (column !== undefined && place.line === line ? place.column : 0);
  const closest = <T extends { place: SourcePlace }>(all: T[]): T[] => {
    const later = all.filter(
      ({ place }) => place.file === path && rank(place) >= line * 2 ** 20 + (column ?? 0),
    );
    const best = later.reduce((least, { place }) => Math.min(least, rank(place)), Infinity);
    return later.filter(({ place }) => rank(place) === best);
  };
  const rows = units
    .flatMap((unit) => unit.lines.statements(path, line).map((place) => ({ unit, place })))
    .filter(({ unit, place }) => !unit.isOverridden(place.address));
  const statements = closest(rows).map(({ unit, place: row }): Start => {
    const { address } = row;
    return { unit, procedure: unit.procedureAt(address), address, place: row, row };
  });
  const procedures = new Set(statements.flatMap(({ procedure }) => procedure ?? []));
  const all = closest([...statements, ...[...procedures].flatMap(inlinedCalls)]);
  return all.sort((a, b) => units.indexOf(a.unit) - units.indexOf(b.unit) || a.address - b.address);
}

function chainOf({ procedure, address, row, chain }: Start): Scope[] {
  const statement = procedure?.statementsAt(address).find((each) => each.row.view === row?.view);
  return chain ?? statement?.chain ?? procedure?.chainAt(address) ?? [];
}

function spotAt({ unit, procedure, address, row }: Start, inside: Scope | undefined): Spot {
  if (procedure?.entry === address) {
    const isHead = row && (row.view === 0 || !procedure.marksStatements());
    if (isHead || procedure.bodyStart() !== address) return procedureSpot(procedure);
  }
  return { address: unit.module.loaded(address), inside, row };
}

/** The closest stopping points at or after a line and column: the first in each copy of a function
 * that has one, so that a line which was inlined or included many times stops in every copy. Where
 * the compiler marks statements, the copies that unrolling makes can be told too. */
export function lineSpots(file: SourceFile, line: number, column?: number): Spot[] {
  refuseLeftOutLine(file.units, file.path, line);
  const starts = closestStarts(file, line, column);
  const firstColumns = new Map<Procedure | undefined, number>();
  for (const { procedure, place } of starts)
    firstColumns.set(procedure, Math.min(place.column, firstColumns.get(procedure) ?? Infinity));
  const served = new Set<Scope | Unit>();
  return starts.flatMap((start): Spot[] => {
    const { unit, procedure, place } = start;
    const chain = chainOf(start);
    const inside = bodyOf(chain);
    const isMarked = !!procedure?.marksStatements();
    // Unoptimised code has one copy of a line however many blocks the line opens.
    const hasBlockCopies = unit.isOptimized && !isMarked;
    const block = hasBlockCopies ? chain.findLast((scope) => scope.symbols().length) : undefined;
    const key = block ?? inside ?? unit;
    const isDoubtful = served.has(key);
    const isLaterPart = isMarked ? place.column !== firstColumns.get(procedure) : isDoubtful;
    if (isLaterPart) return [];
    served.add(key);
    const spot = spotAt(start, inside);
    return [isDoubtful ? { ...spot, isDoubtful } : spot];
  });
}
