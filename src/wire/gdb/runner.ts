// Carrying out a motion through a stub, which can only step and continue: passing traps, stepping
// through a range, and deciding which stops the debugger is to see.

import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { Access, Catches, EndEvent, Motion, Policy, StopEvent } from '../wire.ts';
import { Forks } from './forks.ts';
import { Refused, Resumer } from './resumer.ts';
import { FIRST_REAL_TIME, SIGINT, SIGSTOP, SIGTRAP, toGdb } from './signals.ts';
import { Stepper } from './stepper.ts';
import { Exit, type RawStop, StopReader } from './stops.ts';
import { processOf, type Stub } from './stub.ts';
import type { Traps } from './traps.ts';
import type { Watches } from './watches.ts';

const LATE_DELIVERY_LIMIT = 20;

/** A stop, with the counter that its thread had if it was to take a single step. */
type Outcome = RawStop & { from?: bigint };

export class Runner {
  policy: Policy = { quiet: [], discarded: [], followChild: false };
  catches: Catches = { forks: false, vforks: false, systemCalls: [] };
  readonly stops: StopReader;
  readonly resumer: Resumer;
  readonly forks: Forks;
  readonly stepper: Stepper;
  /** Where each thread has reported a trap, and so may pass it. */
  readonly passed = new Map<number, bigint>();
  interruptWanted = false;
  /** Changes that were asked for while the program ran. It is stopped for them, unseen. */
  readonly queuedChanges: (() => Promise<void>)[] = [];
  /** The thread that is stopped in the middle of a system call, which it cannot be taken out of. */
  inSystemCall: number | undefined;
  private serial = 0;
  private quietSent = '';
  /** How many signals have been delivered since the user asked for an interrupt. */
  private lateDeliveries = 0;
  /** Whether a watchpoint stops a thread after the access, once that is known. */
  private stopsAfterAccess: boolean | undefined;
  /** Some of ldb's own traps could not be inserted, and so the program runs by steps. */
  private lacksTraps = false;

  constructor(
    private readonly stub: Stub,
    private readonly traps: Traps,
    private readonly watches: Watches,
    private readonly warn: (text: string) => void,
  ) {
    this.stops = new StopReader(stub, traps);
    this.resumer = new Resumer(stub, this.stops, warn);
    this.resumer.wantsStop = () => this.interruptWanted || this.queuedChanges.length > 0;
    this.forks = new Forks(stub, traps, watches, this.resumer, warn);
    this.stepper = new Stepper(stub, traps, this.stops, this.resumer, this.forks);
    this.stopsAfterAccess = stub.machine.stopsAfterAccess;
  }

  /** Runs one thread to an address, or for one step, unseen. Gives whether it got there. */
  async runUnseen(thread: number, to: bigint | undefined): Promise<boolean> {
    const added = to === undefined || this.traps.isInMemory(to) ? undefined : to;
    if (added && !(await this.traps.insert(added))) return false;
    const action = to ? 'c' : 's';
    const raw = await this.resumer.go({
      threads: [thread],
      action,
      withoutSignals: true,
      isBrief: true,
    });
    if (added) await this.traps.lift(added);
    if (raw.reason === 'interrupt' && raw.pc !== to) return this.runUnseen(thread, to);
    return !to || raw.pc === to;
  }

  /** Puts in the traps that are out. No program runs on without a breakpoint of the user's. */
  async insertTraps({ step }: Motion): Promise<void> {
    const missing = await this.traps.insertKept();
    const needed = step ? undefined : missing.find(({ isUsers }) => isUsers);
    if (needed)
      throw new Refused(
        `no hardware breakpoint is left for ${hex(needed.address)}; delete or disable one`,
      );
    const lacksTraps = !step && missing.length > 0;
    if (lacksTraps && !this.lacksTraps)
      this.warn('no hardware breakpoint is left for ldb itself, so it runs the program by steps');
    if (!step) this.lacksTraps = lacksTraps;
  }

  /** Tells the stub which signals it may deliver by itself. Interrupts and traps must be heard of,
   * whatever becomes of the program's own such signals. */
  private async sendQuietSignals(): Promise<void> {
    const { stub, policy } = this;
    if (!stub.has('QPassSignals') || !stub.machine.stepsInHardware) return;
    const heard = [...policy.discarded, ...this.resumer.owed.waiting, SIGINT, SIGTRAP];
    const quiet = policy.quiet.filter((signal) => !heard.includes(signal));
    const request = `QPassSignals:${quiet.map((signal) => toGdb(signal).toString(16)).join(';')}`;
    if (request === this.quietSent) return;
    await stub.packets.ask(stub.fits(request) ? request : 'QPassSignals:');
    this.quietSent = request;
  }

  async makeChanges(): Promise<void> {
    while (this.queuedChanges.length > 0) await this.queuedChanges.shift()?.();
  }

  private async event(
    cause: StopEvent['cause'],
    { thread, signal, pc }: RawStop,
    more: Partial<StopEvent> = {},
  ): Promise<StopEvent> {
    if (cause === 'trap' || cause === 'step' || cause === 'watch') this.passed.set(thread, pc);
    this.inSystemCall = /^(syscall|new-v?fork)$/.test(cause) ? thread : undefined;
    this.interruptWanted = false;
    this.lateDeliveries = 0;
    return {
      kind: 'stop',
      serial: ++this.serial,
      cause,
      thread,
      signal: { number: cause === 'signal' ? signal : 0, code: 0, address: 0n },
      changed: await this.watches.haveChanged(),
      registers: await this.stub.registers.read(thread),
      ...more,
    };
  }

  /** Completes the access at which a watchpoint has stopped a thread, if the machine stops before
   * it. A step with the watchpoints in tells whether it does, by getting nowhere. */
  private async completeAccess(raw: Outcome): Promise<RawStop> {
    const { watches, stepper } = this;
    const { thread, pc, from } = raw;
    // A trap here would have stopped the thread before the instruction could make any access.
    const hasMoved = from === undefined ? this.traps.has(pc) : from !== pc;
    if (hasMoved || this.stopsAfterAccess) return raw;
    if (from !== undefined) this.stopsAfterAccess = false;
    if (this.stopsAfterAccess === undefined) {
      if (raw.reason === 'watch' && (await watches.haveChanged())) return raw;
      const tried = await stepper.step(thread);
      if (tried.reason === 'step' || tried.reason.endsWith('watch'))
        this.stopsAfterAccess = tried.pc !== pc;
      if (this.stopsAfterAccess !== false) return tried;
    }
    await watches.turn('off');
    let after = await stepper.step(thread);
    while (after.reason === 'interrupt' && !this.interruptWanted)
      after = await stepper.step(thread);
    await watches.turn('on');
    return after;
  }

  private async watchEvent(raw: Outcome): Promise<StopEvent | undefined> {
    const accessesOf = ({ reason, detail }: RawStop): Access[] =>
      reason.endsWith('watch') && /^[\da-f]+$/i.test(detail)
        ? this.watches.accessesAt(reason, BigInt(`0x${detail}`))
        : [];
    const after = await this.completeAccess(raw);
    if (after.reason !== 'step' && !after.reason.endsWith('watch')) return this.interpret(after);
    const accesses = [raw, after].flatMap(accessesOf);
    return this.event('watch', after, { changed: true, accesses });
  }

  private async signalEvent(raw: RawStop, isStep: boolean): Promise<StopEvent | undefined> {
    const { thread, signal } = raw;
    if (signal === 0) return this.event('interrupt', raw);
    const { quiet, discarded } = this.policy;
    if (await this.resumer.owed.joinWaiting(thread, signal)) return undefined;
    this.resumer.owed.replace(thread, discarded.includes(signal) ? 0 : signal);
    if (!quiet.includes(signal) || isStep) return this.event('signal', raw);
    if (!this.stub.isTracer || signal < FIRST_REAL_TIME) return undefined;
    // It is delivered at once, lest a later one overtake it, but may not delay Ctrl-C for long.
    if (this.interruptWanted && this.lateDeliveries++ > LATE_DELIVERY_LIMIT) return undefined;
    return this.interpret(await this.stepper.stir(thread));
  }

  private async trapEvent(raw: RawStop): Promise<StopEvent | undefined> {
    if (!(await this.stepper.hasReturned(raw.thread))) return this.event('trap', raw);
    this.passed.set(raw.thread, raw.pc);
    return undefined;
  }

  private afterExec(raw: RawStop): Promise<StopEvent> {
    this.stub.path = Buffer.from(raw.detail, 'hex').toString();
    this.watches.forget();
    this.passed.clear();
    this.resumer.owed.clear();
    return this.event('exec', raw);
  }

  /** Gives the event that the debugger is to see, if any. The end of a step is not yet one. */
  private async interpret(raw: Outcome, isStep = false): Promise<StopEvent | undefined> {
    const { reason, detail } = raw;
    switch (reason) {
      case 'watch':
      case 'rwatch':
      case 'awatch':
        return this.watchEvent(raw);
      case 'signal':
        return this.signalEvent(raw, isStep);
      case 'exec':
        return this.afterExec(raw);
      case 'fork':
      case 'vfork': {
        const subject = Number.parseInt(processOf(detail) ?? '', 16);
        return this.catches[`${reason}s`]
          ? this.event(`new-${reason}`, raw, { subject })
          : undefined;
      }
      case 'syscall_entry':
      case 'syscall_return': {
        const cause = reason === 'syscall_entry' ? 'syscall' : 'syscall-return';
        return this.event(cause, raw, { subject: Number.parseInt(detail, 16) });
      }
      case 'trap':
        return this.trapEvent(raw);
      case 'step':
        if (await this.watches.haveChanged()) return this.event('watch', raw, { changed: true });
        return !isStep && this.traps.has(raw.pc) ? this.trapEvent(raw) : undefined;
      default:
        return undefined;
    }
  }

  /** If it is the link that has failed, the next request says so. */
  private counterIfAlive(thread: number): Promise<bigint | undefined> {
    return this.stops.counter(thread).catch(() => undefined);
  }

  /** A thread among those that are to run, which stands at a trap that it has reported. */
  private async nextToPass(mayRun: (thread: number) => boolean): Promise<number | undefined> {
    for (const [thread, pc] of this.passed) {
      if (!mayRun(thread)) continue;
      if (this.traps.has(pc) && pc === (await this.counterIfAlive(thread))) return thread;
      this.passed.delete(thread);
    }
    return undefined;
  }

  /** Makes the next move that a motion calls for. `isOwn`: it is the motion's own step. */
  private async advance(motion: Motion): Promise<{ raw: Outcome; isOwn?: boolean }> {
    const { stepper, stops, passed } = this;
    const { thread, step, follows, traps, staysHeld } = motion;
    const { owed } = this.resumer;
    const followOf = (each: number) => {
      const addresses = follows?.get(each);
      return addresses && { addresses, traps };
    };
    const from = step && (await this.counterIfAlive(thread));
    if (step && from === undefined) return { raw: await stops.at(this.stub.lastThread, 'loss') };
    // While a trap is lifted no other thread may run, or it might pass unseen.
    const othersRun =
      !staysHeld &&
      (from === undefined || (!this.traps.has(from) && (await stepper.mayBlock(thread))));
    const mayRun = (each: number): boolean => (each === thread ? !step : othersRun);
    const passer = await this.nextToPass(mayRun);
    if (passer !== undefined) {
      const from = await stops.counter(passer);
      const { quiet, discarded } = this.policy;
      const delivered = quiet.filter((signal) => !discarded.includes(signal));
      const raw = await stepper.pass(passer, followOf(passer), delivered);
      if (raw.reason !== 'stale' && raw.reason !== 'interrupt') passed.delete(passer);
      return { raw: raw.thread === passer ? { ...raw, from } : raw };
    }
    if (from !== undefined) {
      passed.delete(thread);
      const raw = await stepper.step(thread, followOf(thread), { othersRun });
      return raw.thread === thread ? { raw: { ...raw, from }, isOwn: true } : { raw };
    }
    // One resumption delivers one signal, so each but the last takes a move of its own.
    const laden = owed.threads.find((each) => mayRun(each) && owed.of(each).length > 1);
    if (laden !== undefined) return { raw: await stepper.stir(laden) };
    if (!this.lacksTraps && this.watches.method !== 'steps')
      return { raw: await stepper.go({ threads: [thread], action: 'c', othersRun }) };
    // A step might go past a trap at which the thread starts.
    const pc = owed.of(thread).length > 0 ? undefined : await this.counterIfAlive(thread);
    if (pc !== undefined && this.traps.has(pc)) return { raw: await stops.at(thread, 'trap') };
    if (othersRun) return { raw: await stepper.stepInTurn(thread) };
    return { raw: await stepper.go({ threads: [thread], action: 's' }) };
  }

  private async move(motion: Motion): Promise<StopEvent> {
    const { thread, step, follows } = motion;
    // The debugger must hear of a signal before a step, which would end in the handler.
    const [due] = this.resumer.owed.of(thread);
    if (step && due?.isHeldBack) {
      due.isHeldBack = false;
      return this.event('signal', {
        ...(await this.stops.at(thread, 'signal')),
        signal: due.number,
      });
    }
    for (let left = step?.limit ?? 0; ; ) {
      const child = await this.forks.settle(this.policy);
      if (child !== undefined) {
        this.passed.clear();
        this.resumer.owed.clear();
        this.stepper.restartTurns();
        return this.event('fork', await this.stops.at(child, 'fork'));
      }
      await this.makeChanges();
      await this.insertTraps(motion);
      await this.sendQuietSignals();
      const { raw, isOwn } = await this.advance(motion);
      const stop = await this.interpret(raw, isOwn);
      if (stop) return stop;
      if (raw.reason === 'loss' && (step || motion.staysHeld)) return this.event('loss', raw);
      if (step && isOwn && raw.reason === 'step') {
        const isInRange = raw.pc >= step.low && raw.pc < step.high;
        if (follows?.has(thread) || --left <= 0 || !isInRange || this.traps.has(raw.pc))
          return this.event('step', raw);
      }
      const isInFork = raw.reason === 'fork' || raw.reason === 'vfork';
      if (this.interruptWanted && !isInFork) return this.event('interrupt', raw);
    }
  }

  async run(motion: Motion): Promise<StopEvent | EndEvent> {
    this.stepper.restartTurns();
    try {
      return await this.move(motion).catch(async (error: unknown) => {
        if (!(error instanceof Refused)) throw error;
        this.warn(error.message);
        return this.event('interrupt', await this.stops.at(this.stub.lastThread, 'interrupt'));
      });
    } catch (thrown) {
      if (thrown instanceof Exit) return thrown.event;
      throw thrown;
    }
  }

  /** The stop that the target is at when we connect. */
  async first(): Promise<StopEvent> {
    const reply = await this.stub.packets.ask('?');
    if (/^[WX]/.test(reply)) throw new LdbError('the stub has no program');
    await this.stub.learnTarget();
    await this.stub.threads();
    let raw = await this.stops.read(reply, 1, []);
    // A signal that the program had just received is still the program's.
    while (this.stub.isTracer && ![0, SIGINT, SIGTRAP, SIGSTOP].includes(raw.signal)) {
      await this.resumer.owed.holdBack(raw.thread, raw.signal);
      if (raw.signal < FIRST_REAL_TIME) break;
      raw = await this.stepper.stir(raw.thread);
    }
    return this.event('interrupt', raw);
  }
}
