// The topics of `info` that are about source files and their lines.

import { basename } from 'node:path';
import { attempt, LdbError } from '../../base/errors.ts';
import { breathe } from '../../base/pending.ts';
import { plural } from '../../base/text.ts';
import type { Linker } from '../../symbols/linker.ts';
import { findSourceFile } from '../../symbols/places.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { findSpots, parseLocation, whyNotFound } from '../breakpoints/location.ts';
import { addressText } from '../values/examine.ts';
import { patternArgument } from './arguments.ts';
import type { Command, CommandNeeds } from './command.ts';
import { setNextExamined } from './machine.ts';

const lineText = ({ file, line }: SourcePlace): string => `line ${line} of ${basename(file)}`;

/** The stretch of code around an address that is all of one line. */
function stretchAt(linker: Linker, address: bigint): [bigint, bigint] | undefined {
  const { module, linked, unit, row, functionStart } = linker.siteAt(address);
  const lines = unit()?.lines;
  const range = lines?.lineRange(linked);
  if (!module || !lines || !range) return undefined;
  const [first, end] = range;
  let start = first;
  while (module.loaded(start) !== functionStart) {
    const before = lines.at(start - 1);
    if (!before || before.line !== row()?.line || before.file !== row()?.file) break;
    start = before.address;
  }
  return [module.loaded(start), module.loaded(end)];
}

interface Answer {
  address: bigint;
  text: string;
}

function aboutAddress(linker: Linker, address: bigint): Answer {
  const row = linker.siteAt(address).row();
  const [start, end] = stretchAt(linker, address) ?? [];
  const name = addressText(linker, address);
  if (!row || start === undefined || end === undefined)
    return { address, text: `${name} is in no line that ldb knows of` };
  const extent = `starts at ${addressText(linker, start)} and ends at ${addressText(linker, end)}`;
  const subject = start === address ? lineText(row) : `${name} is in ${lineText(row)}, which`;
  return { address: start, text: `${subject} ${extent}` };
}

/** One answer for each stretch of the line's code. */
function aboutLine(linker: Linker, { file, line }: Pick<SourcePlace, 'file' | 'line'>): Answer[] {
  const source = findSourceFile(linker, file);
  const rows = (source?.units ?? []).flatMap((unit) =>
    unit.lines
      .statements(source?.path ?? file, line)
      .map((row) => ({ row, address: linker.loaded(unit, row.address) })),
  );
  const nearest = rows.reduce((least, { row }) => Math.min(least, row.line), Infinity);
  const answers = rows
    .filter(({ row }) => row.line === nearest)
    .map(({ row, address }): Answer => {
      const name = addressText(linker, address);
      const asked = lineText({ ...row, line });
      if (nearest !== line)
        return { address, text: `${asked} has no code; line ${nearest} starts at ${name}` };
      const owner = linker.siteAt(address).row();
      if (owner?.line !== line || owner.file !== row.file)
        return { address, text: `${asked} is at ${name}, but has no instruction of its own there` };
      return aboutAddress(linker, stretchAt(linker, address)?.[0] ?? address);
    });
  const distinct = [...new Map(answers.map((each) => [each.text, each])).values()];
  return nearest === line ? distinct : distinct.slice(0, 1);
}

async function answersFor(parts: CommandNeeds, text: string): Promise<Answer[]> {
  const { debuggee } = parts;
  const { linker, listed, process } = debuggee;
  if (!text && process && !listed) {
    const { place, machine } = await debuggee.focusFrame();
    const isOwn = place?.line === machine.site.row()?.line;
    if (place && !isOwn) return aboutLine(linker, place);
    return [aboutAddress(linker, stretchAt(linker, machine.address)?.[0] ?? machine.pc)];
  }
  const location = await parseLocation(parts, text || '+0');
  const spots = findSpots(linker, location);
  if (spots.length === 0) throw new LdbError(whyNotFound(parts, location));
  if (location.kind === 'line' && location.column === undefined) return aboutLine(linker, location);
  return spots.map(({ address, inside }) => {
    const isFunction = location.kind === 'function' && !inside;
    return aboutAddress(linker, (isFunction && linker.siteAt(address).functionStart) || address);
  });
}

async function showLine(parts: CommandNeeds, text: string): Promise<void> {
  const answers = await answersFor(parts, text);
  const [first] = answers;
  if (!first) throw new LdbError(`${text || 'this line'} has no code`);
  parts.reporter.sayAll(answers.map((each) => each.text));
  parts.values.setLastAddress(first.address);
  setNextExamined(parts.debuggee, first.address);
}

async function showSource({ debuggee, sources, reporter }: CommandNeeds): Promise<void> {
  const { linker } = debuggee;
  const file = (await debuggee.currentPlace())?.file;
  if (!file) throw new LdbError('there is no current source file');
  const [unit] = attempt(() => findSourceFile(linker, file))?.units ?? [];
  const module = unit && linker.moduleOf(unit);
  const text = sources.read(file, module);
  const producer = unit?.procedures()[0]?.type.producer;
  const lines = [
    `source file ${file}`,
    text
      ? `found at ${text.path}, with ${plural(text.lines.length, 'line')}`
      : 'it cannot be found',
    text?.isNewerThanProgram && 'it is newer than the program',
    unit && `compiled in ${unit.name}, of ${module?.name}; its language is ${unit.language}`,
    producer && `compiled by ${producer}`,
  ];
  reporter.sayAll(lines.filter((line) => typeof line === 'string'));
}

async function listSources(parts: CommandNeeds, text: string): Promise<void> {
  const { debuggee, queue, reporter } = parts;
  const { linker } = debuggee;
  const [, flag = '', pattern = ''] = /^(-\w+\s+)?(?:--\s+)?(.*)$/s.exec(text) ?? [];
  const part = ['-basename', '-dirname'].find((name) => name.startsWith(flag.trim() || '?'));
  if (flag && !part) throw new LdbError('usage: info sources [-basename|-dirname] [REGEXP]');
  const wanted = patternArgument(pattern);
  const matched = (path: string): string => {
    if (!part) return path;
    return part === '-basename' ? basename(path) : path.slice(0, -basename(path).length - 1);
  };
  const files = new Set<string>();
  for (const unit of linker.units(linker.ranks()[0])) {
    for (const file of unit.files()) if (wanted.test(matched(file))) files.add(file);
    await breathe();
    queue.checkCancelled();
  }
  reporter.sayAll(files.size > 0 ? [...files].sort() : ['nothing matches']);
}

export const sourceTopics: Command[] = [
  {
    names: ['line'],
    usage: '[LOCATION]',
    summary: "Where a line's code starts and ends, or which line an address is in.",
    run: ({ parts, text }) => showLine(parts, text),
  },
  {
    names: ['source'],
    summary: 'The current source file, and how it was compiled.',
    run: ({ parts }) => showSource(parts),
  },
  {
    names: ['sources'],
    usage: '[REGEXP]',
    summary: "The program's source files.",
    run: ({ parts, text }) => listSources(parts, text),
  },
];
