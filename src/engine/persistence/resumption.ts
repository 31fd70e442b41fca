// Taking up a program where an earlier debugger left it, at whatever moment that one was lost.

import { hex } from '../../base/bytes.ts';
import { settle } from '../../base/pending.ts';
import type { NubServices, StopEvent } from '../../wire/wire.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import { Watchpoint } from '../breakpoints/watchpoint.ts';
import type { Calls } from '../calls/calls.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Settings } from '../settings/settings.ts';
import { Continuation } from '../state/events.ts';
import type { Control } from '../stepping/control.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Process } from '../target/process.ts';
import type { Displays } from '../values/displays.ts';
import type { Evaluator } from '../values/evaluator.ts';
import { finishExpression } from '../values/printing.ts';
import type { Note } from './note.ts';
import { type FirstPage, readNote, type SecondPage } from './note.ts';
import { tryToBringBack } from './stored.ts';

export interface ResumptionNeeds {
  reporter: Reporter;
  settings: Settings;
  debuggee: Debuggee;
  calls: Calls;
  values: Evaluator;
  displays: Displays;
  breakpoints: BreakpointSet;
  control: Control;
  note: Note;
}

export type Inheritance = Awaited<ReturnType<typeof inheritanceFrom>>;

/** Asked for all at once, so that a slow link is crossed once. */
export async function inheritanceFrom(nub: NubServices) {
  const [pages, traps, contexts] = await Promise.all([readNote(nub), nub.traps(), nub.contexts()]);
  return { ...pages, traps, contexts };
}

async function restoreBreakpoints(
  parts: ResumptionNeeds,
  first: FirstPage,
  second: SecondPage | undefined,
): Promise<void> {
  const { breakpoints, displays, settings, debuggee } = parts;
  await breakpoints.remove(breakpoints.all);
  for (const { id, kept, watch, ...rest } of first.breakpoints) {
    breakpoints.lastId = id - 1;
    const breakpoint = await tryToBringBack(parts, kept, watch);
    const [, hits = 0, skips = 0, bytes] = second?.counts.find(([counted]) => counted === id) ?? [];
    if (breakpoint) Object.assign(breakpoint, rest, { hits, skips });
    if (breakpoint instanceof Watchpoint && bytes) breakpoint.remember(bytes);
  }
  breakpoints.lastId = first.lastId;
  displays.replace(first.displays);
  Object.assign(settings, {
    arguments: first.arguments,
    followChild: first.followChild,
    recording: first.recording,
  });
  for (const [number, handling] of first.signals) settings.signals.change(number, handling);
  await Promise.all([breakpoints.resolveAll(), debuggee.sendPolicy()]);
}

/** A call that the note lacks was only beginning, or was made for a condition; it is unwound.
 * One that only the note has was just over. Gives the thread of any that was unwound. */
async function restoreCalls(
  parts: ResumptionNeeds,
  process: Process,
  { second, contexts }: Inheritance,
): Promise<number | undefined> {
  const noted = second?.calls ?? [];
  const strays = contexts.filter(({ context }) => !noted.some((call) => call.context === context));
  for (const { context } of strays) await process.wire.restore(context, 'unwound');
  process.forgetRegisters();
  for (const call of noted) {
    if (contexts.some(({ context }) => context === call.context))
      parts.calls.revive(call, (caller, result) => finishExpression(parts, caller, result));
    else if (second)
      Object.assign(second, { intent: undefined, stop: call.before, serial: process.serial });
  }
  return strays.at(-1)?.thread;
}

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

const WORDS: Partial<Record<StopEvent['cause'], string>> = { pause: 'pause', exec: 'start' };

/** `wasRunning` says that the event is only this debugger's own interruption, unless another came
 * first. It gives whether the program should now be set running again. */
export async function takeUp(
  parts: ResumptionNeeds,
  process: Process,
  event: StopEvent,
  inheritance: Inheritance | undefined,
  wasRunning: boolean,
): Promise<boolean> {
  const { control, note, debuggee, displays } = parts;
  const { first, second } = inheritance ?? {};
  for (const [address, count] of second?.counted ?? []) process.filters.counted.set(address, count);
  process.filters.places = second?.detours ?? [];
  for (const thread of second?.signalled ?? []) process.signalled.add(thread);
  const unwound = inheritance && (await restoreCalls(parts, process, inheritance));
  if (first) await restoreBreakpoints(parts, first, second);
  else void debuggee.sendPolicy().catch(() => {});
  if (inheritance) await keepOldTraps(parts, process, inheritance);
  await process.listener.hearPasses();

  const isDealtWith =
    !!second && (second.serial === event.serial || (unwound !== undefined && !second.intent));
  if (isDealtWith && second.stop) {
    debuggee.returnTo(second.stop);
    note.open();
    await control.report();
    if (debuggee.focus.index > 0 || debuggee.focus.thread !== second.stop.thread)
      await control.showFocus();
    await displays.show();
    return false;
  }
  // The trap whose condition made a call is judged again from the start.
  const again: StopEvent = { ...event, cause: 'trap', thread: unwound ?? 0, registers: new Map() };
  const isOurs = wasRunning && event.cause === 'interrupt' && unwound === undefined;
  const isJudged = isDealtWith || isOurs || event.cause === 'exec' || event.cause === 'fork';
  const k = isJudged
    ? new Continuation(event, await settle(() => process.stack(event.thread).top.pc))
    : await process.listener.deliver(unwound === undefined ? event : again);
  process.focus = { thread: k.thread, index: 0 };
  const goesOn =
    !k.stops && !k.arrived && (isOurs || (second?.intent === 'run' && event.cause !== 'interrupt'));
  process.note.intent = goesOn ? 'run' : undefined;
  if (!k.stops && !k.arrived && !goesOn) {
    const wasStepping = second?.intent === 'step';
    k.throw({
      reason: wasStepping ? 'step' : 'attach',
      text: wasStepping ? 'a step was cut short' : (WORDS[event.cause] ?? 'connected'),
    });
  }
  if (!goesOn) await control.conclude(k);
  note.open();
  return goesOn;
}
