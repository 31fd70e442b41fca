// Making and changing breakpoints for a front end that has their pieces as data. A file's name or a
// condition may then hold any character, since no command line is parsed.

import { basename } from 'node:path';
import { LdbError } from '../../base/errors.ts';
import type { Breakpoint, Options } from '../breakpoints/breakpoint.ts';
import { type CodeLocation, parseLocation } from '../breakpoints/location.ts';
import { ValueTrace } from '../breakpoints/traces.ts';
import type { WatchKind } from '../breakpoints/watchpoint.ts';
import type { CommandNeeds } from './command.ts';

export interface FileLine {
  file: string;
  line: number;
  column?: number | undefined;
}

/** What a breakpoint is on. A `location` that is a string is a LOCATION, as `b` takes it. Names
 * and addresses are understood in `process`, by default the current one. */
export type Subject = { process?: number } & (
  | { kind: 'code'; location: string | FileLine; traced?: string[] | undefined }
  | { kind: WatchKind; expression: string; byAddress: boolean }
  | { kind: 'catch'; event: string }
);

/** What can be changed about a breakpoint. Each is described in breakpoints/request.ts. */
export type Terms = Partial<
  Pick<Breakpoint, 'condition' | 'skips' | 'stopsLeft' | 'enabled' | 'isTemporary' | 'tag'>
>;

async function locationOf(parts: CommandNeeds, given: string | FileLine): Promise<CodeLocation> {
  if (typeof given === 'string') return parseLocation(parts, given);
  const { file, line, column } = given;
  const text = `${basename(file)}:${line}${column === undefined ? '' : `,${column}`}`;
  return { kind: 'line', text, file, line, column };
}

async function add(parts: CommandNeeds, subject: Subject, options: Options): Promise<Breakpoint> {
  const { breakpoints } = parts;
  if (subject.kind === 'code') {
    const trace = subject.traced && new ValueTrace(subject.traced);
    return breakpoints.addAt(await locationOf(parts, subject.location), options, trace);
  }
  if (subject.kind !== 'catch')
    return breakpoints.addWatch(subject.kind, subject.expression, subject.byAddress, options);
  const catchpoint = breakpoints.newCatchpoint(subject.event);
  const { obstacle } = catchpoint;
  if (obstacle) throw new LdbError(obstacle);
  return breakpoints.add(catchpoint, options);
}

/** Leaves the nubs' notes up to date, as a command does. */
async function noted<T>({ group }: CommandNeeds, work: () => Promise<T>): Promise<T> {
  for (const { lifecycle } of group.all) await lifecycle.breakpointsReset;
  try {
    return await work();
  } finally {
    for (const { note } of group.all) note.write();
  }
}

/** Gives the new breakpoint's number. A watched expression is taken in the focus. */
export function plant(parts: CommandNeeds, subject: Subject, terms: Terms): Promise<number> {
  return noted(parts, async () => (await add(parts, subject, terms)).id);
}

export function amend(parts: CommandNeeds, id: number, terms: Terms): Promise<void> {
  return noted(parts, async () => {
    const breakpoint = parts.breakpoints.numbered(id);
    if ('condition' in terms) await breakpoint.setCondition(terms.condition);
    await parts.breakpoints.update([Object.assign(breakpoint, terms)]);
  });
}

/** Passes over the numbers of those that have gone already. */
export function unplant(parts: CommandNeeds, ids: number[]): Promise<void> {
  const { breakpoints } = parts;
  return noted(parts, () =>
    breakpoints.remove(breakpoints.all.filter(({ id }) => ids.includes(id))),
  );
}
