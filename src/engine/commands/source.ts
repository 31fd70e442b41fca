// Commands about source text: listing and searching it, and where to find it.

import { basename } from 'node:path';
import { LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import type { SourceText } from '../settings/sources.ts';
import { sourcePlace } from '../views/names.ts';
import { patternArgument } from './arguments.ts';
import { type Command, type CommandNeeds, integerArgument, plainWords } from './command.ts';
import { choiceOption, type Option } from './option.ts';

const NO_SOURCE = 'there is no source here; try assembly';

interface Lines {
  file: string;
  first: number;
  last: number;
}

/** By the place where a listing ended: the line at which it began, and the pattern that found
 * it. */
const listings = new WeakMap<SourcePlace, { first: number; pattern?: string | undefined }>();

/** As a location does, or by the name of a variable or a type that is declared there. */
async function placeNamed(parts: CommandNeeds, text: string): Promise<SourcePlace> {
  try {
    return await sourcePlace(parts, text);
  } catch (error) {
    const declared = await settle(() => parts.values.scope().find(text)?.symbol.place);
    if (declared) return declared;
    throw error;
  }
}

async function currentPlace({ debuggee }: CommandNeeds): Promise<SourcePlace> {
  const place = await debuggee.currentPlace();
  if (!place) throw new LdbError(NO_SOURCE);
  return place;
}

/** `FIRST,LAST`, either of which may be left out. */
async function range(parts: CommandNeeds, start: string, end: string): Promise<Lines> {
  const { listSize } = parts.settings;
  const { file, line } = await placeNamed(parts, start || end);
  if (!start) return { file, first: line - listSize + 1, last: line };
  if (!end) return { file, first: line, last: line + listSize - 1 };
  const isNumber = /^\+?\d+$/.test(end);
  const offset = end.startsWith('+') ? line : 0;
  const last = isNumber ? { file, line: offset + Number(end) } : await placeNamed(parts, end);
  if (last.file !== file) throw new LdbError(`${start} and ${end} are in different files`);
  if (last.line < line) throw new LdbError(`line ${last.line} is before line ${line}`);
  return { file, first: line, last: last.line };
}

async function linesToList(parts: CommandNeeds, text: string): Promise<Lines> {
  const { debuggee, settings } = parts;
  const { listSize } = settings;
  if (text === '.') debuggee.listed = undefined;
  const { listed } = debuggee;
  if (listed && (!text || text === '+'))
    return { file: listed.file, first: listed.line + 1, last: listed.line + listSize };
  if (listed && text === '-') {
    const first = listings.get(listed)?.first ?? listed.line;
    if (first === 1) throw new LdbError(`that was the start of ${basename(listed.file)}`);
    return { file: listed.file, first: first - listSize, last: first - 1 };
  }
  const [isRange, start = '', end = ''] = /^(.*?)\s*,\s*([^,"']*|"[^"]*"[^,]*)$/.exec(text) ?? [];
  if (isRange) return range(parts, start, end);
  const { file, line } = await (/^[-+.]?$/.test(text)
    ? currentPlace(parts)
    : placeNamed(parts, text));
  const first = Math.max(1, line - (listSize >> 1));
  return { file, first, last: first + listSize - 1 };
}

/** The file's text, and the line of it that the focus is on, or else 0. */
async function sourceOf(parts: CommandNeeds, file: string): Promise<[SourceText, number]> {
  const { debuggee, sources } = parts;
  const frame = debuggee.process && (await debuggee.focusFrame());
  const source = sources.read(file, frame?.machine.site.module ?? debuggee.linker.main);
  if (!source) throw new LdbError(`cannot find ${file}; use directory or set substitute-path`);
  return [source, frame?.place?.file === file ? frame.place.line : 0];
}

async function list(parts: CommandNeeds, wanted: Lines, pattern?: string): Promise<void> {
  const { debuggee, reporter } = parts;
  const { file } = wanted;
  const [source, here] = await sourceOf(parts, file);
  const first = Math.max(wanted.first, 1);
  const lines = source.lines.slice(first - 1, wanted.last);
  if (lines.length === 0) throw new LdbError(`${basename(file)} has ${source.lines.length} lines`);
  if (source.isNewerThanProgram) reporter.warn(`${source.path} is newer than the program`);
  const numbered = lines.map((each, i) => {
    const mark = first + i === here ? '*' : ' ';
    return `${mark}${String(first + i).padStart(5)}  ${each}`;
  });
  reporter.sayAll(numbered);
  debuggee.listed = { file, line: first + lines.length - 1, column: 0 };
  listings.set(debuggee.listed, { first, pattern });
}

/** From the line that was last listed. With no pattern, for the one that found that line. */
async function search(parts: CommandNeeds, text: string, step: 1 | -1): Promise<void> {
  const place = await currentPlace(parts);
  const pattern = text || listings.get(place)?.pattern;
  if (!pattern) throw new LdbError('give a regular expression to search for');
  const wanted = patternArgument(pattern);
  const { file } = place;
  const [{ lines }] = await sourceOf(parts, file);
  for (let line = place.line + step; line >= 1 && line <= lines.length; line += step) {
    if (!wanted.test(lines[line - 1] ?? '')) continue;
    parts.values.setInteger('$_', line);
    return list(parts, { file, first: line, last: line }, pattern);
  }
  const side = step > 0 ? 'after' : 'before';
  throw new LdbError(`nothing ${side} ${basename(file)}:${place.line} matches ${pattern}`);
}

export const sourceCommands: Command[] = [
  {
    names: ['list', 'l'],
    usage: '[LOCATION|[FIRST],[LAST]|-|+|.]',
    summary: 'List source around the focus or a location; again, the lines that follow.',
    repeats: true,
    run: async ({ parts, text }) => list(parts, await linesToList(parts, text)),
  },
  {
    names: ['forward-search', 'search', 'fo'],
    usage: '[REGEXP]',
    summary: 'List the next line that matches.',
    repeats: true,
    run: ({ parts, text }) => search(parts, text, 1),
  },
  {
    names: ['reverse-search', 'rev'],
    usage: '[REGEXP]',
    summary: 'List the previous line that matches.',
    repeats: true,
    run: ({ parts, text }) => search(parts, text, -1),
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

const WHOLE_FILE = 2 ** 30;

export const listingOptions: Option[] = [
  {
    names: ['listsize'],
    usage: 'N|unlimited',
    summary: 'How many lines list shows.',
    get: ({ settings: { listSize } }) => (listSize === WHOLE_FILE ? 'unlimited' : String(listSize)),
    set({ settings }, text) {
      const size = text === 'unlimited' ? 0 : integerArgument(text, 'the size');
      settings.listSize = Math.min(size || WHOLE_FILE, WHOLE_FILE);
    },
  },
  choiceOption(
    ['disassembly-flavor'],
    'syntax',
    { att: 'att', intel: 'intel' },
    'The syntax of instructions, on machines that have two.',
  ),
];
