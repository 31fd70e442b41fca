// The top of the event system: it sets the program running for a command, and tells the user what
// came of it (the thesis's default event continuation).

import { LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import type { Calls } from '../calls/calls.ts';
import type { Company, Locking } from '../listener/listener.ts';
import type { StopRecord } from '../records/records.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Settings } from '../settings/settings.ts';
import { signalEvent, signalName } from '../settings/signals.ts';
import { AT_INSTRUCTION, atSpot, type Presentation } from '../stack/presentation.ts';
import { Continuation, HALT, INTERRUPT, openingFrame, type UserEvent } from '../state/events.ts';
import type { Intent } from '../state/note-state.ts';
import type { Debuggee } from '../target/debuggee.ts';
import { frameInDetail, frameText } from '../values/describe.ts';
import type { Displays } from '../values/displays.ts';
import type { Evaluator } from '../values/evaluator.ts';
import type { AllStop } from './all-stop.ts';
import { isDeliberate, type RemarkNeeds, stopRemarks, uncaughtRemarks } from './stop-remarks.ts';

export interface ControlNeeds extends RemarkNeeds {
  reporter: Reporter;
  allStop: AllStop;
  settings: Settings;
  debuggee: Debuggee;
  calls: Calls;
  values: Evaluator;
  displays: Displays;
  breakpoints: BreakpointSet;
}

const START_PATIENCE_MS = 5000;

export class Control {
  constructor(private readonly parts: ControlNeeds) {}

  /** The handler of signals. */
  handleSignal(k: Continuation): void {
    const { debuggee, settings, reporter } = this.parts;
    const { cause, signal } = k.low;
    const { signalled, caught, calls } = debuggee.live();
    if (cause === 'pause') k.throw({ reason: 'attach', text: 'pause' });
    if (cause !== 'signal') return;
    const { stop, print, pass } = settings.signals.of(signal.number);
    const { text, details } = signalEvent(signal);
    if (debuggee.live().origin === 'core') this.noteEnd(0, signal.number);
    if (pass) signalled.add(k.thread);
    // A catchpoint decides in place of `handle`, but a call must stop at its fault regardless.
    if (caught.signals.includes(signal.number) && calls.length === 0) return;
    if (stop || debuggee.live().origin === 'core') k.throw({ reason: 'signal', text, details });
    else if (print) {
      const line = `=> ${debuggee.label}${text} <=`;
      const name = signalName(signal.number);
      reporter.emit(
        { type: 'message', text: line, signal: name, thread: k.thread, ...debuggee.tag },
        [line],
      );
    }
  }

  /** Keeps how the program ended, for scripts to test. `signal` is 0 if it exited. */
  noteEnd(code: number, signal: number): void {
    const { values } = this.parts;
    values.setInteger('$_exitcode', signal ? undefined : code);
    values.setInteger('$_exitsignal', signal || undefined);
  }

  /** Runs the body of a command that resumes this process for a purpose of its own. */
  running<T>(
    body: () => Promise<T>,
    intent: Intent,
    given = this.parts.settings.schedulerLocking,
  ): Promise<T> {
    const { allStop, debuggee } = this.parts;
    const inSteps = intent === 'step' ? 'on' : 'off';
    const locking = given === 'step' ? inSteps : given;
    return allStop.lead(debuggee, locking, (company) => this.run(body, intent, locking, company));
  }

  private async run<T>(
    body: () => Promise<T>,
    intent: Intent,
    locking: Locking,
    company: Company,
  ): Promise<T> {
    const process = this.parts.debuggee.runnable();
    await this.parts.breakpoints.refreshWatches();
    process.note.intent = intent;
    return process.listener.during(locking, body, company);
  }

  private async goOn(): Promise<Continuation> {
    const { listener, focus } = this.parts.debuggee.runnable();
    return (await this.leaveStop()) ?? listener.advance({ thread: focus.thread });
  }

  /** Runs this process until it has an event, or is halted. */
  runFreely(company: Company): Promise<Continuation> {
    return this.run(() => this.goOn(), 'run', 'off', company);
  }

  /** Resumes all the processes; or with `scheduler-locking on`, only the focus's thread. */
  async continue(): Promise<void> {
    const { allStop, settings } = this.parts;
    if (settings.schedulerLocking !== 'on') return allStop.continue();
    if (await this.tellsFirst()) return;
    if (this.hasNews) return this.tellNews();
    await this.conclude(await this.running(() => this.goOn(), 'run'));
  }

  /** Runs a new process to `main`. It hardly needs the others for that, so they wait a while. */
  async runToMain(): Promise<void> {
    const { allStop, debuggee } = this.parts;
    const run = (company: Company) => this.runFreely(company);
    await this.conclude(await allStop.lead(debuggee, 'auto', run, START_PATIENCE_MS));
  }

  /** Takes the thread that stopped past the statements that begin later at its address. Gives a
   * continuation if a breakpoint on one of them stops it. */
  async leaveStop(): Promise<Continuation | undefined> {
    const { stop } = this.parts.debuggee;
    if (!stop?.judged) return undefined;
    const k = await this.standstill(stop.thread);
    await this.parts.debuggee.live().arrivals.pass(k);
    return k.stops ? k : undefined;
  }

  /** A continuation for where a thread already is, from which a move can start. */
  async standstill(thread = this.parts.debuggee.focus.thread): Promise<Continuation> {
    const signal = { number: 0, code: 0, address: 0n };
    const low = {
      kind: 'stop',
      serial: this.parts.debuggee.live().serial,
      cause: 'step',
      thread,
      signal,
      changed: false,
      registers: new Map(),
    } as const;
    const stack = await settle(() => this.parts.debuggee.stack(thread));
    const k = new Continuation(low, stack.top.pc);
    const { stop } = this.parts.debuggee;
    const judged = stop?.thread === thread ? stop.judged : undefined;
    const view = judged ? stack.presented.view : undefined;
    const passed = view ?? Number.POSITIVE_INFINITY;
    this.parts.debuggee.live().arrivals.resume(k, passed, judged ?? []);
    return k;
  }

  /** Ends a command that ran the program. `given` is how a step wants its end to be shown. */
  async conclude(k: Continuation, given?: Presentation): Promise<void> {
    this.keep(k, given);
    if (k.isHalted) await this.parts.allStop.tellWhyStopped();
    else if (k.stops) await this.tell();
    else await this.parts.calls.resumeWaiter();
  }

  /** Makes an event the process's stop, without a word to the user. */
  keep(k: Continuation, given?: Presentation): void {
    const { debuggee, breakpoints } = this.parts;
    if (!k.stops) return;
    const { thread, events } = k;
    const spot = events.find((event) => event.spot)?.spot;
    const site = debuggee.linker.siteAt(k.pc);
    // These can come at any instruction, and not only where a statement begins.
    const isAsynchronous = events.some(({ reason }) =>
      ['signal', 'interrupt', 'attach', 'catch'].includes(reason),
    );
    let shown = spot ? atSpot(site, spot) : given;
    if (!shown && isAsynchronous) shown = AT_INSTRUCTION;
    const presentation = shown && { ...shown, pc: k.pc };
    const judged = debuggee.live().arrivals.judgedAt(k);
    for (const event of events.filter(({ breakpoint }) => breakpoint))
      event.condition = breakpoints.own.find(({ id }) => id === event.breakpoint)?.condition;
    const isUntold = events.some(({ reason }) => reason !== 'interrupt');
    const focus = { thread, index: openingFrame(events) };
    debuggee.returnTo({ thread, events, presentation, judged, focus, isUntold });
  }

  /** Gives a stop to a process that has arrived with no event for the user. */
  async keepStill(): Promise<void> {
    const k = await this.standstill();
    k.low = { ...k.low, cause: 'interrupt' };
    k.throw(HALT);
    this.keep(k);
  }

  /** Whether it has a stop that is yet to be told, or a suspended call that has returned. */
  get hasNews(): boolean {
    const { debuggee, calls } = this.parts;
    return !!debuggee.stop?.isUntold || calls.suspended.some((call) => call.hasReturned);
  }

  /** A call may have returned at the very place where a breakpoint stopped it. */
  tellNews(): Promise<void> {
    return this.parts.debuggee.stop?.isUntold ? this.tell() : this.parts.calls.resumeWaiter();
  }

  /** Drops the events of an untold stop whose breakpoints no longer want it. */
  async reviewNews(): Promise<void> {
    const { debuggee, breakpoints } = this.parts;
    const { stop } = debuggee;
    if (!stop?.isUntold) return;
    const kept: UserEvent[] = [];
    let isWanted = true;
    for (const event of stop.events) {
      const breakpoint = breakpoints.own.find(({ id }) => id === event.breakpoint);
      if (event.breakpoint && event.reason !== 'scope')
        isWanted = !!(await breakpoint?.stillStops(stop.thread, event.condition));
      // A condition's failure comes just after its breakpoint's event, and shares its fate.
      else if (!event.details?.failure) isWanted = true;
      if (isWanted) kept.push({ ...event, condition: breakpoint?.condition });
    }
    stop.isUntold = kept.length > 0;
    stop.events = stop.isUntold ? kept : [HALT];
  }

  /** Before the user moves this process: tells of its stop instead, if that has not been done. */
  async tellsFirst(): Promise<boolean> {
    await this.reviewNews();
    if (!this.parts.debuggee.stop?.isUntold) return false;
    await this.tell();
    return true;
  }

  tellInterrupt(): Promise<void> {
    const { stop } = this.parts.debuggee;
    if (stop) stop.events = [{ ...INTERRUPT }];
    return this.tell();
  }

  /** Tells the user of the process's stop, and has its breakpoints act on it. */
  private async tell(): Promise<void> {
    const { debuggee, breakpoints, displays, allStop } = this.parts;
    const { stop } = debuggee;
    if (!stop) return;
    const { thread, events } = stop;
    stop.isUntold = false;
    // Front ends take a new focus at the same stop for the user's choice, so a right one is left.
    const index = openingFrame(events);
    if (debuggee.focus.thread !== thread || debuggee.focus.index !== index)
      debuggee.setFocus(thread, index);
    const taken = events.map((event) => event.breakpoint);
    const hit = taken.find(Boolean);
    if (hit) this.parts.values.setInteger('$_hit_bpnum', hit);
    const stoppers = breakpoints.all.filter(({ id }) => taken.includes(id));
    const silent = stoppers.filter(({ actions }) => actions[0] === 'silent').map(({ id }) => id);
    const told = events.filter(({ breakpoint = 0 }) => !silent.includes(breakpoint));
    const isSilent = told.length === 0 && silent.length > 0;
    const acting = stoppers.flatMap(({ id, actions }) => (actions[0] ? { id, actions } : []));
    allStop.dueActions = { breakpoints: acting, isSilent };
    await breakpoints.countStop(stoppers);
    if (isSilent) return;
    const [first] = told;
    if (first && !isDeliberate(events)) {
      const remarks = await settle(() => stopRemarks(this.parts, debuggee.stack(thread)));
      const isAbort = first.details?.signal === 'SIGABRT';
      const uncaught = isAbort && (await uncaughtRemarks(this.parts, thread));
      first.details = { ...first.details, ...remarks, ...uncaught };
    }
    await this.report(told);
    await displays.show();
  }

  /** Tells the user of a stop's events, and shows the frame that `focus` names. */
  async report(
    events = this.parts.debuggee.stop?.events,
    focus = { thread: this.parts.debuggee.stop?.thread ?? 1, index: openingFrame(events) },
  ): Promise<void> {
    const { debuggee, calls, reporter, values } = this.parts;
    const [first] = events ?? [];
    const frame = await settle(() => debuggee.stack(focus.thread).at(focus.index));
    if (!events || !first || !frame) throw new LdbError('the program has not stopped at anything');
    const breakpoints = events.flatMap((event) => event.breakpoint ?? []);
    const record: StopRecord = {
      type: 'stop',
      ...debuggee.tag,
      reason: first.reason,
      thread: focus.thread,
      depth: calls.suspended.length,
      frame: await settle(() => frame.record),
      ...(breakpoints.length > 0 && { breakpoints }),
    };
    for (const event of events) Object.assign(record, event.details);
    const who = debuggee.live().hasThreads ? `thread ${focus.thread}: ` : '';
    const lines = events.map((event) => `=> ${debuggee.label}${who}${event.text} <=`);
    if (record.said && record.exception) lines.push(`=> ${debuggee.label}${who}${record.said} <=`);
    if (reporter.wantsText) lines.push(await frameText(values, frame, true));
    reporter.emit(record, lines);
    if (record.returned) reporter.say(`returned ${record.returned.ctype} ${record.returned.text}`);
    debuggee.noteSource(frame);
  }

  /** Shows the frame that the user is looking at. */
  async showFocus(inDetail = false): Promise<void> {
    const { debuggee, values, reporter } = this.parts;
    const frame = await debuggee.focusFrame();
    const lines = inDetail
      ? await frameInDetail(values, frame, true)
      : [await frameText(values, frame, true)];
    reporter.sayAll(lines);
    debuggee.noteSource(frame);
  }

  async unwind(): Promise<void> {
    const call = await this.parts.calls.unwind();
    await this.report(
      [{ reason: 'unwound', text: `unwound ${call.expression}` }],
      this.parts.debuggee.focus,
    );
  }
}
