// Breakpoints and displays as plain data, to be kept in a file or in the nub's note.

import { LdbError } from '../../base/errors.ts';
import type { Breakpoint } from '../breakpoints/breakpoint.ts';
import { CodeBreakpoint } from '../breakpoints/code-breakpoint.ts';
import type { CodeLocation } from '../breakpoints/location.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import type { WatchState } from '../breakpoints/watchpoint.ts';
import type { Reporter } from '../records/reporter.ts';

export interface RestoringNeeds {
  reporter: Reporter;
  breakpoints: BreakpointSet;
}

type KeptLocation =
  | Exclude<CodeLocation, { kind: 'address' }>
  | { kind: 'address'; text: string; module: string | undefined; address: string };

interface Switches {
  enabled: boolean;
  condition?: string | undefined;
}

export type KeptBreakpoint = Switches &
  (
    | { kind: 'code'; location: KeptLocation; traced?: string[] | undefined }
    | { kind: 'watch'; expression: string }
  );

export type Kept = KeptBreakpoint | { kind: 'display'; expression: string; format: string };

export function keep(breakpoint: Breakpoint): KeptBreakpoint {
  const { enabled, condition } = breakpoint;
  if (!(breakpoint instanceof CodeBreakpoint)) {
    return { kind: 'watch', expression: breakpoint.locationText, enabled, condition };
  }
  const { location: given, traced } = breakpoint;
  const location = given.kind === 'address' ? { ...given, address: String(given.address) } : given;
  return { kind: 'code', location, traced, enabled, condition };
}

const isText = (value: unknown): boolean => typeof value === 'string';

const LOCATION_CHECKS: Record<string, (fields: Record<string, unknown>) => boolean> = {
  function: ({ name, file = '' }) => isText(name) && isText(file),
  point: ({ name, index }) => isText(name) && Number.isInteger(index),
  line: ({ file, line }) => isText(file) && Number.isInteger(line),
  address: ({ address }) => /^\d+$/.test(String(address)),
};

export function isKept(value: unknown): value is Kept {
  const { kind, expression, format, location, condition = '', traced = [] } = Object(value);
  if (kind === 'display') return isText(expression) && isText(format);
  if (!isText(condition) || !Array.isArray(traced) || !traced.every(isText)) return false;
  if (kind === 'watch') return isText(expression);
  return (
    kind === 'code' &&
    isText(location?.text) &&
    Object.hasOwn(LOCATION_CHECKS, location.kind) &&
    !!LOCATION_CHECKS[location.kind]?.(location)
  );
}

/** One whose place or condition has gone from the program comes back all the same, and says so
 * when it is listed or reached. */
async function bringBack(
  parts: RestoringNeeds,
  kept: KeptBreakpoint,
  watch?: WatchState,
): Promise<Breakpoint> {
  const { breakpoints } = parts;
  let breakpoint: Breakpoint;
  if (kept.kind === 'watch')
    breakpoint = await breakpoints.addWatch(kept.expression, false, {}, watch);
  else {
    const { location: given, traced } = kept;
    const location =
      given.kind === 'address' ? { ...given, address: BigInt(given.address) } : given;
    breakpoint = breakpoints.newCodeBreakpoint(location, traced);
    await breakpoint.resolve();
    await breakpoints.add(breakpoint, {});
  }
  Object.assign(breakpoint, { enabled: kept.enabled, condition: kept.condition });
  await breakpoints.update([breakpoint]);
  return breakpoint;
}

/** Gives a warning in place of a failure. */
export async function tryToBringBack(
  parts: RestoringNeeds,
  kept: KeptBreakpoint,
  watch?: WatchState,
): Promise<Breakpoint | undefined> {
  try {
    return await bringBack(parts, kept, watch);
  } catch (error) {
    if (!(error instanceof LdbError)) throw error;
    const name = kept.kind === 'watch' ? kept.expression : kept.location.text;
    parts.reporter.warn(`cannot bring back the breakpoint on ${name}: ${error.message}`);
    return undefined;
  }
}
