// Breakpoints and displays as plain data, to be kept in a file or in the nub's note.

import { LdbError } from '../../base/errors.ts';
import { isAnchor } from '../breakpoints/anchor.ts';
import type { Breakpoint } from '../breakpoints/breakpoint.ts';
import { CodeBreakpoint } from '../breakpoints/code-breakpoint.ts';
import type { CodeLocation } from '../breakpoints/location.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import { PrintingTrace, ValueTrace } from '../breakpoints/traces.ts';
import {
  WATCH_KINDS,
  type WatchKind,
  Watchpoint,
  type WatchState,
} from '../breakpoints/watchpoint.ts';
import type { Reporter } from '../records/reporter.ts';

export interface RestoringNeeds {
  reporter: Reporter;
  breakpoints: BreakpointSet;
}

type StoredLocation =
  | Exclude<CodeLocation, { kind: 'address' }>
  | {
      kind: 'address';
      text: string;
      module: string | undefined;
      address: string;
      buildId?: string;
    };

interface StoredSettings {
  enabled: boolean;
  condition?: string | undefined;
  actions?: string[] | undefined;
}

export type StoredBreakpoint = StoredSettings &
  (
    | {
        kind: 'code';
        location: StoredLocation;
        traced?: string[] | undefined;
        /** Of a dprintf: its format and arguments. The release takes it for a trace of those. */
        printed?: string | undefined;
        isHardware?: true;
      }
    | { kind: WatchKind | 'catch'; expression: string }
  );

export type StoredEntry =
  StoredBreakpoint | { kind: 'display'; expression: string; format: string };

export function toStored(breakpoint: Breakpoint): StoredBreakpoint {
  const { enabled, condition } = breakpoint;
  const actions = breakpoint.actions.length > 0 ? breakpoint.actions : undefined;
  if (!(breakpoint instanceof CodeBreakpoint)) {
    const kind = breakpoint instanceof Watchpoint ? breakpoint.kind : 'catch';
    return { kind, expression: breakpoint.locationText, enabled, condition, actions };
  }
  const { location: given, trace, isHardware } = breakpoint;
  const traced = trace?.expressions;
  const printed = trace?.kind === 'dprintf' ? trace.text : undefined;
  const location = given.kind === 'address' ? { ...given, address: String(given.address) } : given;
  return {
    kind: 'code',
    location,
    traced,
    printed,
    enabled,
    condition,
    actions,
    ...(isHardware && { isHardware }),
  };
}

const isText = (value: unknown): boolean => typeof value === 'string';

const areTexts = (value: unknown): value is string[] => Array.isArray(value) && value.every(isText);

const LOCATION_CHECKS: Record<string, (fields: Record<string, unknown>) => boolean> = {
  function: ({ name, file = '' }) => isText(name) && isText(file),
  point: ({ name, index }) => isText(name) && Number.isInteger(index),
  line: ({ file, line, memory }) =>
    isText(file) && Number.isInteger(line) && (memory === undefined || isAnchor(memory)),
  address: ({ address }) => /^\d+$/.test(String(address)),
};

export function isStoredEntry(value: unknown): value is StoredEntry {
  const { kind, expression, format, location } = Object(value);
  const { condition = '', traced = [], printed = '', actions = [] } = Object(value);
  if (kind === 'display') return isText(expression) && isText(format);
  if (!areTexts([condition, printed]) || !areTexts(traced) || !areTexts(actions)) return false;
  if (WATCH_KINDS.includes(kind) || kind === 'catch') return isText(expression);
  return (
    kind === 'code' &&
    isText(location?.text) &&
    Object.hasOwn(LOCATION_CHECKS, location.kind) &&
    !!LOCATION_CHECKS[location.kind]?.(location)
  );
}

/** A breakpoint is restored even if its location or condition no longer makes sense in the program.
 * It says so when it is listed or reached. */
async function restoreBreakpoint(
  parts: RestoringNeeds,
  stored: StoredBreakpoint,
  watch: WatchState | undefined,
  process: number | undefined,
): Promise<Breakpoint> {
  const { breakpoints } = parts;
  let breakpoint: Breakpoint;
  if (stored.kind === 'catch')
    breakpoint = await breakpoints.add(breakpoints.newCatchpoint(stored.expression), { process });
  else if (stored.kind !== 'code')
    breakpoint = await breakpoints.addWatch(
      stored.kind,
      stored.expression,
      false,
      { process },
      watch,
    );
  else {
    const { location: given, traced, printed } = stored;
    const trace = printed ? new PrintingTrace(printed) : traced && new ValueTrace(traced);
    const location =
      given.kind === 'address' ? { ...given, address: BigInt(given.address) } : given;
    breakpoint = breakpoints.newCodeBreakpoint(location, trace);
    // Finding its place may disable it, and tell of it by its number.
    await breakpoints.add(breakpoint, { process, isHardware: !!stored.isHardware });
    await breakpoint.resolve();
  }
  breakpoint.enabled &&= stored.enabled;
  breakpoint.condition = stored.condition;
  breakpoint.actions = areTexts(stored.actions) ? stored.actions : [];
  await breakpoints.update([breakpoint]);
  return breakpoint;
}

/** Gives a warning in place of a failure. `process` is the only inferior that is to have it. */
export async function tryToRestore(
  parts: RestoringNeeds,
  stored: StoredBreakpoint,
  watch?: WatchState,
  process?: number,
): Promise<Breakpoint | undefined> {
  try {
    return await restoreBreakpoint(parts, stored, watch, process);
  } catch (error) {
    if (!(error instanceof LdbError)) throw error;
    const name = stored.kind === 'code' ? stored.location.text : stored.expression;
    parts.reporter.warn(`cannot bring back the breakpoint on ${name}: ${error.message}`);
    return undefined;
  }
}
