// The focus's stack with recursion and libraries folded.

import { settle } from '../../base/pending.ts';
import { layOut } from '../records/reports.ts';
import type { Frame } from '../stack/frame.ts';
import { libraryTest, publicName, userFrame } from '../stack/user-frame.ts';
import { variablesOf } from '../values/describe.ts';
import { BRIEF } from '../values/evaluator.ts';
import type { ViewNeeds } from './needs.ts';
import { IN_PANE } from './variables.ts';

/** The longest cycle of functions that is recognised as recursion. */
const PERIOD_LIMIT = 8;
/** The fewest frames that are worth folding into one row. */
const FOLD_LEAST = 6;

export type StackRow =
  | {
      kind: 'frame';
      index: number;
      name: string;
      place: string;
      arguments: string;
      notes: string[];
      isGuess: boolean;
    }
  | { kind: 'divider'; index: number; text: string; isCall: boolean }
  | { kind: 'fold'; index: number; count: number; names: string[] }
  /** `name` is the function by which the library was entered, and `place` its module. */
  | { kind: 'library'; index: number; count: number; name: string; place: string }
  | { kind: 'more'; index: number }
  | { kind: 'end'; index: number; text: string };

/** How many frames from `start` on only repeat the cycle before them. */
function repeating(
  frames: Frame[],
  start: number,
  focus: number,
): { count: number; period: number } {
  const repeats = (i: number, period: number): boolean =>
    i !== focus &&
    !frames[i]?.isMarker &&
    i < frames.length &&
    frames[i]?.name === frames[i - period]?.name;
  for (let period = 1; period <= Math.min(PERIOD_LIMIT, start); period++) {
    let end = start;
    while (repeats(end, period)) end++;
    if (end - start - period >= FOLD_LEAST) return { count: end - start - period, period };
  }
  return { count: 0, period: 0 };
}

/** The row for the library frames from `start` on, unless it would hide only one, or the focus. */
function libraryRow(
  frames: Frame[],
  start: number,
  focus: number,
  isLibrary: (frame: Frame) => boolean,
): StackRow | undefined {
  const holds = (frame: Frame | undefined): boolean => !!frame && isLibrary(frame);
  if (holds(frames[start - 1])) return undefined;
  let end = start;
  while (holds(frames[end])) end++;
  const outermost = frames[end - 1];
  if (!outermost || end - start < 2 || (focus >= start && focus < end)) return undefined;
  const name = publicName(outermost) ?? '??';
  const place = outermost.machine.site.module?.name ?? '';
  return { kind: 'library', index: start, count: end - start, name, place };
}

function recursionRow(frames: Frame[], start: number, focus: number): StackRow | undefined {
  const { count, period } = repeating(frames, start, focus);
  const names = [...new Set(frames.slice(start, start + period).map(({ name }) => name ?? '??'))];
  return count ? { kind: 'fold', index: start, count, names } : undefined;
}

export const shortPlace = ({ place, machine }: Frame): string =>
  place
    ? `${place.file.slice(place.file.lastIndexOf('/') + 1)}:${place.line}`
    : (machine.site.module?.name ?? '');

async function argumentsText({ values }: ViewNeeds, frame: Frame): Promise<string> {
  const texts: string[] = [];
  for (const symbol of variablesOf(frame, 'arguments')) {
    const { value } = await values.variable(frame.memory, symbol, {
      limits: { ...BRIEF, ...IN_PANE },
    });
    texts.push(layOut([{ head: `${symbol.name}=`, value }]));
  }
  return texts.join(', ');
}

function rowFor(frame: Frame): StackRow {
  const { index, machine, isGuess, name = '??' } = frame;
  if (frame.isMarker) {
    const text = machine.call
      ? `suspended call: ${machine.call.expression}`
      : 'signal handler called';
    return { kind: 'divider', index, text, isCall: !!machine.call };
  }
  const notes = [
    frame.isInlined && 'inlined',
    machine.isTail && 'tail call',
    isGuess && 'guess',
    frame.isOverwritten && 'overwritten',
  ].filter((each) => each !== false);
  return { kind: 'frame', index, name, place: shortPlace(frame), arguments: '', notes, isGuess };
}

export interface StackOptions {
  /** How many frames to walk. */
  reach: number;
  /** Frames at which no fold may start. */
  unfolded: (index: number) => boolean;
  /** Only these rows get their arguments. */
  isInView: (row: number) => boolean;
}

export async function stackRows(
  parts: ViewNeeds,
  { reach, unfolded, isInView }: StackOptions,
): Promise<StackRow[]> {
  const { debuggee, sources } = parts;
  if (!(await settle(() => debuggee.frame()))) return [];
  const limit = Math.max(reach, debuggee.focus.index + 20);
  const stack = await settle(() => debuggee.stack());
  const frames = await settle(() => stack.first(limit));
  const isLibrary = await settle(() => libraryTest(stack, sources));
  const focus = debuggee.focus.index;
  const rows: StackRow[] = [];
  for (let i = 0, frame = frames[0]; frame; frame = frames[i]) {
    const here = frame;
    const fold = () => libraryRow(frames, i, focus, isLibrary) ?? recursionRow(frames, i, focus);
    const row = await settle(() => (!unfolded(i) && fold()) || rowFor(here));
    if (row.kind === 'frame' && isInView(rows.length))
      row.arguments = await argumentsText(parts, frame);
    rows.push(row);
    i += 'count' in row ? row.count : 1;
  }
  const index = frames.length;
  if (index === limit) rows.push({ kind: 'more', index });
  else if (!stack.isComplete)
    rows.push({ kind: 'end', index, text: `incomplete: ${stack.whyIncomplete}` });
  return rows;
}

/** Of the focus's thread; undefined if it is wholly in libraries. */
export function userFrameIndex({ debuggee, sources }: ViewNeeds): Promise<number | undefined> {
  return settle(() => userFrame(debuggee.stack(), sources)?.index);
}
