// The wire to a GDB stub.

import type { Duplex } from 'node:stream';
import type { Machine, Trap } from '../../arch/machine.ts';
import { hex } from '../../base/bytes.ts';
import { Channel } from '../../base/channel.ts';
import { LdbError, messageOf } from '../../base/errors.ts';
import { breathe, deferred } from '../../base/pending.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import type {
  Catches,
  EndEvent,
  Motion,
  Piece,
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
import { Contexts } from './contexts.ts';
import { doDebugRegistersFire } from './debug-registers.ts';
import { readStubFile, readStubLink } from './files.ts';
import { loadPieces } from './flash.ts';
import { drainEvents } from './leaving.ts';
import { Packets } from './packets.ts';
import { type CodeFinder, StubRegisters } from './registers.ts';
import { Runner } from './runner.ts';
import { FAULTS } from './signals.ts';
import { exitIn } from './stops.ts';
import { processOf, Stub } from './stub.ts';
import { Traps } from './traps.ts';
import { Watches } from './watches.ts';

const ENDED = 'the program has ended';
/** While a program is being let go, how often it is checked that the stub still answers. */
const RELEASE_CHECK_MS = 250;
/** For each kind of catchpoint, the feature that a stub must have. */
const CATCH_FEATURES = {
  fork: 'fork-events',
  vfork: 'vfork-events',
  exec: 'exec-events',
  syscall: 'QCatchSyscalls',
};

const noTerminal = (): Promise<never> =>
  Promise.reject(new LdbError("a stub does not offer the program's terminal"));

export class GdbWire implements Wire {
  readonly events = new Channel<WireEvent>();
  readonly traits: Traits = { canStep: true, isLinked: false, wasStarted: false, state: 'stopped' };
  readonly packets: Packets;
  private readonly stub: Stub;
  private readonly traps: Traps;
  private readonly watches: Watches;
  private readonly runner: Runner;
  private readonly registers: StubRegisters;
  private readonly contexts: Contexts;
  /** Threads whose register windows have been flushed to their stacks since they last ran. */
  private readonly settled = new Set<number>();
  private running: Promise<void> | undefined;
  private turn: Promise<unknown> = Promise.resolve();
  private debugRegistersFire: boolean | undefined;

  constructor(stream: Duplex, machine: Machine, findCode: CodeFinder) {
    const packets = new Packets(stream);
    this.packets = packets;
    this.stub = new Stub(packets, machine);
    this.traps = new Traps(this.stub);
    this.watches = new Watches(this.stub);
    this.runner = new Runner(this.stub, this.traps, this.watches, this.warn);
    this.registers = new StubRegisters(this.stub, this.runner, findCode);
    this.contexts = new Contexts(this.stub, this.registers, this.runner);
    packets.onOutput = (bytes) => this.events.send({ kind: 'output', bytes });
    packets.onUnasked = (reply) => {
      const exit = exitIn(reply);
      if (exit) this.end(exit);
    };
    // A last packet, such as the one that tells of an exit, is dealt with first.
    packets.onClosed = async (why) => {
      await breathe();
      await this.running;
      this.end(why === ENDED ? undefined : { kind: 'lost', why });
    };
  }

  private readonly warn = (text: string): void => this.events.send({ kind: 'warning', text });

  private end(event: EndEvent | undefined): void {
    if (event) this.events.send(event);
    this.events.close();
    this.packets.close(ENDED);
  }

  private announce(event: StopEvent): void {
    this.events.send({ ...event, registers: this.registers.trusted(event.registers) });
  }

  async open(): Promise<this> {
    const { stub, packets, runner, traits } = this;
    // Some stubs say nothing while their target runs.
    packets.onSilence = () => {
      packets.onSilence = () => {};
      runner.resumer.strayInterrupts++;
      packets.interrupt();
    };
    try {
      await stub.open();
      traits.canStep = !!stub.machine.stepsInHardware;
      traits.catchable = Object.entries(CATCH_FEATURES).flatMap(([kind, feature]) =>
        stub.has(feature) ? [kind] : [],
      );
      const first = await runner.first();
      traits.wasStarted = (await packets.ask('qAttached')) === '0';
      packets.onSilence = this.warn;
      this.announce(first);
      return this;
    } catch (error) {
      this.end(undefined);
      throw error;
    }
  }

  /** A stub hears nothing while the program runs, so the program is stopped for a moment. */
  private whenStopped<T>(work: () => Promise<T>): Promise<T> {
    if (!this.running) return this.serially(work);
    const result = deferred<T>();
    this.runner.queuedChanges.push(() => work().then(result.resolve, result.reject));
    this.runner.resumer.requestStop();
    return result.promise;
  }

  /** Most work takes several requests, between which no other may come. */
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
  libraries = () => this.whenStopped(() => this.stub.libraries());
  read = (address: bigint, length: number) =>
    this.whenStopped(() => this.traps.read(address, length));
  unplant = (address: bigint) => this.whenStopped(() => this.traps.remove(address));
  readRegisters = (thread: number, ...numbers: number[]) =>
    this.serially(() => this.settle(thread).then(() => this.registers.read(thread, ...numbers)));
  writeRegisters = (thread: number, values: RegisterValues) =>
    this.serially(() => this.registers.write(thread, values));
  save = (thread: number) =>
    this.serially(() => this.settle(thread).then(() => this.contexts.save(thread)));
  signal = async (thread: number, signal: number) =>
    this.runner.resumer.owed.replace(thread, signal);
  monitor = (command: string) => this.withBareTarget(() => this.stub.monitor(command));
  input = noTerminal;
  resize = noTerminal;
  wake = async (): Promise<void> => {};

  /** For work that may reset the target or replace its code, and so lose what is planted in it. */
  private withBareTarget<T>(work: () => Promise<T>): Promise<T> {
    return this.whenStopped(async () => {
      await this.traps.liftAll();
      await this.watches.turn('off');
      try {
        return await work();
      } finally {
        this.stub.forget();
        this.settled.clear();
        // It fails only if the work has ended the connection, which comes as an event.
        await this.watches.turn('on').catch(() => {});
      }
    });
  }

  load(pieces: Piece[]): Promise<void> {
    return this.withBareTarget(() => {
      this.traps.forget();
      this.watches.forget();
      this.runner.passed.clear();
      this.runner.resumer.owed.clear();
      return loadPieces(this.stub, pieces);
    });
  }

  /** A breakpoint that has to wait for a hardware one is kept, and `resume` refuses meanwhile. */
  async plant(address: bigint, purpose: Purpose, trap?: Trap): Promise<void> {
    const isIn = await this.whenStopped(() => this.traps.keep(address, purpose, trap));
    if (!isIn && (purpose === 'user' || purpose === 'hardware'))
      this.warn(
        `no hardware breakpoint is left for ${hex(address)}, ` +
          'so the program cannot run until one is deleted or disabled',
      );
  }

  /** Why the stub's watchpoints are not to be used, if they are not. */
  private async watchObstacle(): Promise<string | undefined> {
    const { stub, traps, runner, contexts } = this;
    const never = "the debug registers of the stub's machine never fire";
    if (this.debugRegistersFire === undefined) {
      this.debugRegistersFire = await doDebugRegistersFire(stub, traps, runner, contexts);
      if (this.debugRegistersFire === false) this.warn(`${never}, so ldb watches by steps`);
    }
    if (this.debugRegistersFire === undefined)
      return 'the thread has a system call or a signal to finish first';
    return this.debugRegistersFire ? undefined : never;
  }

  watch(spans: Span[]): Promise<WatchMethod> {
    return this.whenStopped(async () =>
      this.watches.replace(
        spans,
        spans.length > 0 ? await this.watchObstacle() : undefined,
        this.runner.policy.avoidsDebugRegisters,
      ),
    );
  }

  write(address: bigint, bytes: Uint8Array): Promise<void> {
    return this.serially(async () => {
      await this.traps.liftAll({ address, length: bytes.length });
      await this.stub.write(address, bytes);
      await this.watches.haveChanged();
    });
  }

  private async runToEvent(motion: Motion): Promise<StopEvent | EndEvent> {
    const event = await this.runner.run(motion);
    this.settled.clear();
    if (event.kind !== 'stop') return event;
    if (event.cause === 'interrupt') await this.registers.afterInterrupt(event.thread);
    await this.settle(event.thread, FAULTS.includes(event.signal.number));
    return { ...event, registers: await this.stub.registers.read(event.thread) };
  }

  resume(motion: Motion): Promise<void> {
    const { runner } = this;
    const lost = (error: unknown): EndEvent => ({ kind: 'lost', why: messageOf(error) });
    const ready = this.serially(() => runner.insertTraps(motion));
    this.running = this.serially(async () => {
      const event = await ready.then(
        () => this.runToEvent(motion).catch(lost),
        () => undefined, // the caller has the failure, and the program is still stopped
      );
      // What a command's program wrote just before comes by another pipe.
      if (event?.kind === 'exit') await breathe();
      if (event && event.kind !== 'stop') this.end(event);
      this.running = undefined;
      runner.interruptWanted = false;
      await runner.makeChanges();
      if (event?.kind === 'stop') this.announce(event);
    });
    return ready;
  }

  async interrupt(): Promise<void> {
    if (!this.running) return;
    if (this.packets.isOverdue) this.packets.giveUp();
    this.runner.interruptWanted = true;
    this.runner.resumer.requestStop();
  }

  async restore(context: number, how: 'returned' | 'unwound' | 'forget'): Promise<void> {
    if (how === 'forget') this.contexts.forget(context);
    else await this.serially(() => this.contexts.restore(context));
  }

  async setPolicy(policy: Policy): Promise<void> {
    this.runner.policy = policy;
    // The stub is told as the program is next resumed, so a running one is stopped for a moment.
    if (this.stub.has('QPassSignals')) await this.whenStopped(async () => {});
  }

  async setCatches(catches: Catches): Promise<void> {
    this.runner.catches = catches;
    if (!this.stub.has(CATCH_FEATURES.syscall)) return;
    const numbers = [...new Set(catches.systemCalls)].map((number) => `;${number.toString(16)}`);
    const listed = `QCatchSyscalls:${numbers.length > 0 ? 1 : 0}${numbers.join('')}`;
    const request = this.stub.fits(listed) ? listed : 'QCatchSyscalls:1';
    if ((await this.whenStopped(() => this.packets.ask(request))) !== 'OK')
      throw new LdbError('the stub will not catch system calls');
  }

  /** Leaves nothing of ldb's in the program. */
  private async tidy(): Promise<void> {
    const { stub, traps, runner } = this;
    await this.contexts.restoreAll();
    await runner.forks.settle();
    if (runner.catches.systemCalls.length > 0) await this.packets.ask('QCatchSyscalls:0');
    await traps.liftAll();
    if (stub.isTracer) await drainEvents(stub, runner, this.contexts);
    await this.watches.replace([]);
  }

  async release(how: 'kill' | 'detach' | 'wait'): Promise<void> {
    const { stub, packets, running } = this;
    const timer = setInterval(() => packets.isOverdue && packets.close(ENDED), RELEASE_CHECK_MS);
    try {
      await this.interrupt();
      await running;
      await this.serially(async () => {
        if (how === 'kill') return packets.tell('k');
        await this.tidy();
        const process = processOf(stub.threadId(stub.lastThread) ?? '');
        if (how !== 'detach') return;
        const reply = await packets.ask(process ? `D;${process}` : 'D');
        if (reply.startsWith('E')) this.warn('the stub says that it could not let the program go');
      });
    } finally {
      clearInterval(timer);
      this.end(undefined);
    }
  }
}
