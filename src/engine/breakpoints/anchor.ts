// A source line known by its text and its neighbours, so that it can be found again after an edit.

import { cached } from '../../base/lazy.ts';

/** How many neighbours are kept on each side. Blank lines do not count. */
const NEIGHBOURS = 6;
const TEXT_LIMIT = 200;
/** What each line put in among the neighbours costs, where a neighbour that is found earns 1. */
const INSERTION_COST = 0.02;

export interface Anchor {
  text: string;
  /** The neighbours' fingerprints, the farthest first. */
  before: string[];
  after: string[];
}

/** Where a line is in the edited file, by index. One that has gone is given the place it had. */
export interface Finding {
  index: number;
  fate: 'same' | 'changed' | 'gone';
}

const isBlank = (text: string): boolean => !text.trim();

/** An FNV-1a hash, which changes of spacing leave as it is. */
function fingerprint(text: string): string {
  let hash = 0x811c9dc5;
  for (const byte of Buffer.from(text.slice(0, TEXT_LIMIT).replace(/\s/g, '')))
    hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash >>> 8).toString(36);
}

const printed = new WeakMap<string[], { indexes: number[]; prints: string[] }>();

/** The lines that are not blank: their indexes, and their fingerprints. */
const printsOf = (lines: string[]) =>
  cached(printed, lines, () => {
    const indexes = [...lines.keys()].filter((i) => !isBlank(lines[i] ?? ''));
    return { indexes, prints: indexes.map((i) => fingerprint(lines[i] ?? '')) };
  });

/** The nearest neighbours in one direction, the farthest first. */
function neighbours(lines: string[], index: number, direction: 1 | -1): string[] {
  const found: string[] = [];
  for (let i = index + direction; found.length < NEIGHBOURS; i += direction) {
    const text = lines[i];
    if (text === undefined) break;
    if (!isBlank(text)) found.unshift(fingerprint(text));
  }
  return found;
}

/** A blank line stands for the next that is not, as it does for a breakpoint. */
export function anchorAt(lines: string[], from: number): Anchor | undefined {
  let index = from;
  while (index < lines.length && isBlank(lines[index] ?? '')) index++;
  const text = lines[index]?.slice(0, TEXT_LIMIT);
  if (text === undefined) return undefined;
  return { text, before: neighbours(lines, index, -1), after: neighbours(lines, index, 1) };
}

export function isAnchor(value: unknown): value is Anchor {
  const { text, before, after } = Object(value);
  return (
    Array.isArray(before) &&
    Array.isArray(after) &&
    before.length + after.length <= 100 &&
    [text, ...before, ...after].every((each) => typeof each === 'string')
  );
}

/** For each gap between lines: how well the lines that lead up to it agree with `wanted`. This is
 * Smith and Waterman's local alignment, with its end held at the gap. */
function agreements(prints: string[], wanted: string[]): number[] {
  let scores = new Array<number>(prints.length + 1).fill(0);
  for (const print of wanted) {
    const next = [0];
    for (const [i, each] of prints.entries()) {
      const matched = each === print ? (scores[i] ?? 0) + 1 : 0;
      next.push(Math.max(matched, scores[i + 1] ?? 0, (next[i] ?? 0) - INSERTION_COST));
    }
    scores = next;
  }
  return scores;
}

/** `was` is the line's old index, which settles ties. `isAtHome` says whether an index is in the
 * function that the line was in, and `wasUnique` whether no other line had its text. */
export function findAgain(
  lines: string[],
  anchor: Anchor,
  { was, wasUnique }: { was: number; wasUnique: boolean },
  isAtHome: (index: number) => boolean,
): Finding {
  const { indexes, prints } = printsOf(lines);
  const above = agreements(prints, anchor.before);
  const below = agreements(prints.toReversed(), anchor.after).reverse();
  // The line would be at `gap`, with `size` lines between its neighbours: itself, or none.
  const placed = (gap: number, size: number) => ({
    index: indexes[gap] ?? lines.length - 1,
    score: (above[gap] ?? 0) + (below[gap + size] ?? 0),
  });
  type Placing = ReturnType<typeof placed>;
  const ranked = (all: Placing[]): Placing[] =>
    all.sort((a, b) => b.score - a.score || Math.abs(a.index - was) - Math.abs(b.index - was));
  const gaps = [...prints.keys()];
  const own = fingerprint(anchor.text);
  const twins = ranked(gaps.filter((gap) => prints[gap] === own).map((gap) => placed(gap, 1)));
  const [without = { index: 0, score: 0 }] = ranked(gaps.map((gap) => placed(gap, 0)));
  const isUnique = wasUnique && twins.length === 1;
  const same = twins.find(
    ({ index, score }) => isUnique || (score + 1 > without.score && isAtHome(index)),
  );
  if (same) return { index: same.index, fate: 'same' };
  // Another line stands alone between the very neighbours that it had.
  const [stead] = ranked(gaps.map((gap) => placed(gap, 1)));
  const gap = stead ? indexes.indexOf(stead.index) : -1;
  const isBetween =
    prints[gap - 1] === anchor.before.at(-1) && prints[gap + 1] === anchor.after.at(-1);
  if (stead && isBetween && stead.score > without.score && isAtHome(stead.index))
    return { index: stead.index, fate: 'changed' };
  return { index: without.index, fate: 'gone' };
}

/** Whether no other line has the anchor's text. */
export function isUniqueIn(lines: string[], { text }: Anchor): boolean {
  const { prints } = printsOf(lines);
  const own = fingerprint(text);
  return prints.indexOf(own) === prints.lastIndexOf(own);
}
