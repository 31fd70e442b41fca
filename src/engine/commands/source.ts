// Commands about source text.

import { basename } from 'node:path';
import { LdbError } from '../../base/errors.ts';
import { findSourceFile, proceduresNamed } from '../../symbols/places.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { findSpots, parseLocation, whyNotFound } from '../breakpoints/location.ts';
import type { Session } from '../session.ts';
import { type Command, plainWords } from './command.ts';

const PAGE = 10;

/** The place in the source that a location names, whether or not it has code. */
export async function sourcePlace(session: Session, text: string): Promise<SourcePlace> {
  const { linker } = session;
  const location = await parseLocation(session, text);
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
  throw new LdbError(whyNotFound(session, location));
}

async function rangeToList(session: Session, text: string): Promise<[SourcePlace, number]> {
  const { listed } = session;
  if (listed && !text) return [{ ...listed, line: listed.line + 1 }, listed.line + PAGE];
  if (listed && text === '-')
    return [{ ...listed, line: listed.line - 2 * PAGE + 1 }, listed.line - PAGE];
  const [, start = text, last] = /^(.*\d)\s*,\s*(\d+)$/.exec(text) ?? [];
  const place =
    start && start !== '-' ? await sourcePlace(session, start) : await session.currentPlace();
  if (!place) throw new LdbError('there is no source here; try assembly');
  if (last) return [place, Number(last)];
  const line = Math.max(1, place.line - PAGE / 2);
  return [{ ...place, line }, line + PAGE - 1];
}

async function list(session: Session, text: string): Promise<void> {
  const [{ file, line }, last] = await rangeToList(session, text);
  const frame = session.process && (await session.focusFrame());
  const source = session.sources.read(file, frame?.machine.site.module ?? session.linker.main);
  if (!source) throw new LdbError(`cannot find ${file}; use directory or set substitute-path`);
  const first = Math.max(line, 1);
  const lines = source.lines.slice(first - 1, Math.max(last, 0));
  if (lines.length === 0) throw new LdbError(`${basename(file)} has ${source.lines.length} lines`);
  const here = frame?.place?.file === file ? frame.place.line : 0;
  if (source.isNewerThanProgram) session.warn(`${source.path} is newer than the program`);
  session.sayAll(
    lines.map(
      (each, i) => `${first + i === here ? '*' : ' '}${String(first + i).padStart(5)}  ${each}`,
    ),
  );
  session.listed = { file, line: first + lines.length - 1, column: 0 };
}

export const sourceCommands: Command[] = [
  {
    names: ['list', 'l'],
    usage: '[LOCATION|FIRST,LAST|-]',
    summary: 'List source around the focus or a location; again, the lines that follow.',
    repeats: true,
    run: ({ session, text }) => list(session, text),
  },
  {
    names: ['directory', 'dir'],
    usage: '[FOLDER…]',
    summary: 'Look for source in these folders too; alone, in none.',
    run({ session, text }) {
      session.sources.addDirectories(plainWords(text));
      session.say(`source folders: ${session.sources.searchPath.join(' ') || 'none'}`);
      session.changed('state');
    },
  },
];
