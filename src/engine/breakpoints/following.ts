// Keeping a breakpoint on its line of source when the file is edited and the program rebuilt.

import { attempt } from '../../base/errors.ts';
import type { Linker } from '../../symbols/linker.ts';
import { findSourceFile, functionSpots } from '../../symbols/places.ts';
import { readSource, type Sources } from '../settings/sources.ts';
import { anchorAt, findAgain, isUniqueIn } from './anchor.ts';
import { type CodeLocation, findSpots, type LineMemory } from './location.ts';

type LineLocation = CodeLocation & { kind: 'line' };

export interface Followed {
  location: CodeLocation;
  /** What to tell the user, after the breakpoint's name. */
  news?: string;
  hasGone?: boolean;
}

/** The function, inlined or not, in which a breakpoint on a line would stop. */
function functionAt(linker: Linker, location: LineLocation, line: number): string | undefined {
  const [spot] = attempt(() => findSpots(linker, { ...location, line, column: undefined })) ?? [];
  return spot && (spot.inside?.name ?? linker.siteAt(spot.address).functionName);
}

function withMemory(
  linker: Linker,
  location: LineLocation,
  lines: string[],
  built: number,
): LineLocation {
  const anchor = anchorAt(lines, location.line - 1);
  const memory: LineMemory | undefined = anchor && {
    ...anchor,
    built,
    isUnique: isUniqueIn(lines, anchor),
    function: functionAt(linker, location, location.line),
  };
  return { ...location, memory };
}

const indentOf = (text: string): number => text.length - text.trimStart().length;

function movedTo(location: LineLocation, line: number, column: number | undefined): LineLocation {
  const place = `:${line}${column === undefined ? '' : `,${column}`}`;
  return { ...location, line, column, text: location.text.replace(/:\d+(,\d+)?$/, place) };
}

/** An address has no line to follow, and in another build may be in the middle of an
 * instruction. */
function checkBuild(linker: Linker, location: CodeLocation & { kind: 'address' }): Followed {
  const buildId = linker.modules.find(({ elf }) => elf.path === location.module)?.elf.buildId();
  if (!buildId || buildId === location.buildId) return { location };
  const stamped = { ...location, buildId };
  if (!location.buildId) return { location: stamped };
  const news = `was at ${location.text} in another build, so it is disabled`;
  return { location: stamped, news, hasGone: true };
}

/** Gives a location as it should be in the build that is loaded, remembering its line's text. */
export function followLine(linker: Linker, sources: Sources, location: CodeLocation): Followed {
  if (location.kind === 'address') return checkBuild(linker, location);
  if (location.kind !== 'line') return { location };
  const file = attempt(() => findSourceFile(linker, location.file));
  const module = file?.units[0] && linker.moduleOf(file.units[0]);
  const { memory } = location;
  if (!file || !module || memory?.built === module.elf.modified) return { location };
  const shown = sources.read(file.path, module);
  // A library may be rebuilt and loaded again while its old text is still the one that is shown.
  const present = memory && readSource(shown?.path, module);
  const source = present && present.modified !== shown?.modified ? present : shown;
  if (!source) return { location };
  const { lines } = source;
  const remembered = (at: LineLocation) => withMemory(linker, at, lines, module.elf.modified);
  if (!memory) return { location: remembered(location) };

  const home = memory.function;
  const mayBeAnywhere = !home || functionSpots(linker, home).length === 0;
  const { index, fate } = findAgain(
    lines,
    memory,
    { was: location.line - 1, wasUnique: memory.isUnique },
    (at) => mayBeAnywhere || functionAt(linker, location, at + 1) === home,
  );
  const text = lines[index] ?? '';
  const isInPlace = lines.slice(location.line - 1, index).every((each) => !each.trim());
  const line = fate === 'same' && isInPlace && index >= location.line ? location.line : index + 1;
  const shift = indentOf(text) - indentOf(memory.text);
  const column = fate === 'same' && location.column ? location.column + shift : undefined;
  const moved = movedTo(location, line, column);
  const was = `${location.text} (${memory.text.trim()})`;
  if (fate === 'same' && line === location.line) return { location: remembered(moved) };
  // The file has been edited again since this build, so its lines are not the compiler's.
  if (source.isNewerThanProgram)
    return { location, news: `may no longer be on its line, ${was}, since the file is newer` };
  const news = {
    same: `has followed its line from ${location.text} to ${moved.text}`,
    changed: `was on ${was}, which has changed; it is now on ${moved.text} (${text.trim()})`,
    gone: `was on ${was}, and that line has gone; it is disabled, at ${moved.text}`,
  }[fate];
  return { location: remembered(moved), news, hasGone: fate === 'gone' };
}
