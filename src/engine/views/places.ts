// Places in source files as they lie on this machine, for a front end that opens the files itself.

import { resolve } from 'node:path';
import { attempt } from '../../base/errors.ts';
import type { Module } from '../../symbols/module.ts';
import { findSourceFile } from '../../symbols/places.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { CodeBreakpoint } from '../breakpoints/code-breakpoint.ts';
import { type CodeLocation, findSpots } from '../breakpoints/location.ts';
import type { ViewNeeds } from './needs.ts';

export interface FoundPlace extends SourcePlace {
  /** Undefined if the file is nowhere to be found. */
  path: string | undefined;
}

export function foundPlace(
  { sources }: Pick<ViewNeeds, 'sources'>,
  place: SourcePlace | undefined,
  module: Module | undefined,
): FoundPlace | undefined {
  if (!place) return undefined;
  const { file, line, column } = place;
  const found = sources.locate(file, module);
  return { file, line, column, path: found && resolve(found) };
}

export interface BreakpointPlace {
  process: number;
  address: bigint;
  place: FoundPlace | undefined;
}

/** By number, the first spot of each breakpoint that has one in any process. */
export function breakpointPlaces(parts: ViewNeeds): Map<number, BreakpointPlace> {
  const places = new Map<number, BreakpointPlace>();
  for (const { breakpoints, debuggee } of parts.group.all) {
    for (const each of breakpoints.own) {
      const spot = each instanceof CodeBreakpoint && each.spots[0];
      if (!spot || places.has(each.id)) continue;
      const { address } = spot;
      const recorded = attempt(() => each.placeOf(spot));
      const place = foundPlace(parts, recorded, debuggee.linker.moduleAt(address));
      places.set(each.id, { process: debuggee.number, address, place });
    }
  }
  return places;
}

/** The places on some lines at which a breakpoint would stop without being moved, in order. */
export function stoppingPlaces(
  { debuggee: { linker } }: ViewNeeds,
  file: string,
  firstLine: number,
  lastLine: number,
): SourcePlace[] {
  const source = findSourceFile(linker, file);
  const rows = source?.units.flatMap(({ lines }) => lines.statements(source.path, firstLine)) ?? [];
  const places = new Map(
    rows.filter(({ line }) => line <= lastLine).map((row) => [`${row.line},${row.column}`, row]),
  );
  const isKept = ({ line, column }: SourcePlace): boolean => {
    const location: CodeLocation = { kind: 'line', text: file, file, line, column };
    const spots = attempt(() => findSpots(linker, location)) ?? [];
    return spots.some(({ row }) => row?.line === line && row.column === column);
  };
  return [...places.values()].filter(isKept).sort((a, b) => a.line - b.line || a.column - b.column);
}
