// From a source line to the addresses at which to stop.

import { cached } from '../base/lazy.ts';
import { nextLiveStatements, refuseLeftOutLine } from './left-out.ts';
import type { Linker } from './linker.ts';
import { type LinkedSpot, procedureSpot, type SourceFile, type Spot } from './places.ts';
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
  // All the statements of the line itself may come before the column.
  const firstLines = column === undefined ? [line] : [line, line + 1];
  const rowsOf = (unit: Unit): LineRow[] => {
    const [near = [], later = []] = firstLines.map((from) => nextLiveStatements(unit, path, from));
    return near[0]?.line === line ? [...near, ...later] : near;
  };
  const rows = units.flatMap((unit) => rowsOf(unit).map((place) => ({ unit, place })));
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

function spotAt({ procedure, address, row }: Start, inside: Scope | undefined): LinkedSpot {
  if (procedure?.entry === address) {
    const isHead = row && (row.view === 0 || !procedure.marksStatements());
    if (isHead || procedure.bodyStart() !== address) return procedureSpot(procedure);
  }
  return { address, inside, row };
}

interface Found {
  unit: Unit;
  spot: LinkedSpot;
}

/** The closest stopping points at or after a line and column: the first in each copy of a function
 * that has one, so that a line which was inlined or included many times stops in every copy. Where
 * the compiler marks statements, the copies that unrolling makes can be told too. */
function findSpots(file: SourceFile, line: number, column?: number): Found[] {
  refuseLeftOutLine(file.units, file.path, line);
  const starts = closestStarts(file, line, column);
  const firstColumns = new Map<Procedure | undefined, number>();
  for (const { procedure, place } of starts)
    firstColumns.set(procedure, Math.min(place.column, firstColumns.get(procedure) ?? Infinity));
  const served = new Set<Scope | Unit>();
  return starts.flatMap((start): Found[] => {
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
    return [{ unit, spot: isDoubtful ? { ...spot, isDoubtful } : spot }];
  });
}

interface Search {
  units: Unit[];
  found: Found[];
}

/** What has been found, by the first of the units that were searched, and the place. Processes with
 * different libraries may search different units. */
const searches = new WeakMap<Unit, Map<string, Search[]>>();

/** The spots for a line in one process. The search is made once for all that share the units. */
export function lineSpots(linker: Linker, file: SourceFile, line: number, column?: number): Spot[] {
  const { path, units } = file;
  if (!units[0]) return [];
  const byPlace = cached(searches, units[0], () => new Map<string, Search[]>());
  const earlier = cached(byPlace, `${path} ${line} ${column}`, () => []);
  let search = earlier.find(
    (each) => each.units.length === units.length && each.units.every((u, i) => u === units[i]),
  );
  if (!search) {
    search = { units, found: findSpots(file, line, column) };
    earlier.push(search);
  }
  return search.found.map(({ unit, spot }) => ({
    ...spot,
    address: linker.loaded(unit, spot.address),
  }));
}
