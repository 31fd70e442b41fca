// Bringing back the breakpoints of a note. Every process's note has those that span them all, so
// with several processes the notes are merged.

import { isDeepStrictEqual } from 'node:util';
import type { Breakpoint } from '../breakpoints/breakpoint.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import type { BreakpointTable } from '../breakpoints/table.ts';
import { Watchpoint } from '../breakpoints/watchpoint.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Group } from '../target/group.ts';
import type { FirstPage, NotedBreakpoint, SecondPage } from './note.ts';
import { type StoredBreakpoint, toStored, tryToRestore } from './stored.ts';

export interface NotedNeeds {
  reporter: Reporter;
  group: Group;
  debuggee: Debuggee;
  breakpoints: BreakpointSet;
  /** Gives the first of some lines that only the user may give. */
  dispatcher: { forbiddenLine(lines: string[]): string | undefined };
}

/** The end of the latest merge. Processes may be taken up at once, but their notes take turns. */
const merges = new WeakMap<BreakpointTable, Promise<unknown>>();

/** A nub's note can be written by the program, or by whoever is at the other end of the link. So
 * actions that reach outside the program are kept only if this debugger had them too. */
function vetActions(
  { dispatcher, reporter }: NotedNeeds,
  breakpoint: Breakpoint,
  own: string[][],
): void {
  const { id, actions } = breakpoint;
  if (own.some((each) => isDeepStrictEqual(each, actions))) return;
  const forbidden = dispatcher.forbiddenLine(actions);
  if (forbidden === undefined) return;
  breakpoint.actions = [];
  reporter.say(
    `warning: [${id}] has lost its actions, since ldb does not take ${forbidden} from a nub; ` +
      `if they are yours, give them again with commands ${id}:`,
    ...actions.map((action) => `    ${action}`),
  );
}

/** What a breakpoint is on, as against what may be changed about it. */
const subjectOf = (kept: StoredBreakpoint): string =>
  JSON.stringify(
    kept.kind === 'code'
      ? [kept.location.text, kept.traced, kept.printed]
      : [kept.kind, kept.expression],
  );

/** One that this debugger has already, perhaps from another process's note. */
function sameAs(candidates: Breakpoint[], noted: NotedBreakpoint): Breakpoint | undefined {
  const subject = subjectOf(noted.kept);
  const alike = candidates.filter(
    (each) =>
      each.thread === noted.thread &&
      (each.process !== undefined) === !!noted.isConfined &&
      subjectOf(toStored(each)) === subject,
  );
  return (
    alike.find(({ id }) => id === noted.id) ??
    alike.find(({ condition }) => condition === noted.kept.condition)
  );
}

/** It keeps its number if that is free. */
async function restore(
  parts: NotedNeeds,
  noted: NotedBreakpoint,
  ownActions: string[][],
): Promise<Breakpoint | undefined> {
  const { breakpoints, debuggee, reporter } = parts;
  const { table } = breakpoints;
  const { id, kept, watch, thread, isTemporary, stopsLeft, isOld, isConfined, tag } = noted;
  const { lastId } = table;
  if (!breakpoints.all.some((each) => each.id === id)) table.lastId = id - 1;
  const breakpoint = await tryToRestore(
    parts,
    kept,
    watch,
    isConfined ? debuggee.number : undefined,
  );
  table.lastId = Math.max(lastId, table.lastId);
  if (!breakpoint) return undefined;
  if (breakpoint.id !== id) reporter.say(`${debuggee.label}[${id}] is now [${breakpoint.id}]`);
  vetActions(parts, breakpoint, ownActions);
  return Object.assign(breakpoint, { thread, isTemporary, stopsLeft, isOld, tag });
}

async function merge(
  parts: NotedNeeds,
  first: FirstPage,
  second: SecondPage | undefined,
): Promise<void> {
  const { breakpoints, group } = parts;
  const { table } = breakpoints;
  const ownActions = breakpoints.all.map(({ actions }) => actions);
  if (!group.isSeveral) await breakpoints.remove(breakpoints.all);
  table.lastId = Math.max(group.isSeveral ? table.lastId : 0, first.lastId);
  const unmatched = new Set(await breakpoints.completeOwn());
  for (const noted of first.breakpoints) {
    const known = sameAs([...unmatched], noted);
    if (known) unmatched.delete(known);
    const breakpoint = known ?? (await restore(parts, noted, ownActions));
    if (!breakpoint) continue;
    const counts = second?.counts.find(([id]) => id === noted.id);
    const [, hits = 0, skips = 0, bytes, ownHits = hits] = counts ?? [];
    // Each note has the total as it was when that note was written, ended processes included.
    const total = Math.max(breakpoint.hits, hits);
    breakpoint.ownHits = ownHits;
    breakpoint.pastHits = 0;
    breakpoint.pastHits = Math.max(0, total - breakpoint.hits);
    breakpoint.skips = known ? Math.min(known.skips, skips) : skips;
    if (breakpoint instanceof Watchpoint && bytes) breakpoint.remember(bytes);
  }
}

/** A lone process's note replaces this debugger's own breakpoints. */
export function restoreBreakpoints(
  parts: NotedNeeds,
  first: FirstPage,
  second: SecondPage | undefined,
): Promise<void> {
  const { table } = parts.breakpoints;
  const merged = Promise.resolve(merges.get(table)).then(() => merge(parts, first, second));
  // The caller gets the failure, from `merged`.
  merges.set(
    table,
    merged.catch(() => {}),
  );
  return merged;
}
