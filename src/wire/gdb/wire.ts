// The wire to a GDB stub.

import type { Duplex } from 'node:stream';
import type { Machine } from '../../arch/machine.ts';
import { Channel } from '../../base/channel.ts';
import { LdbError, messageOf } from '../../base/errors.ts';
import { deferred } from '../../base/pending.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import type {
  EndEvent,
  Motion,
  Policy,
  Purpose,
  Span,
  StopEvent,
  SystemQueries,
  Traits,
  WatchMethod,
  Wire,
  WireEvent,
} from '../wire.ts';
import { readStubFile, readStubLink } from './files.ts';
import { Packets } from './packets.ts';
import { Points } from './points.ts';
import { type CodeFinder, StubRegisters } from './registers.ts';
import { Runner, toGdb } from './runner.ts';
import { Stub } from './stub.ts';

const ENDED = 'the program has ended';
/** SIGILL, SIGBUS, SIGFPE and SIGSEGV. */
const FAULTS = [4, 7, 8, 11];
const ANSWER_MS = 10_000;

const noTerminal = (): Promise<never> =>
  Promise.reject(new LdbError("a stub does not offer the program's terminal"));

export class GdbWire implements Wire {
  readonly events = new Channel<WireEvent>();
  readonly traits: Traits = { canStep: true, isLinked: false, wasStarted: false, state: 'stopped' };
  readonly packets: Packets;
  private readonly stub: Stub;
  private readonly points: Points;
  private readonly runner: Runner;
  private readonly registers: StubRegisters;
  /** Threads whose register windows have been flushed to their stacks since they last ran. */
  private readonly settled = new Set<number>();
  private running: Promise<void> | undefined;
  private turn: Promise<unknown> = Promise.resolve();
  private readonly contexts: {
    thread: number;
    registers: RegisterValues;
    owed: number;
    passed: bigint | undefined;
  }[] = [];

  constructor(
    stream: Duplex,
    private readonly machine: Machine,
    findCode: CodeFinder,
  ) {
    this.packets = new Packets(stream);
    this.stub = new Stub(this.packets, machine);
    this.points = new Points(this.stub);
    this.runner = new Runner(this.stub, this.points);
    this.registers = new StubRegisters(this.stub, this.runner, findCode);
    this.packets.onOutput = (bytes) => this.events.send({ kind: 'output', bytes });
    // A last packet, such as the one that tells of an exit, is dealt with first.
    this.packets.onClosed = (why) =>
      setImmediate(() => this.end(why === ENDED ? undefined : { kind: 'lost', why }));
  }

  private end(event: EndEvent | undefined): void {
    if (event) this.events.send(event);
    this.events.close();
    this.packets.close(ENDED);
  }

  private announce(event: StopEvent | EndEvent): void {
    this.running = undefined;
    if (event.kind === 'stop')
      this.events.send({ ...event, registers: this.registers.trusted(event.registers) });
    else this.end(event);
  }

  async open(): Promise<this> {
    const timer = setTimeout(
      () => this.packets.close('it does not answer as a GDB stub'),
      ANSWER_MS,
    );
    try {
      await this.stub.open();
      this.traits.canStep = !!this.machine.stepsInHardware;
      this.traits.wasStarted = (await this.packets.ask('qAttached')) === '0';
      this.announce(await this.runner.first());
      return this;
    } catch (error) {
      this.end(undefined);
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  /** A stub hears nothing while the program runs, so the program is stopped for a moment. */
  private whenStopped<T>(work: () => Promise<T>): Promise<T> {
    if (!this.running) return this.serially(work);
    const result = deferred<T>();
    const { queuedChanges } = this.runner;
    queuedChanges.push(() => work().then(result.resolve, result.reject));
    if (queuedChanges.length === 1) this.packets.interrupt();
    void this.running.then(() => result.reject(new LdbError(ENDED)));
    return result.promise;
  }

  /** Getting at registers can take several requests, between which no other may come. */
  private serially<T>(work: () => Promise<T>): Promise<T> {
    const done = this.turn.then(work);
    this.turn = done.catch(() => {}); // the caller has the failure; the queue goes on
    return done;
  }

  private async settle(thread: number, hasFaulted = false): Promise<void> {
    if (!this.settled.has(thread)) await this.registers.settle(thread, hasFaulted);
    this.settled.add(thread);
  }

  readonly system: SystemQueries = {
    signalInfo: (thread) => this.whenStopped(() => this.stub.signalInfo(thread)),
    readFile: (...what) => this.whenStopped(() => readStubFile(this.packets, ...what)),
    readLink: (path) => this.whenStopped(() => readStubLink(this.packets, path)),
  };

  describe = () => this.whenStopped(() => this.stub.identity());
  threads = () => this.whenStopped(() => this.stub.threads());
  monitor = (command: string) => this.whenStopped(() => this.stub.monitor(command));
  libraries = () => this.whenStopped(() => this.stub.libraries());
  read = (address: bigint, length: number) =>
    this.whenStopped(() => this.points.read(address, length));
  plant = (address: bigint, purpose: Purpose) =>
    this.whenStopped(() => this.points.keep(address, purpose === 'hardware'));
  unplant = (address: bigint) => this.whenStopped(() => this.points.remove(address));
  watch = (spans: Span[]): Promise<WatchMethod> => this.whenStopped(() => this.points.watch(spans));
  readRegisters = (thread: number, ...numbers: number[]) =>
    this.serially(() => this.settle(thread).then(() => this.registers.read(thread, ...numbers)));
  writeRegisters = (thread: number, values: RegisterValues) =>
    this.serially(() => this.registers.write(thread, values));
  input = noTerminal;
  resize = noTerminal;
  wake = async (): Promise<void> => {};

  async write(address: bigint, bytes: Uint8Array): Promise<void> {
    await this.serially(() =>
      this.stub.write(address, bytes).then(() => this.points.haveChanged()),
    );
  }

  async resume(motion: Motion): Promise<void> {
    const lost = (error: unknown): EndEvent => ({ kind: 'lost', why: messageOf(error) });
    const run = async (): Promise<StopEvent | EndEvent> => {
      const event = await this.runner.run(motion);
      this.settled.clear();
      if (event.kind !== 'stop') return event;
      await this.settle(event.thread, FAULTS.includes(event.signal.number));
      return { ...event, registers: await this.stub.registers.read(event.thread) };
    };
    this.running = this.serially(run)
      .catch(lost)
      .then((event) => this.announce(event));
  }

  async interrupt(): Promise<void> {
    if (!this.running || this.runner.interruptWanted) return;
    this.runner.interruptWanted = true;
    this.packets.interrupt();
  }

  async save(thread: number): Promise<number> {
    const { owed, passed } = this.runner;
    const numbers = this.machine.registers.map(({ number }) => number);
    const registers = await this.readRegisters(thread, ...numbers);
    const context = this.contexts.push({
      thread,
      registers,
      owed: owed.get(thread) ?? 0,
      passed: passed.get(thread),
    });
    owed.delete(thread);
    passed.delete(thread);
    return context;
  }

  async restore(context: number, how: 'returned' | 'unwound' | 'forget'): Promise<void> {
    const saved = this.contexts[context - 1];
    delete this.contexts[context - 1];
    if (!saved || how === 'forget') return;
    await this.writeRegisters(saved.thread, saved.registers);
    await this.signal(saved.thread, saved.owed);
    if (saved.passed !== undefined) this.runner.passed.set(saved.thread, saved.passed);
  }

  async signal(thread: number, signal: number): Promise<void> {
    if (signal) this.runner.owed.set(thread, signal);
    else this.runner.owed.delete(thread);
  }

  async setPolicy(policy: Policy): Promise<void> {
    this.runner.policy = policy;
    const passed = policy.quiet
      .filter((signal) => !policy.discarded.includes(signal))
      .map((signal) => toGdb(signal).toString(16));
    if (this.stub.has('QPassSignals') && this.traits.canStep)
      await this.whenStopped(() => this.packets.ask(`QPassSignals:${passed.join(';')}`));
  }

  async release(how: 'kill' | 'detach' | 'wait'): Promise<void> {
    const { running } = this;
    await this.interrupt();
    await running;
    try {
      if (how === 'kill') await this.packets.tell('k');
      else {
        for (let context = this.contexts.length; context > 0; context--)
          await this.restore(context, 'unwound');
        await this.points.clear();
        if (how === 'detach') await this.packets.ask('D');
      }
    } finally {
      this.end(undefined);
    }
  }
}
