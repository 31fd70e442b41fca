// The top of the event system: it sets the program running for a command, and tells the user what
// came of it (the thesis's default event continuation).

import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { StopRecord } from '../records/records.ts';
import type { Session } from '../session.ts';
import { faultOf, signalName } from '../settings/signals.ts';
import { AT_INSTRUCTION, atSpot, type Presentation } from '../stack/presentation.ts';
import { Continuation } from '../state/events.ts';
import type { Stop } from '../state/stop.ts';
import { frameText } from '../values/describe.ts';

export class Control {
  stop: Stop | undefined;

  constructor(private readonly session: Session) {}

  /** The handler of signals. */
  handleSignal(k: Continuation): void {
    const { session } = this;
    const { cause, signal } = k.low;
    const { signalled } = session.live();
    if (cause === 'pause') k.throw({ reason: 'attach', text: 'pause' });
    if (cause !== 'signal') return;
    const { stop, print, pass } = session.settings.signals.of(signal.number);
    const name = signalName(signal.number);
    const fault = faultOf(signal);
    const address = fault?.address === undefined ? undefined : hex(fault.address);
    const where = address ? ` at ${address}` : '';
    const text = `signal ${name}${fault ? `: ${fault.cause}` : ''}${where}`;
    const details = {
      signal: name,
      ...(fault && { cause: fault.cause }),
      ...(address && { address }),
    };
    if (pass) signalled.add(k.thread);
    if (stop || session.live().origin === 'core') k.throw({ reason: 'signal', text, details });
    else if (print) {
      const line = `=> ${text} <=`;
      session.emit({ type: 'message', text: line, signal: name, thread: k.thread }, [line]);
    }
  }

  /** Brackets the running of the program by a command. */
  async running<T>(
    body: () => Promise<T>,
    intent: 'run' | 'step',
    locking = this.session.settings.schedulerLocking,
  ): Promise<T> {
    const { session } = this;
    const process = session.runnable();
    await session.breakpoints.refreshWatches();
    session.note.intent = intent;
    try {
      // A Ctrl-C that came while the program was being started is for the program.
      const isInterrupted = session.isCancelled;
      session.isCancelled = false;
      return await process.listener.during(locking, isInterrupted, body);
    } finally {
      session.changed('state');
    }
  }

  async continue(): Promise<void> {
    const { listener } = this.session.runnable();
    const locking = this.session.settings.schedulerLocking === 'on' ? 'on' : 'off';
    const { thread } = this.session.focus;
    // A call may have returned at the very place where a breakpoint stopped it.
    if (this.session.calls.suspended.some((call) => call.hasReturned))
      return this.session.calls.resumeWaiter();
    const run = async (): Promise<Continuation> =>
      (await this.leaveStop()) ?? listener.advance({ thread });
    await this.conclude(await this.running(run, 'run', locking));
  }

  /** Takes the thread that stopped past the statements that begin later at its address. Gives a
   * continuation if a breakpoint on one of them stops it. */
  async leaveStop(): Promise<Continuation | undefined> {
    if (!this.stop?.judged) return undefined;
    const k = await this.standstill(this.stop.thread);
    await this.session.live().arrivals.pass(k);
    return k.stops ? k : undefined;
  }

  /** A continuation for a stop that the program did not have to run to. */
  async standstill(thread = this.session.focus.thread): Promise<Continuation> {
    const signal = { number: 0, code: 0, address: 0n };
    const low = {
      kind: 'stop',
      serial: this.session.live().serial,
      cause: 'step',
      thread,
      signal,
      changed: false,
      registers: new Map(),
    } as const;
    const stack = await settle(() => this.session.stack(thread));
    const k = new Continuation(low, stack.top.pc);
    const judged = this.stop?.thread === thread ? this.stop.judged : undefined;
    const passed = (judged && stack.presented.view) ?? Number.POSITIVE_INFINITY;
    this.session.live().arrivals.resume(k, passed, judged ?? []);
    return k;
  }

  /** Ends a command that ran the program. */
  async conclude(k: Continuation, given?: Presentation): Promise<void> {
    const { session } = this;
    if (!k.stops) return session.calls.resumeWaiter();
    const { thread, events } = k;
    const spot = events.find((event) => event.spot)?.spot;
    const site = session.linker.siteAt(k.pc);
    const isAnywhere = events.some(({ reason }) =>
      ['signal', 'interrupt', 'attach'].includes(reason),
    );
    const shown = spot ? atSpot(site, spot) : (given ?? (isAnywhere ? AT_INSTRUCTION : undefined));
    const presentation = shown && { ...shown, pc: k.pc };
    const judged = session.live().arrivals.judgedAt(k);
    this.returnTo({ thread, events, presentation, judged, focus: { thread, index: 0 } });
    const taken = events.map((event) => event.breakpoint);
    await session.breakpoints.remove(
      session.breakpoints.all.filter((each) => each.isTemporary && taken.includes(each.id)),
    );
    await this.report(events);
    await session.displays.show();
  }

  returnTo(stop: Stop | undefined): void {
    this.stop = stop;
    this.session.note.intent = undefined;
    if (stop) this.session.focus = stop.focus;
    this.session.changed('state');
  }

  /** The events, and the frame that they happened in or that `focus` names. */
  async report(
    events = this.stop?.events,
    focus = { thread: this.stop?.thread ?? 1, index: 0 },
  ): Promise<void> {
    const { session } = this;
    const [first] = events ?? [];
    const frame = await settle(() => session.stack(focus.thread).at(focus.index));
    if (!events || !first || !frame) throw new LdbError('the program has not stopped at anything');
    const breakpoints = events.flatMap((event) => event.breakpoint ?? []);
    const record: StopRecord = {
      type: 'stop',
      reason: first.reason,
      thread: focus.thread,
      depth: session.calls.suspended.length,
      frame: await settle(() => frame.record),
      ...(breakpoints.length > 0 && { breakpoints }),
    };
    for (const event of events) Object.assign(record, event.details);
    const who = session.live().hasThreads ? `thread ${focus.thread}: ` : '';
    const lines = events.map((event) => `=> ${who}${event.text} <=`);
    if (session.wantsText) lines.push(await frameText(session.values, frame, true));
    session.emit(record, lines);
    if (record.returned) session.say(`returned ${record.returned.ctype} ${record.returned.text}`);
    session.noteSource(frame);
  }

  async unwind(): Promise<void> {
    const call = await this.session.calls.unwind();
    await this.report(
      [{ reason: 'unwound', text: `unwound ${call.expression}` }],
      this.session.focus,
    );
  }
}
