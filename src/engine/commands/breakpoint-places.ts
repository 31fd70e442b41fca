// `clear` and `rbreak`, which choose breakpoints by where they are.

import { attempt, LdbError } from '../../base/errors.ts';
import { breathe } from '../../base/pending.ts';
import { findSourceFile, type Spot } from '../../symbols/places.ts';
import { sourceName } from '../../symbols/table/demangle.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { simpleName } from '../../symbols/table/qualified-names.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import type { Unit } from '../../symbols/table/unit.ts';
import { CodeBreakpoint } from '../breakpoints/code-breakpoint.ts';
import { findSpots, parseLocation } from '../breakpoints/location.ts';
import { patternArgument } from './arguments.ts';
import { deleteBreakpoints } from './breakpoint-lists.ts';
import { type Command, type CommandNeeds, required } from './command.ts';

/** A location's spots, and the line if it stands for all of one. With no text, it is the focus. */
async function placesOf(
  parts: CommandNeeds,
  text: string,
): Promise<{ spots: Spot[]; line: SourcePlace | undefined; shown: string }> {
  if (!text) {
    const { machine, place } = await parts.debuggee.focusFrame();
    return { spots: [{ address: machine.pc }], line: place, shown: 'this line' };
  }
  const location = await parseLocation(parts, text);
  const spots = findSpots(parts.debuggee.linker, location);
  const isWholeLine = location.kind === 'line' && location.column === undefined;
  return { spots, line: isWholeLine ? spots[0]?.row : undefined, shown: location.text };
}

async function clear(parts: CommandNeeds, text: string): Promise<void> {
  const { spots, line, shown } = await placesOf(parts, text);
  // In optimised code, other lines' statements may have the same address.
  const isSameSpot = (a: Spot, b: Spot): boolean =>
    a.address === b.address && (!a.row || !b.row || a.row.view === b.row.view);
  const isOnLine = (place: SourcePlace | undefined): boolean =>
    !!line && place?.line === line.line && place.file === line.file;
  const { own } = parts.breakpoints;
  const isThere = (each: CodeBreakpoint): boolean =>
    each.locationText === shown ||
    each.spots.some(
      (spot) =>
        isOnLine(each.placeOf(spot)) ||
        (own.includes(each) && spots.some((s) => isSameSpot(s, spot))),
    );
  const gone = parts.breakpoints.all.filter(
    (each) => each instanceof CodeBreakpoint && isThere(each),
  );
  if (gone.length === 0) throw new LdbError(`there is no breakpoint at ${shown}`);
  await deleteBreakpoints(parts, gone);
}

/** Those that have code, inlined or not. */
function functionsIn(unit: Unit, wanted: RegExp): Entry[] {
  const hasCode = (name: string): boolean =>
    unit.entries('copies', name).length + unit.entries('inlines', name).length > 0;
  return unit
    .functions((name) => wanted.test(name))
    .filter(({ name }) => hasCode(simpleName(name)));
}

/** The names of the program's functions that match, in order of file and then of name. */
async function matchingFunctions(
  { debuggee: { linker }, queue }: CommandNeeds,
  file: string | undefined,
  wanted: RegExp,
): Promise<string[]> {
  const source = file === undefined ? undefined : findSourceFile(linker, file);
  if (file !== undefined && !source) throw new LdbError(`there is no source file ${file}`);
  const found: { name: string; key: string }[] = [];
  for (const unit of source?.units ?? linker.units(linker.ranks()[0])) {
    // A damaged unit must not hide the others.
    for (const { name, place } of attempt(() => functionsIn(unit, wanted)) ?? []) {
      if (!source || place?.file === source.path)
        found.push({ name, key: `${place?.file}\0${name}` });
    }
    await breathe();
    queue.checkCancelled();
  }
  // Without debug information, the ELF symbols are all that there is.
  for (const symbol of linker.main.table || source ? [] : linker.main.allSymbols()) {
    const name = sourceName(symbol.name);
    if (symbol.kind === 'function' && wanted.test(name)) found.push({ name, key: name });
  }
  return [...new Set(found.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ name }) => name))];
}

async function breakOnMatches(parts: CommandNeeds, text: string): Promise<void> {
  const { breakpoints, reporter, queue } = parts;
  const [, file, pattern = text] = /^([\w./+-]+\.\w+)\s*:(?!:)\s*(.*)$/s.exec(text) ?? [];
  const names = await matchingFunctions(parts, file, patternArgument(pattern));
  if (names.length === 0) throw new LdbError(`no function of the program matches ${text}`);
  for (const name of names) {
    const place = file ? { text: `${file}:${name}`, file } : { text: name };
    const added = await breakpoints.addAt({ kind: 'function', name, ...place }, {});
    reporter.say(added.describe());
    await queue.giveWay(queue.current.context);
  }
}

export const breakpointPlaceCommands: Command[] = [
  {
    names: ['rbreak'],
    usage: '[FILE:]REGEXP',
    summary: 'Plant a breakpoint on each of your functions whose name matches.',
    run: ({ parts, text }) => breakOnMatches(parts, required(text, 'rbreak [FILE:]REGEXP')),
  },
  {
    names: ['clear', 'cl'],
    usage: '[LOCATION]',
    summary: "Delete the breakpoints at a location, by default the focus's line.",
    whileRunning: true,
    run: ({ parts, text }) => clear(parts, text),
  },
];
