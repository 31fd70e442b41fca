// The top of the event system: it sets the program running for a command, and tells the user what
// came of it (the thesis's default event continuation).

import { LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import type { Calls } from '../calls/calls.ts';
import type { Queue } from '../queue/queue.ts';
import type { StopRecord } from '../records/records.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Settings } from '../settings/settings.ts';
import { signalEvent, signalName } from '../settings/signals.ts';
import { AT_INSTRUCTION, atSpot, type Presentation } from '../stack/presentation.ts';
import { Continuation } from '../state/events.ts';
import type { Intent } from '../state/note-state.ts';
import type { Debuggee } from '../target/debuggee.ts';
import { frameInDetail, frameText } from '../values/describe.ts';
import type { Displays } from '../values/displays.ts';
import type { Evaluator } from '../values/evaluator.ts';
import { isDeliberate, type RemarkNeeds, stopRemarks } from './stop-remarks.ts';

export interface ControlNeeds extends RemarkNeeds {
  reporter: Reporter;
  queue: Queue;
  settings: Settings;
  debuggee: Debuggee;
  calls: Calls;
  values: Evaluator;
  displays: Displays;
  breakpoints: BreakpointSet;
}

/** What is to be done about a stop, once the command that led to it has ended. */
export interface DueActions {
  /** Those that stopped the program and have actions, as they were then. */
  breakpoints: { id: number; actions: string[] }[];
  /** The user has been told nothing of the stop. */
  isSilent: boolean;
}

export class Control {
  /** Of the latest stop, until they are taken. */
  dueActions: DueActions | undefined;

  constructor(private readonly parts: ControlNeeds) {}

  takeActions(): DueActions | undefined {
    const { dueActions } = this;
    this.dueActions = undefined;
    return dueActions;
  }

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
      const line = `=> ${text} <=`;
      const name = signalName(signal.number);
      reporter.emit({ type: 'message', text: line, signal: name, thread: k.thread }, [line]);
    }
  }

  /** Keeps how the program ended, for scripts to test. `signal` is 0 if it exited. */
  noteEnd(code: number, signal: number): void {
    const { values } = this.parts;
    values.setInteger('$_exitcode', signal ? undefined : code);
    values.setInteger('$_exitsignal', signal || undefined);
  }

  /** Runs the body of a command that resumes the program. */
  async running<T>(
    body: () => Promise<T>,
    intent: Intent,
    locking = this.parts.settings.schedulerLocking,
  ): Promise<T> {
    const { debuggee, breakpoints, queue, reporter } = this.parts;
    const process = debuggee.runnable();
    await breakpoints.refreshWatches();
    process.note.intent = intent;
    const inSteps = intent === 'step' ? 'on' : 'off';
    try {
      // A Ctrl-C that came while the program was being started is for the program.
      const isInterrupted = queue.isCancelled;
      queue.isCancelled = false;
      return await process.listener.during(
        locking === 'step' ? inSteps : locking,
        isInterrupted,
        body,
      );
    } finally {
      reporter.changed('state');
    }
  }

  async continue(): Promise<void> {
    const { listener } = this.parts.debuggee.runnable();
    const locking = this.parts.settings.schedulerLocking === 'on' ? 'on' : 'off';
    const { thread } = this.parts.debuggee.focus;
    // A call may have returned at the very place where a breakpoint stopped it.
    if (this.parts.calls.suspended.some((call) => call.hasReturned))
      return this.parts.calls.resumeWaiter();
    const run = async (): Promise<Continuation> =>
      (await this.leaveStop()) ?? listener.advance({ thread });
    await this.conclude(await this.running(run, 'run', locking));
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
    const { calls, debuggee, breakpoints, displays } = this.parts;
    if (!k.stops) return calls.resumeWaiter();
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
    debuggee.returnTo({ thread, events, presentation, judged, focus: { thread, index: 0 } });
    const taken = events.map((event) => event.breakpoint);
    const hit = taken.find(Boolean);
    if (hit) this.parts.values.setInteger('$_hit_bpnum', hit);
    const stoppers = breakpoints.all.filter(({ id }) => taken.includes(id));
    const silent = stoppers.filter(({ actions }) => actions[0] === 'silent').map(({ id }) => id);
    const told = events.filter(({ breakpoint = 0 }) => !silent.includes(breakpoint));
    const isSilent = told.length === 0 && silent.length > 0;
    const acting = stoppers.flatMap(({ id, actions }) => (actions[0] ? { id, actions } : []));
    this.dueActions = { breakpoints: acting, isSilent };
    await breakpoints.countStop(stoppers);
    if (isSilent) return;
    const [first] = told;
    if (first && !isDeliberate(events)) {
      const remarks = await settle(() => stopRemarks(this.parts, debuggee.stack(thread)));
      first.details = { ...first.details, ...remarks };
    }
    await this.report(told);
    await displays.show();
  }

  /** Tells the user of a stop's events, and shows the frame that `focus` names. */
  async report(
    events = this.parts.debuggee.stop?.events,
    focus = { thread: this.parts.debuggee.stop?.thread ?? 1, index: 0 },
  ): Promise<void> {
    const { debuggee, calls, reporter, values } = this.parts;
    const [first] = events ?? [];
    const frame = await settle(() => debuggee.stack(focus.thread).at(focus.index));
    if (!events || !first || !frame) throw new LdbError('the program has not stopped at anything');
    const breakpoints = events.flatMap((event) => event.breakpoint ?? []);
    const record: StopRecord = {
      type: 'stop',
      reason: first.reason,
      thread: focus.thread,
      depth: calls.suspended.length,
      frame: await settle(() => frame.record),
      ...(breakpoints.length > 0 && { breakpoints }),
    };
    for (const event of events) Object.assign(record, event.details);
    const who = debuggee.live().hasThreads ? `thread ${focus.thread}: ` : '';
    const lines = events.map((event) => `=> ${who}${event.text} <=`);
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
