// One resumption through a stub: the packet that sets threads going, the system calls that the
// target asks for meanwhile, and the interrupt that ends it.

import { LdbError } from '../../base/errors.ts';
import { FileIo } from './file-io.ts';
import { OwedSignals, SIGINT, SIGSTOP, SIGTRAP, toGdb } from './signals.ts';
import type { RawStop, StopReader } from './stops.ts';
import { processOf, type Stub } from './stub.ts';

/** How long a move that should end by itself is given, before it is interrupted. */
const BRIEF_MS = 100;
/** Where si_code is in a `siginfo_t`, unless it comes before si_errno. */
const CODE_OFFSET = 8;

const signalDigits = (signal: number): string => toGdb(signal).toString(16).padStart(2, '0');

export interface Move {
  /** Those that take the action. A stub without vCont hears only of the first. */
  threads: [number, ...number[]];
  action: 'c' | 's';
  /** All other threads continue meanwhile. */
  othersRun?: boolean;
  /** The threads keep the signals that they are owed. */
  withoutSignals?: boolean;
  /** Signals that are owed already, and so are dropped if they come again. */
  merging?: number[];
  /** It should end by itself in a moment, as a step does. */
  isBrief?: boolean;
}

/** Thrown when a stub will not resume a program, which is still stopped. */
export class Refused extends LdbError {}

export class Resumer {
  readonly owed: OwedSignals;
  /** Whether the program is to be stopped as soon as it is running. */
  wantsStop = (): boolean => false;
  /** Interrupts that crossed with another stop, and that the stub may yet act on. */
  strayInterrupts = 0;
  private readonly fileIo: FileIo;
  /** While a reply is awaited: whether the move is brief, and how far its interrupt has got. */
  private flight: { isBrief: boolean; timer?: NodeJS.Timeout; isInterrupted?: boolean } | undefined;
  /** Threads that were told to step when another reported first. The step's end may come later. */
  private readonly unreported = new Set<number>();

  constructor(
    private readonly stub: Stub,
    private readonly stops: StopReader,
    private readonly warn: (text: string) => void,
  ) {
    this.owed = new OwedSignals(stub);
    this.fileIo = new FileIo(stub, warn);
  }

  /** An interrupt is sent only while the program runs, since a stub may keep one for later. */
  requestStop(): void {
    const { flight } = this;
    if (!flight || flight.timer || flight.isInterrupted) return;
    const send = (): void => {
      flight.isInterrupted = true;
      this.strayInterrupts++;
      this.stub.packets.interrupt();
    };
    flight.timer = setTimeout(send, flight.isBrief || this.strayInterrupts > 0 ? BRIEF_MS : 0);
  }

  mayHaveStepped(thread: number): boolean {
    return this.unreported.has(thread);
  }

  private async actionOf(thread: number, letter: string, move: Move): Promise<string> {
    const signal = move.withoutSignals ? 0 : await this.owed.take(thread);
    return signal ? letter.toUpperCase() + signalDigits(signal) : letter;
  }

  private async requestFor(move: Move): Promise<string> {
    const { stub, owed } = this;
    const { threads, action, othersRun } = move;
    const id = stub.threadId(threads[0]);
    const signalled = othersRun ? owed.threads.filter((each) => !threads.includes(each)) : [];
    if (!id || !stub.actions.includes(`;${action}`)) {
      // The one signal that can be given goes to the selected thread, which also steps.
      const lead = (action === 'c' && signalled[0]) || threads[0];
      if (id) {
        await stub.packets.ask(`Hc${othersRun ? '0' : id}`);
        await stub.select(stub.threadId(lead)).catch(() => {}); // it may have ended
      }
      return this.actionOf(lead, action, move);
    }
    const actions: string[] = [];
    for (const each of [...threads, ...signalled]) {
      const letter = await this.actionOf(each, threads.includes(each) ? action : 'c', move);
      // A thread that may have ended is named only if it must be, since QEMU would refuse.
      if (letter !== 'c' || !othersRun) actions.push(`${letter}:${stub.threadId(each)}`);
    }
    const process = stub.isTracer && processOf(id);
    if (othersRun) actions.push(process ? `c:p${process}.-1` : 'c');
    return `vCont;${actions.join(';')}`;
  }

  private async exchange(request: string, isBrief: boolean): Promise<string> {
    const { stub } = this;
    stub.forget();
    const reply = stub.packets.ask(request);
    const flight: typeof this.flight = { isBrief };
    this.flight = flight;
    if (this.wantsStop()) this.requestStop();
    try {
      return await reply;
    } finally {
      clearTimeout(flight.timer);
      this.flight = undefined;
    }
  }

  /** Whether the kernel raised a thread's signal, and no process sent it. */
  private async isFromKernel(thread: number): Promise<boolean> {
    const { littleEndian, hasSignalCodeFirst } = this.stub.machine;
    const info = await this.stub.signalInfo(thread);
    const offset = hasSignalCodeFirst ? CODE_OFFSET - 4 : CODE_OFFSET;
    if (!info || info.length < offset + 4) return true;
    return (littleEndian ? info.readInt32LE(offset) : info.readInt32BE(offset)) > 0;
  }

  /** May throw Exit, or Refused. */
  async go(move: Move): Promise<RawStop> {
    const { stub, unreported } = this;
    const { threads, action, isBrief = action === 's' } = move;
    const strayBefore = this.strayInterrupts;
    const request = await this.requestFor(move);
    let reply = await this.exchange(request, isBrief);
    if (reply === '' && /^(vCont;)?[CS]/.test(request)) {
      this.warn('the stub cannot deliver a signal, so the program goes on without it');
      return this.go(move);
    }
    // Nothing else is asked in between, so as to fit a step between the ticks of a fast timer.
    const repeats = (move.merging ?? []).map((signal) => `T${signalDigits(signal)}`);
    while (repeats.includes(reply.slice(0, 3)) && !this.wantsStop())
      reply = await this.exchange(request, isBrief);
    while (reply.startsWith('F'))
      reply = await this.exchange(await this.fileIo.serve(reply), isBrief);
    if (/^(E|$)/.test(reply))
      throw new Refused(`the stub will not ${action === 's' ? 'step' : 'resume'} the program`);
    const stepped = action === 's' ? threads : [];
    const raw = await this.stops.read(reply, threads[0], stepped);
    const wasUnreported = unreported.delete(raw.thread);
    if (stub.isTracer) for (const each of stepped) if (each !== raw.thread) unreported.add(each);
    if (raw.reason === 'signal' && [SIGINT, 0].includes(raw.signal) && this.strayInterrupts > 0) {
      this.strayInterrupts--;
      raw.reason = 'interrupt';
    } else if (raw.reason === 'signal' && stub.isTracer) {
      // gdbserver may report the SIGSTOP by which it attached, or a step's end, long afterwards.
      const mayBeLeftOver = raw.signal === SIGSTOP || (raw.signal === SIGTRAP && wasUnreported);
      if (mayBeLeftOver && (await this.isFromKernel(raw.thread))) raw.reason = 'stale';
    }
    // A process keeps a signal until it is delivered. A probe acts on an interrupt soon, or never.
    if (!stub.hasProcess) this.strayInterrupts = Math.max(this.strayInterrupts - strayBefore, 0);
    return raw;
  }
}
