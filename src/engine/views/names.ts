// The names of the program's functions and files, and where they lead.

import { attempt, LdbError } from '../../base/errors.ts';
import { findSourceFile, proceduresNamed } from '../../symbols/places.ts';
import { sourceName } from '../../symbols/table/demangle.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import type { Procedure } from '../../symbols/table/procedure.ts';
import { findSpots, parseLocation, whyNotFound } from '../breakpoints/location.ts';
import type { ViewNeeds } from './needs.ts';

export function functionNames({ debuggee: { linker } }: ViewNeeds): string[] {
  const [ownModules] = linker.ranks();
  // A name with a dot, such as f.cold, is a piece that the compiler split off.
  return ownModules
    .flatMap((module) => module.allSymbols())
    .filter(({ kind, name }) => kind === 'function' && !/\.|^_Z[TG]/.test(name))
    .map(({ name }) => sourceName(name));
}

export const sourceFiles = ({ catalogues }: ViewNeeds): string[] => [
  ...new Set(catalogues.names('files')),
];

/** The place in the source that a location names, whether or not it has code. */
export async function sourcePlace(parts: ViewNeeds, text: string): Promise<SourcePlace> {
  const { linker } = parts.debuggee;
  const location = await parseLocation(parts, text);
  if (location.kind === 'line') {
    const file = findSourceFile(linker, location.file);
    if (file) return { file: file.path, line: location.line, column: 0 };
  } else {
    const [spot] = findSpots(linker, location);
    const isMeant = ({ unit }: Procedure): boolean =>
      !('file' in location) || unit === (spot && linker.siteAt(spot.address).unit());
    const procedure =
      location.kind === 'function'
        ? proceduresNamed(linker, location.name).find(isMeant)
        : undefined;
    const place = procedure?.place ?? (spot && linker.siteAt(spot.address).row());
    if (place) return place;
    if (spot) throw new LdbError(`${text} has no source; try assembly ${text}`);
  }
  throw new LdbError(whyNotFound(parts, location));
}

/** A place to show: in the source, in the code, or both. */
export interface Destination {
  place: SourcePlace | undefined;
  address: bigint | undefined;
  /** Of the function, if a breakpoint on it would be at `address`. */
  name?: string;
}

/** Where a function is, whether or not it has source. */
export function destinationOf(parts: ViewNeeds, name: string): Destination {
  const { linker } = parts.debuggee;
  const location = { kind: 'function', text: name, name } as const;
  const [procedure] = proceduresNamed(linker, name);
  const address = findSpots(linker, location)[0]?.address;
  const place = procedure?.place ?? (address ? linker.siteAt(address).row() : undefined);
  if (!place && address === undefined) throw new LdbError(whyNotFound(parts, location));
  return { place, address, name };
}

/** The first address of a line, or of the next that has code. */
export function addressOfLine(
  { debuggee }: ViewNeeds,
  { file, line }: SourcePlace,
): bigint | undefined {
  const location = { kind: 'line', text: file, file, line, column: undefined } as const;
  return attempt(() => findSpots(debuggee.linker, location))?.[0]?.address;
}

/** The functions whose code is at a destination, inlined ones included. */
export function functionsAt(parts: ViewNeeds, { place, address }: Destination): string[] {
  const at = address ?? (place && addressOfLine(parts, place));
  const site = at === undefined ? undefined : parts.debuggee.linker.siteAt(at);
  const names = [...(site?.layers() ?? []).map(({ body }) => body.name), site?.functionName];
  return names.filter((name) => name !== undefined);
}
