// Whether a debugger's stops are those that the line table and the trace imply.

import type { Stop } from './debuggers.ts';
import type { Description, Entry } from './readelf.ts';
import type { Beginning, Run } from './statements.ts';
import type { Trace } from './trace.ts';

export interface Subject {
  description: Description;
  trace: Trace;
  run: Run;
  /** Of the unoptimised build, which shows who calls whom. */
  callees: Run['callees'];
  /** Whether a step may pass a statement by. */
  isOptional(beginning: Beginning): boolean;
}

export interface Visits {
  /** For each stop, the statement that it is at, if it is at one. */
  reached: (Beginning | undefined)[];
  /** Statements that a step should have stopped at, and did not. */
  missed: string[];
  /** Stops at which no statement begins, and those shown in the wrong function. */
  strays: string[];
}

const placeText = ({ pc, line }: Stop | Beginning): string => `line ${line} at ${pc.toString(16)}`;

/** Where inlined code has no row for its call, or none at all, a stop may stand for one. */
function isAtInlinedCall({ description }: Subject, stop: Stop): boolean {
  const standsFor = (copy: Entry): boolean =>
    copy.number('call_line') === stop.line
      ? copy.parent?.owner?.name === stop.function
      : copy.name === stop.function && description.ranges(copy)[0]?.low === stop.pc;
  return description.functions.some(
    (copy) => copy.tag !== 'subprogram' && description.touches(copy, stop.pc) && standsFor(copy),
  );
}

/** The statements from one to just before another that a step from a stop must not pass. */
function dueBetween(subject: Subject, from: Stop, start: number, end: number): Beginning[] {
  const { beginnings } = subject.run;
  const origin = beginnings[start - 1];
  return beginnings.slice(start, end).filter((each, i) => {
    const previous = beginnings[start + i - 1];
    if (each.line === from.line || each.line === previous?.line || subject.isOptional(each))
      return false;
    const isOwn = origin?.function === from.function && each.activation === origin.activation;
    return from.command === 's' || isOwn || each.function === 'main';
  });
}

export function checkVisits(subject: Subject, stops: Stop[], hasEnded: boolean): Visits {
  const { beginnings } = subject.run;
  const { counters } = subject.trace;
  const visits: Visits = { reached: [], missed: [], strays: [] };
  /** The first statement that is still to come, and the instruction of the last stop. */
  let [next, index] = [0, 0];
  const pass = (from: Stop | undefined, end: number): void => {
    for (const each of from ? dueBetween(subject, from, next, end) : [])
      visits.missed.push(
        `${from?.command} from ${from && placeText(from)} passed ${placeText(each)}`,
      );
    next = end;
  };
  const firstFrom = (test: (each: Beginning) => boolean): number => {
    let found = next;
    while (found < beginnings.length && !test(beginnings[found] as Beginning)) found++;
    return found;
  };
  for (const [i, stop] of stops.entries()) {
    const from = stops[i - 1];
    const isCallee =
      from?.command === 'n' && subject.callees.get(from.function)?.has(stop.function);
    if (isCallee) visits.strays.push(`n from ${placeText(from)} entered ${stop.function}`);
    const isOver = (each: Beginning): boolean =>
      from?.command === 'n' && each.function === from.function && each.line === from.line;
    const found = firstFrom(
      (each) => each.pc === stop.pc && each.line === stop.line && !isOver(each),
    );
    const reached = beginnings[found];
    visits.reached.push(reached);
    if (reached) {
      if (reached.function !== stop.function)
        visits.strays.push(`${placeText(stop)} is shown in ${stop.function}`);
      pass(from, found);
      [next, index] = [found + 1, reached.index];
      continue;
    }
    if (from && !isAtInlinedCall(subject, stop))
      visits.strays.push(`no statement begins on ${placeText(stop)}`);
    const visit = counters.indexOf(stop.pc, from?.pc === stop.pc ? index : index + Math.min(i, 1));
    index = Math.max(index, visit);
    pass(
      from,
      firstFrom((each) => each.index >= index),
    );
  }
  if (hasEnded) pass(stops.at(-1), beginnings.length);
  return visits;
}
