// Commands about source text.

import { basename } from 'node:path';
import { LdbError } from '../../base/errors.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { sourcePlace } from '../views/names.ts';
import type { CommandNeeds } from './command.ts';
import { type Command, plainWords } from './command.ts';

const LINES_LISTED = 10;

/** The file and first line that `list` is to show, and the number of the last line. */
async function rangeToList(parts: CommandNeeds, text: string): Promise<[SourcePlace, number]> {
  const { debuggee } = parts;
  const { listed } = debuggee;
  if (listed && !text) return [{ ...listed, line: listed.line + 1 }, listed.line + LINES_LISTED];
  if (listed && text === '-')
    return [{ ...listed, line: listed.line - 2 * LINES_LISTED + 1 }, listed.line - LINES_LISTED];
  const [, start = text, last] = /^(.*\d)\s*,\s*(\d+)$/.exec(text) ?? [];
  const place =
    start && start !== '-' ? await sourcePlace(parts, start) : await debuggee.currentPlace();
  if (!place) throw new LdbError('there is no source here; try assembly');
  if (last) return [place, Number(last)];
  const line = Math.max(1, place.line - LINES_LISTED / 2);
  return [{ ...place, line }, line + LINES_LISTED - 1];
}

async function list(parts: CommandNeeds, text: string): Promise<void> {
  const { debuggee, sources, reporter } = parts;
  const [{ file, line }, last] = await rangeToList(parts, text);
  const frame = debuggee.process && (await debuggee.focusFrame());
  const source = sources.read(file, frame?.machine.site.module ?? debuggee.linker.main);
  if (!source) throw new LdbError(`cannot find ${file}; use directory or set substitute-path`);
  const first = Math.max(line, 1);
  const lines = source.lines.slice(first - 1, Math.max(last, 0));
  if (lines.length === 0) throw new LdbError(`${basename(file)} has ${source.lines.length} lines`);
  const here = frame?.place?.file === file ? frame.place.line : 0;
  if (source.isNewerThanProgram) reporter.warn(`${source.path} is newer than the program`);
  const numbered = lines.map((each, i) => {
    const mark = first + i === here ? '*' : ' ';
    return `${mark}${String(first + i).padStart(5)}  ${each}`;
  });
  reporter.sayAll(numbered);
  debuggee.listed = { file, line: first + lines.length - 1, column: 0 };
}

export const sourceCommands: Command[] = [
  {
    names: ['list', 'l'],
    usage: '[LOCATION|FIRST,LAST|-]',
    summary: 'List source around the focus or a location; again, the lines that follow.',
    repeats: true,
    run: ({ parts, text }) => list(parts, text),
  },
  {
    names: ['directory', 'dir'],
    usage: '[FOLDER…]',
    summary: 'Look for source in these folders too; alone, in none.',
    run({ parts: { sources, reporter }, text }) {
      sources.addDirectories(plainWords(text));
      reporter.say(`source folders: ${sources.searchPath.join(' ') || 'none'}`);
      reporter.changed('state');
    },
  },
];
