// Single steps through a stub: of one thread, past a trap, and of all threads in turn.

import { hexDigits } from '../../base/bytes.ts';
import type { Motion } from '../wire.ts';
import type { Forks } from './forks.ts';
import type { Move, Resumer } from './resumer.ts';
import { FAULTS, FIRST_REAL_TIME, SIGTRAP } from './signals.ts';
import type { RawStop, StopReader } from './stops.ts';
import type { Stub } from './stub.ts';
import type { Traps } from './traps.ts';

/** How many instructions a thread is stepped before the next has its turn. */
const TURN = 50;

/** Where a thread's next instruction may lead, and the trap for each place. */
export interface Follow {
  addresses: bigint[];
  traps: Motion['traps'];
}

export class Stepper {
  /** The threads that have yet to take their turn, and how much is left of the first one's. */
  private turns: number[] = [];
  private left = 0;
  /** The threads that were found in a system call when their turn came. */
  private blocked: number[] = [];
  private running: number | undefined;
  /** The thread, counter and stack pointer of each pass that a handler has interrupted. */
  private readonly inHandlers = new Set<string>();

  constructor(
    private readonly stub: Stub,
    private readonly traps: Traps,
    private readonly stops: StopReader,
    private readonly resumer: Resumer,
    private readonly forks: Forks,
  ) {}

  async go(move: Move): Promise<RawStop> {
    const raw = await this.resumer.go(move);
    if (raw.reason === 'fork' || raw.reason === 'vfork') await this.forks.hold(raw);
    if (raw.reason === 'exec') this.traps.forget();
    return raw;
  }

  /** Whether a thread is about to make a system call, or was stopped in one. Its step may then
   * last until another thread does something. */
  async mayBlock(thread: number): Promise<boolean> {
    const code = this.stub.machine.systemCalls?.code;
    if (!code || !this.stub.isTracer) return false;
    const size = code.length / 2;
    const pc = await this.stops.counter(thread);
    const around = hexDigits(await this.traps.read(pc - BigInt(size), 2 * size));
    return around.startsWith(code) || around.endsWith(code);
  }

  /** Gives the traps that it has added, or undefined if there are not enough to be had. */
  private async insertAt({ addresses, traps }: Follow, pc: bigint): Promise<bigint[] | undefined> {
    const added = addresses.filter((address) => address !== pc && !this.traps.isInMemory(address));
    let isWhole = true;
    for (const address of added) {
      // Where there is no code, the jump is a wild one, and will fault.
      isWhole &&= await this.traps.insert(address, traps?.get(address)).catch(() => true);
    }
    if (isWhole) return added;
    for (const address of added) await this.traps.lift(address);
    return undefined;
  }

  /** One instruction of one thread, with any trap there lifted. With no follow set, the stub's own
   * step serves. */
  async step(thread: number, follow?: Follow, manner: Partial<Move> = {}): Promise<RawStop> {
    const { traps } = this;
    const pc = await this.stops.counter(thread);
    await traps.lift(pc);
    const added = follow && (await this.insertAt(follow, pc));
    const mayBeOver = this.resumer.mayHaveStepped(thread);
    let raw: RawStop;
    try {
      raw = await this.go({
        threads: [thread],
        action: added ? 'c' : 's',
        isBrief: true,
        ...manner,
      });
    } finally {
      // This fails only if the program or the link has ended, which the move has told.
      for (const address of added ?? []) await traps.lift(address).catch(() => {});
    }
    if (raw.thread !== thread) return raw;
    const hasMoved = raw.pc !== pc;
    // What ended was an earlier step, and this one has yet to be taken.
    if (raw.reason === 'step' && mayBeOver && !hasMoved) return { ...raw, reason: 'stale' };
    const isTaken = raw.reason === 'trap' || (raw.reason === 'interrupt' && hasMoved);
    return isTaken ? { ...raw, reason: 'step' } : raw;
  }

  /** Resumes a thread onto a trap, so that it takes a signal that it is owed and reports what it
   * must, but executes nothing. An interrupted system call would be made again, so there is a trap
   * at its instruction too. The stop is `stale` if nothing else came of it. */
  async stir(thread: number, manner: Partial<Move> = {}): Promise<RawStop> {
    const { traps } = this;
    const pc = await this.stops.counter(thread);
    const code = this.stub.machine.systemCalls?.code ?? '';
    const call = pc - BigInt(code.length / 2);
    const isAfterCall = !!code && hexDigits(await traps.read(call, code.length / 2)) === code;
    const places = (isAfterCall ? [call, pc] : [pc]).filter((each) => !traps.isInMemory(each));
    // Where there is no code, the thread can only fault.
    for (const place of places) await traps.insert(place).catch(() => {});
    const raw = await this.go({ threads: [thread], action: 's', ...manner });
    for (const place of places) await traps.lift(place);
    // At the stop by which it reports a handler's entry, the kernel would drop the next signal.
    const hasEnteredHandler = raw.reason === 'step' && raw.pc !== pc && raw.pc !== call;
    if (hasEnteredHandler && this.resumer.owed.of(thread).length > 0)
      return this.stir(thread, { withoutSignals: true });
    return raw.reason === 'step' || raw.reason === 'trap' ? { ...raw, reason: 'stale' } : raw;
  }

  private async placeOf(thread: number): Promise<string> {
    const { pc, sp } = this.stub.machine;
    const values = await this.stub.registers.read(thread, pc, sp);
    return [thread, values.get(pc)?.join(), values.get(sp)?.join()].join(' ');
  }

  /** Whether a thread is only back from a handler, at a trap that it has reported already. */
  async hasReturned(thread: number): Promise<boolean> {
    return this.inHandlers.size > 0 && this.inHandlers.delete(await this.placeOf(thread));
  }

  /** Takes a thread past the trap that it has reported. A quiet signal waits until then, since its
   * handler would return to the trap and make a second hit of one. Real-time signals must keep
   * their order, and so cannot wait; their return is expected instead. */
  async pass(thread: number, follow: Follow | undefined, quiet: number[]): Promise<RawStop> {
    const { owed } = this.resumer;
    const pc = await this.stops.counter(thread);
    const withoutSignals = owed.of(thread)[0]?.isHeldBack ?? false;
    const held = withoutSignals && !follow ? owed.of(thread).map(({ number }) => number) : [];
    const merging = held.filter((signal) => signal < FIRST_REAL_TIME);
    const raw = await this.step(thread, follow, { withoutSignals, merging });
    const { reason, signal } = raw;
    const mayWait = quiet.includes(signal) && !FAULTS.includes(signal) && signal !== SIGTRAP;
    if (reason !== 'signal' || raw.thread !== thread || raw.pc !== pc || !mayWait) return raw;
    if (signal >= FIRST_REAL_TIME) {
      this.inHandlers.add(await this.placeOf(thread));
      return raw;
    }
    await owed.holdBack(thread, signal);
    return { ...raw, reason: 'stale' };
  }

  /** The next step of a program that runs by steps. A thread steps alone, so that it is known
   * whose instruction changed what. Those in system calls then step together with one that is not,
   * so that none waits for a thread that is held. */
  async stepInTurn(usual: number): Promise<RawStop> {
    const { stub } = this;
    if (!stub.isTracer) return this.go({ threads: [usual], action: 's' });
    for (;;) {
      const [thread] = this.turns;
      if (thread === undefined) {
        const [first, ...others] = this.blocked.splice(0);
        const running = this.running === undefined ? [] : [this.running];
        this.running = undefined;
        if (first !== undefined) return this.stepTogether([first, ...others], running);
        this.turns = (await stub.threads()).map(({ number }) => number);
        this.left = TURN;
        continue;
      }
      const mayBlock = await this.mayBlock(thread).catch(() => undefined); // it may have ended
      if (mayBlock === false && this.left-- > 0) return this.go({ threads: [thread], action: 's' });
      if (mayBlock) this.blocked.push(thread);
      else if (mayBlock === false) this.running = thread;
      this.turns.shift();
      this.left = TURN;
    }
  }

  private stepTogether(blocked: [number, ...number[]], running: number[]): Promise<RawStop> {
    // Without vCont only one thread can be stepped, and the others must then run freely.
    const othersRun = !this.stub.actions.includes(';s');
    return this.go({ threads: [...blocked, ...running], action: 's', othersRun });
  }

  /** Begins the turns again, since threads may have come, gone or moved. */
  restartTurns(): void {
    this.turns = [];
    this.blocked = [];
    this.running = undefined;
  }
}
