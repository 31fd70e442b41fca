// Carrying out a motion through a stub, which can only step and continue: passing traps, stepping
// through a range, and letting quiet signals by are all done here.

import { fromInteger, toUnsigned } from '../../base/bytes.ts';
import { FormatError } from '../../base/errors.ts';
import type { EndEvent, Motion, Policy, StopEvent } from '../wire.ts';
import type { Points } from './points.ts';
import type { Stub } from './stub.ts';

/** For each of Linux's signals from 1, the protocol's number. */
const GDB_SIGNALS = [
  1, 2, 3, 4, 5, 6, 10, 8, 9, 30, 11, 31, 13, 14, 15, 143, 20, 19, 17, 18, 21, 22, 16, 24, 25, 26,
  27, 28, 23, 32, 12, 77,
];
const SIGINT = 2;
const SIGTRAP = 5;

export const toGdb = (signal: number): number =>
  GDB_SIGNALS[signal - 1] ?? (signal === 64 ? 78 : signal + 12);

/** Gives 0 for a signal that Linux does not have. */
function fromGdb(number: number): number {
  const index = GDB_SIGNALS.indexOf(number);
  if (index >= 0) return index + 1;
  if (number >= 45 && number <= 75) return number - 12;
  return number === 78 ? 64 : 0;
}

/** A stop as the stub reports it, before ldb has decided whether the user is to see it. */
interface RawStop {
  thread: number;
  signal: number;
  pc: bigint;
  isWatch: boolean;
}

/** Thrown from wherever a motion has got to, when the program ends. */
class Exit {
  constructor(readonly event: EndEvent) {}
}

export class Runner {
  policy: Policy = { quiet: [], discarded: [], followChild: false };
  /** The signal that each thread gets when it next runs. */
  readonly owed = new Map<number, number>();
  /** Where each thread has reported a trap, and so may pass it. */
  readonly passed = new Map<number, bigint>();
  interruptWanted = false;
  /** Changes that were asked for while the program ran. It is stopped for them, unseen. */
  readonly queuedChanges: (() => Promise<void>)[] = [];
  private serial = 0;
  private isStepping = false;

  constructor(
    private readonly stub: Stub,
    private readonly points: Points,
  ) {}

  private async counter(thread: number): Promise<bigint> {
    const { pc, littleEndian } = this.stub.machine;
    const bytes = (await this.stub.registers.read(thread, pc)).get(pc);
    if (!bytes) throw new FormatError("the stub's registers do not fit this machine");
    return toUnsigned(bytes, littleEndian);
  }

  private async parse(reply: string, usual: number): Promise<RawStop> {
    const { stub, points } = this;
    const number = Number.parseInt(reply.slice(1, 3), 16);
    if (/^[WX]/.test(reply))
      throw new Exit({
        kind: 'exit',
        code: reply[0] === 'W' ? number : 0,
        signal: reply[0] === 'X' ? fromGdb(number) : 0,
      });
    if (!/^[ST][\da-f]{2}/i.test(reply))
      throw new FormatError(`the stub answered "${reply.slice(0, 20)}" where a stop was due`);
    const id = /[;\da-f]thread:([^;]+)/i.exec(reply)?.[1];
    const thread = id ? stub.threadNumber(id) : usual;
    let pc = await this.counter(thread);
    const { trap, littleEndian, wordSize } = stub.machine;
    const back = pc - BigInt(trap.length);
    if (number === SIGTRAP && !points.has(pc) && points.isWritten(back) && !this.isStepping) {
      pc = back;
      await stub.registers.write(
        thread,
        new Map([[stub.machine.pc, fromInteger(pc, wordSize, littleEndian)]]),
      );
    }
    return {
      thread,
      signal: fromGdb(number),
      pc,
      isWatch: points.method === 'stub' && /watch:/.test(reply),
    };
  }

  private async go(thread: number, action: 'c' | 's', holdsOthers: boolean): Promise<RawStop> {
    const { stub, owed } = this;
    const actionOf = (each: number, letter: string): string => {
      const signal = owed.get(each);
      owed.delete(each);
      return signal ? letter.toUpperCase() + toGdb(signal).toString(16).padStart(2, '0') : letter;
    };
    const id = stub.threadId(thread);
    let request = actionOf(thread, action);
    if (stub.actions.includes(`;${action}`) && id) {
      request = `vCont;${request}:${id}`;
      if (!holdsOthers) {
        for (const each of [...owed.keys()])
          request += `;${actionOf(each, 'c')}:${stub.threadId(each)}`;
        request += ';c';
      }
    }
    stub.forget();
    this.isStepping = action === 's';
    return this.parse(await stub.packets.ask(request), thread);
  }

  /** One instruction of one thread. With no follow set, the stub's own step serves. */
  private async stepOnce(thread: number, follow: bigint[] | undefined): Promise<RawStop> {
    const { points } = this;
    const pc = await this.counter(thread);
    const isLifted = points.has(pc);
    const added = follow?.filter((address) => address !== pc && !points.has(address)) ?? [];
    this.passed.delete(thread);
    await points.unplant(pc);
    // One that cannot be planted is for a wild jump, which will fault.
    for (const address of added) await points.plant(address).catch(() => {});
    const raw = await this.go(thread, follow ? 'c' : 's', true);
    for (const address of added) await points.unplant(address);
    if (isLifted) await points.plant(pc);
    return raw;
  }

  /** Runs one thread to an address, or for one step, unseen. Gives whether it got there. */
  async runUnseen(thread: number, to: bigint | undefined): Promise<boolean> {
    const { points, owed } = this;
    const due = owed.get(thread);
    const added = to === undefined || points.has(to) ? undefined : to;
    owed.delete(thread);
    if (added) await points.plant(added);
    const { pc } = await this.go(thread, to ? 'c' : 's', true);
    if (added) await points.unplant(added);
    if (due) owed.set(thread, due);
    return !to || pc === to;
  }

  private async event(
    cause: StopEvent['cause'],
    { thread, signal, pc }: RawStop,
    changed = false,
  ): Promise<StopEvent> {
    if (cause === 'trap' || cause === 'step' || cause === 'watch') this.passed.set(thread, pc);
    for (const change of this.queuedChanges.splice(0)) await change();
    this.interruptWanted = false;
    return {
      kind: 'stop',
      serial: ++this.serial,
      cause,
      thread,
      signal: { number: cause === 'signal' ? signal : 0, code: 0, address: 0n },
      changed: changed || (await this.points.haveChanged()),
      registers: await this.stub.registers.read(thread),
    };
  }

  /** Gives the event for a signal, an interrupt or a watchpoint; `quiet` if the program is to go on
   * unseen; and undefined for a plain trap or step, which the caller deals with. */
  private async interpret(raw: RawStop, isStep: boolean): Promise<StopEvent | 'quiet' | undefined> {
    const { points, policy } = this;
    const { signal, thread } = raw;
    if (
      (signal === SIGINT || signal === 0) &&
      !this.interruptWanted &&
      this.queuedChanges.length > 0
    ) {
      for (const change of this.queuedChanges.splice(0)) await change();
      return 'quiet';
    }
    if ((signal === SIGINT || signal === 0) && this.interruptWanted)
      return this.event('interrupt', raw);
    if (signal !== SIGTRAP) {
      if (!policy.discarded.includes(signal)) this.owed.set(thread, signal);
      return policy.quiet.includes(signal) && !isStep ? 'quiet' : this.event('signal', raw);
    }
    if (await points.haveChanged()) return this.event('watch', raw, true);
    if (!raw.isWatch) return this.interruptWanted ? this.event('interrupt', raw) : undefined;
    // Some machines stop before the write.
    await points.setWatchpoints(false);
    const after = await this.stepOnce(thread, undefined);
    await points.setWatchpoints(true);
    const stop = await this.interpret({ ...after, isWatch: false }, isStep);
    if (stop) return stop;
    return isStep || points.has(after.pc) ? this.event('step', after) : 'quiet';
  }

  private async move({ thread, step, follows }: Motion): Promise<StopEvent> {
    const { points } = this;
    for (const [each, pc] of [...this.passed]) {
      if (step || !points.has(pc)) continue;
      const now = await this.counter(each).catch(() => 0n); // the thread may have ended
      if (now !== pc) continue;
      const raw = await this.stepOnce(each, follows?.get(each));
      const stop = await this.interpret(raw, false);
      if (typeof stop === 'object') return stop;
      if (!stop && points.has(raw.pc)) return this.event('trap', raw);
    }
    if (!step) this.passed.clear();
    for (let left = step?.limit ?? 0; ; ) {
      const follow = step && follows?.get(thread);
      const isSingle = !!step || points.method === 'steps';
      const raw = await (isSingle ? this.stepOnce(thread, follow) : this.go(thread, 'c', false));
      const stop = await this.interpret(raw, !!step);
      if (typeof stop === 'object') return stop;
      if (stop === 'quiet') continue;
      if (step && raw.thread === thread) {
        left--;
        const isInRange = raw.pc >= step.low && raw.pc < step.high;
        if (follow || left <= 0 || !isInRange || points.has(raw.pc)) return this.event('step', raw);
      } else if (points.has(raw.pc)) return this.event('trap', raw);
      else if (!isSingle) return this.event('signal', raw);
    }
  }

  private async ending(run: Promise<StopEvent>): Promise<StopEvent | EndEvent> {
    return run.catch((thrown: unknown) =>
      thrown instanceof Exit ? thrown.event : Promise.reject(thrown),
    );
  }

  run(motion: Motion): Promise<StopEvent | EndEvent> {
    return this.ending(this.move(motion));
  }

  /** The stop that the target is at when we connect. */
  async first(): Promise<StopEvent | EndEvent> {
    const reply = await this.stub.packets.ask('?');
    await this.stub.learnTarget();
    await this.stub.threads();
    return this.ending(this.parse(reply, 1).then((raw) => this.event('interrupt', raw)));
  }
}
