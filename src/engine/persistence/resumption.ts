// Taking up a program where an earlier debugger left it, at whatever moment that one was lost.

import { hex } from '../../base/bytes.ts';
import { settle } from '../../base/pending.ts';
import type { NubServices, StopEvent } from '../../wire/wire.ts';
import type { Calls } from '../calls/calls.ts';
import type { Settings } from '../settings/settings.ts';
import { Continuation, HALT } from '../state/events.ts';
import type { Control } from '../stepping/control.ts';
import type { Process } from '../target/process.ts';
import type { Displays } from '../values/displays.ts';
import type { Evaluator } from '../values/evaluator.ts';
import { finishExpression } from '../values/printing.ts';
import type { Note } from './note.ts';
import { type FirstPage, readNote, type SecondPage } from './note.ts';
import { type NotedNeeds, restoreBreakpoints } from './noted-breakpoints.ts';

export interface ResumptionNeeds extends NotedNeeds {
  settings: Settings;
  calls: Calls;
  values: Evaluator;
  displays: Displays;
  control: Control;
  note: Note;
}

/** What a nub has kept from the debugger before. */
export type Inheritance = Awaited<ReturnType<typeof inheritanceFrom>>;

/** Asked for all at once, so that a slow link is crossed once. */
export async function inheritanceFrom(nub: NubServices) {
  const [pages, traps, contexts] = await Promise.all([readNote(nub), nub.traps(), nub.contexts()]);
  return { ...pages, traps, contexts };
}

/** Comes before any trap is planted, since the nub's filters and detours are still in use. */
export function inheritFilters({ filters }: Process, { second }: Inheritance): void {
  for (const [address, count] of second?.counted ?? []) filters.counted.set(address, count);
  filters.places = second?.detours ?? [];
}

async function restoreFirstPage(
  parts: ResumptionNeeds,
  first: FirstPage,
  second: SecondPage | undefined,
): Promise<void> {
  const { breakpoints, displays, settings, debuggee, group } = parts;
  debuggee.rank ??= first.rank;
  await restoreBreakpoints(parts, first, second);
  if (!group.isSeveral || displays.all.length === 0) displays.replace(first.displays);
  debuggee.arguments = first.arguments;
  settings.followChild = first.followChild;
  settings.recording = first.recording;
  settings.usesPatches = first.usesPatches ?? settings.usesPatches;
  settings.dropsTraces = first.dropsTraces ?? settings.dropsTraces;
  for (const [number, handling] of first.signals) settings.signals.change(number, handling);
  await Promise.all([breakpoints.resolveAll(), debuggee.sendPolicy()]);
}

/** Matches the nub's saved contexts with the note's calls. A context that the note lacks is of a
 * call that was only beginning, or that a condition made; it is unwound, and its thread is given.
 * A call that the nub lacks had just ended, so the stop from before it is the current one. */
async function restoreCalls(
  parts: ResumptionNeeds,
  process: Process,
  { second, contexts }: Inheritance,
): Promise<number | undefined> {
  const noted = second?.calls ?? [];
  const unnoted = contexts.filter(({ context }) => !noted.some((call) => call.context === context));
  for (const { context } of unnoted) await process.wire.restore(context, 'unwound');
  process.forgetRegisters();
  for (const call of noted) {
    if (contexts.some(({ context }) => context === call.context))
      parts.calls.revive(call, (caller, result) => finishExpression(parts, caller, result));
    else if (second) {
      second.intent = undefined;
      second.stop = call.before;
      second.serial = process.serial;
    }
  }
  return unnoted.at(-1)?.thread;
}

/** A user's trap that no restored breakpoint accounts for becomes an old breakpoint. */
async function keepOldTraps(
  { breakpoints, reporter }: ResumptionNeeds,
  process: Process,
  { traps }: Inheritance,
): Promise<void> {
  for (const [address, purpose] of traps) {
    if (purpose !== 'user' || process.traps.has(address)) continue;
    const module = process.linker.moduleAt(address);
    const location = {
      kind: 'address',
      text: `*${hex(address)}`,
      module: module?.elf.path,
      address: address - (module?.bias ?? 0n),
    } as const;
    const breakpoint = await breakpoints.addAt(location, {});
    breakpoint.isOld = true;
    reporter.say(breakpoint.describe());
  }
  process.traps.inherit(traps);
  await process.traps.flush();
}

/** What to call a stop that the program was found at. */
const STOP_NAMES: Partial<Record<StopEvent['cause'], string>> = { pause: 'pause', exec: 'start' };

export interface Arrival {
  /** This debugger has just interrupted it. */
  wasRunning?: boolean;
  /** Its stop is kept, and not reported, since it is one of many. */
  isQuiet?: boolean | undefined;
}

/** Restores what the note holds, and reports the program's stop. Gives whether it should now be set
 * running again. */
export async function takeUp(
  parts: ResumptionNeeds,
  process: Process,
  event: StopEvent,
  inheritance: Inheritance | undefined,
  { wasRunning = false, isQuiet = false }: Arrival = {},
): Promise<boolean> {
  const { control, note, debuggee, displays, group } = parts;
  const { first, second } = inheritance ?? {};
  for (const thread of second?.signalled ?? []) process.signalled.add(thread);
  const unwound = inheritance && (await restoreCalls(parts, process, inheritance));
  if (first) await restoreFirstPage(parts, first, second);
  else debuggee.sendPolicy().catch(() => {}); // the loss of the link is reported elsewhere
  if (inheritance) await keepOldTraps(parts, process, inheritance);
  process.listener.hearPasses();

  // The earlier debugger had handled this stop, or had the program stopped when it began a call.
  const isDealtWith =
    !!second && (second.serial === event.serial || (unwound !== undefined && !second.intent));
  if (isDealtWith && second.stop) {
    debuggee.returnTo(second.stop);
    note.open();
    if (isQuiet || (await control.tellsFirst())) return false;
    await control.report();
    if (debuggee.focus.index > 0 || debuggee.focus.thread !== second.stop.thread)
      await control.showFocus();
    await displays.show();
    return false;
  }
  // If a condition's call was unwound, its thread is back at the trap, whose hit is handled anew.
  const again: StopEvent = { ...event, cause: 'trap', thread: unwound ?? 0, registers: new Map() };
  const isOwnInterrupt = wasRunning && event.cause === 'interrupt' && unwound === undefined;
  const skipsHandlers =
    isDealtWith || isOwnInterrupt || event.cause === 'exec' || event.cause === 'fork';
  const k = skipsHandlers
    ? new Continuation(event, await settle(() => process.stack(event.thread).top.pc))
    : await process.listener.deliver(unwound === undefined ? event : again);
  process.focus = { thread: k.thread, index: 0 };
  const isEventless = !k.stops && !k.arrived;
  const wasMeantToRun = second?.intent === 'run' && event.cause !== 'interrupt';
  // One that is added to stopped processes stays stopped with them.
  const runsOn = isEventless && (isOwnInterrupt || wasMeantToRun) && (isQuiet || !group.isSeveral);
  process.note.intent = runsOn ? 'run' : undefined;
  if (isEventless && !runsOn && isQuiet) k.throw(HALT);
  else if (isEventless && !runsOn) {
    const wasStepping = second?.intent === 'step';
    k.throw({
      reason: wasStepping ? 'step' : 'attach',
      text: wasStepping ? 'a step was cut short' : (STOP_NAMES[event.cause] ?? 'connected'),
    });
  }
  if (isQuiet) control.keep(k);
  else if (!runsOn) await control.conclude(k);
  note.open();
  return runsOn;
}
