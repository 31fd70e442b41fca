// The names of the program's functions and files, and where they lead.

import { LdbError } from '../../base/errors.ts';
import { findSourceFile, proceduresNamed } from '../../symbols/places.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { findSpots, parseLocation, whyNotFound } from '../breakpoints/location.ts';
import type { ViewNeeds } from './needs.ts';

export function functionNames({ debuggee: { linker } }: ViewNeeds): string[] {
  const [ownModules] = linker.ranks();
  // A name with a dot, such as f.cold, is a piece that the compiler split off.
  return ownModules
    .flatMap((module) => module.allSymbols())
    .filter(({ kind, name }) => kind === 'function' && !name.includes('.'))
    .map(({ name }) => name);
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
    const [procedure] =
      location.kind === 'function' && !location.file ? proceduresNamed(linker, location.name) : [];
    const [spot] = findSpots(linker, location);
    const place = procedure?.place ?? (spot && linker.siteAt(spot.address).row());
    if (place) return place;
    if (spot) throw new LdbError(`${text} has no source; try assembly ${text}`);
  }
  throw new LdbError(whyNotFound(parts, location));
}
