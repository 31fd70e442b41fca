// The requests that set breakpoints in the code, and catchpoints.

import type { DebugProtocol } from '@vscode/debugprotocol';
import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { Fields } from '../link/fields.ts';
import { sourceGroup, type Wish } from '../state/breakpoints.ts';
import type { Parts } from '../state/parts.ts';
import type { Handler } from './request.ts';

/** Each filter's id is the event that `catch` takes. */
export const EXCEPTION_FILTERS: DebugProtocol.ExceptionBreakpointsFilter[] = [
  ['throw', 'C++: on throw'],
  ['rethrow', 'C++: on rethrow'],
  ['catch', 'C++: on catch'],
  ['signal', 'Any signal'],
  ['fork', 'fork'],
  ['exec', 'exec'],
].map(([filter = '', label = '']) => ({ filter, label, default: false, supportsCondition: true }));

export const termsIn = (given: Fields): Pick<Wish, 'condition' | 'hitCondition'> => ({
  condition: given.text('condition')?.trim() || undefined,
  hitCondition: given.text('hitCondition'),
});

export async function replaceGroup({ turns, breakpoints }: Parts, group: string, wishes: Wish[]) {
  return { breakpoints: await turns.atAnyTime(() => breakpoints.replace(group, wishes)) };
}

const setBreakpoints: Handler<DebugProtocol.SetBreakpointsResponse> = (parts, { args }) => {
  const { places } = parts;
  const file = places.pathIn(args);
  // `lines` is the older form.
  const list =
    args.raw('breakpoints') === undefined
      ? args.list('lines').map((line) => new Fields({ line }, 'lines'))
      : args.objects('breakpoints');
  const wishes = list.map((given): Wish => {
    const line = places.lineIn(given, 'line');
    const asked = given.integer('column');
    // Some editors give the first column for a breakpoint on a whole line.
    const column = asked !== undefined && asked > places.firstColumn ? asked : undefined;
    const bytes = (): number | undefined => column && places.byteColumn(file, line, column);
    return {
      ...termsIn(given),
      key: column ? `${line},${column - places.firstColumn}` : `${line}`,
      logMessage: given.text('logMessage'),
      line,
      hasColumn: !!column,
      subject: () => ({ kind: 'code', location: { file, line, column: bytes() } }),
    };
  });
  return replaceGroup(parts, sourceGroup(places.identity(file)), wishes);
};

const wishAt = (given: Fields, location: string): Wish => ({
  ...termsIn(given),
  key: location,
  subject: () => ({ kind: 'code', location }),
});

const setFunctionBreakpoints: Handler<DebugProtocol.SetFunctionBreakpointsResponse> = (
  parts,
  { args },
) => {
  const wishes = args
    .objects('breakpoints')
    .map((each) => wishAt(each, each.neededText('name').trim()));
  return replaceGroup(parts, 'function', wishes);
};

const setInstructionBreakpoints: Handler<DebugProtocol.SetInstructionBreakpointsResponse> = (
  parts,
  { args },
) => {
  const wishes = args.objects('breakpoints').map((given): Wish => {
    const { process, address } = parts.places.addressIn(given, 'instructionReference');
    const wish = wishAt(given, `*${hex(address)}`);
    return { ...wish, subject: () => ({ ...wish.subject(), process }) };
  });
  return replaceGroup(parts, 'instruction', wishes);
};

const setExceptionBreakpoints: Handler<DebugProtocol.SetExceptionBreakpointsResponse> = (
  parts,
  { args },
) => {
  const wish = (event: string, condition: string | undefined): Wish => ({
    key: event,
    condition,
    subject() {
      if (EXCEPTION_FILTERS.some(({ filter }) => filter === event)) return { kind: 'catch', event };
      throw new LdbError(`there is no exception filter ${event}`);
    },
  });
  const wishes = [
    ...args.texts('filters').map((filter) => wish(filter, undefined)),
    ...args
      .objects('filterOptions')
      .map((each) => wish(each.neededText('filterId'), termsIn(each).condition)),
  ];
  return replaceGroup(parts, 'exception', wishes);
};

const breakpointLocations: Handler<DebugProtocol.BreakpointLocationsResponse> = async (
  { places, turns, session },
  { args },
) => {
  const path = places.pathIn(args);
  const first = places.lineIn(args, 'line');
  const last = args.raw('endLine') === undefined ? first : places.lineIn(args, 'endLine');
  const [from, to] = [args.integer('column') ?? 0, args.integer('endColumn') ?? Infinity];
  const find = () =>
    session.status.program ? session.views.stoppingPlaces(path, first, last) : [];
  const breakpoints = (await turns.atAnyTime(find)).flatMap((place) => {
    const { line = 0, column = 0 } = places.position({ ...place, path }) ?? {};
    const isOutside =
      (place.line === first && column < from) || (place.line === last && column > to);
    return isOutside ? [] : { line, column };
  });
  return { breakpoints };
};

export const breakpointRequests = {
  setBreakpoints,
  setFunctionBreakpoints,
  setInstructionBreakpoints,
  setExceptionBreakpoints,
  breakpointLocations,
};
