// The wire to a bare program under SIMH. Nothing of ldb's is in the program.

import { hex, toUnsigned } from '../../base/bytes.ts';
import { Channel } from '../../base/channel.ts';
import { LdbError, messageOf } from '../../base/errors.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import type { Launch } from '../nub/tracer.ts';
import type {
  EndEvent,
  Motion,
  Policy,
  Span,
  StopEvent,
  SystemQueries,
  Traits,
  WatchMethod,
  Wire,
  WireEvent,
} from '../wire.ts';
import { digits, type SimhConsole } from './console.ts';
import { type BareProgram, Runner } from './runner.ts';
import { Terminal } from './terminal.ts';

/** No program can run here. With a breakpoint always set, SIMH forgets each that it has passed. */
const IDLE_BREAKPOINT = 'break ffffffff';

export interface Image {
  segments: { address: bigint; bytes: Uint8Array }[];
  entry: bigint;
  /** It starts in a function that was written to be called. */
  expectsFrame: boolean;
}

interface Context {
  registers: RegisterValues;
  owed: number;
  passed: bigint | undefined;
}

export class SimhWire implements Wire {
  readonly events = new Channel<WireEvent>();
  readonly traits: Traits;
  readonly system: SystemQueries = { signalInfo: async () => undefined };
  private readonly terminal: Terminal;
  private readonly runner: Runner;
  private readonly contexts: (Context | undefined)[] = [];
  private policy: Policy = { quiet: [], discarded: [], followChild: false };
  /** The signal that the program is to get. It has no handlers, so that is the end of it. */
  private owed = 0;
  private isRunning = false;
  private hasEnded = false;

  constructor(
    private readonly simh: SimhConsole,
    private readonly program: BareProgram,
    private readonly launch: Launch,
  ) {
    const { spare } = program.board;
    this.traits = {
      canStep: true,
      isLinked: false,
      wasStarted: true,
      state: 'stopped',
      spare,
      isCaptive: true,
    };
    this.terminal = new Terminal(launch, (bytes) => this.events.send({ kind: 'output', bytes }));
    const warn = (text: string): void => this.events.send({ kind: 'warning', text });
    this.runner = new Runner(simh, program, this.terminal, warn);
    void simh.closed.then(() => this.end({ kind: 'lost', why: 'SIMH has ended' }));
  }

  /** Loads the program, and leaves it stopped at its first instruction. */
  async open({ segments, entry, expectsFrame }: Image): Promise<this> {
    const { simh, program, runner } = this;
    await simh.run(...program.board.setup, IDLE_BREAKPOINT, `deposit pc ${digits(entry)}`);
    if (expectsFrame) await simh.run(...program.board.firstFrame);
    for (const { address, bytes } of segments) await simh.write(address, bytes);
    await runner.refresh();
    this.events.send(runner.stop('interrupt'));
    return this;
  }

  private async end(event?: EndEvent): Promise<void> {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.terminal.close();
    await this.simh.close();
    if (event) this.events.send(event);
    this.events.close();
  }

  describe = async () => {
    return { pid: this.simh.pid, path: this.launch.path, auxiliaryVector: new Uint8Array() };
  };
  threads = async () => [{ number: 1, systemId: this.simh.pid, name: '' }];
  read = (address: bigint, length: number) => this.simh.read(address, length);
  readRegisters = async () => this.runner.registers;
  input = async (bytes: Uint8Array) => this.terminal.type(bytes);
  resize = async (): Promise<void> => {};
  wake = async (): Promise<void> => {};

  async write(address: bigint, bytes: Uint8Array): Promise<void> {
    const there = await this.read(address, bytes.length);
    if (there.length < bytes.length)
      throw new LdbError(`there is no memory at ${hex(address + BigInt(there.length))}`);
    await this.simh.write(address, bytes);
    await this.runner.haveChanged(); // the user's own change is none of the program's
  }

  async writeRegisters(_thread: number, values: RegisterValues): Promise<void> {
    const { registers, littleEndian } = this.program.machine;
    const commands = registers.flatMap(({ name, number }) => {
      const bytes = values.get(number);
      return bytes ? `deposit ${name} ${digits(toUnsigned(bytes, littleEndian))}` : [];
    });
    await Promise.all([this.simh.run(...commands), this.runner.refresh()]);
  }

  /** The order to run may follow at once, so the trap is set before anything is waited for. */
  async plant(address: bigint): Promise<void> {
    this.runner.traps.add(address);
    const set = this.simh.ask([`break ${digits(address)}`]);
    const [code] = await Promise.all([this.read(address, 1), set]);
    if (code.length > 0) return;
    await this.unplant(address);
    throw new LdbError(`there is no code at ${hex(address)}`);
  }

  async unplant(address: bigint): Promise<void> {
    if (this.runner.traps.delete(address)) await this.simh.ask([`nobreak ${digits(address)}`]);
  }

  async watch(spans: Span[]): Promise<WatchMethod> {
    if (spans.some(({ withReads }) => withReads))
      throw new LdbError('ldb cannot watch reads under SIMH; watch stops at changes');
    await this.runner.watch(spans);
    return spans.length > 0 ? 'steps' : 'nothing';
  }

  private announce(event: StopEvent | EndEvent): void {
    this.isRunning = false;
    if (event.kind !== 'stop') return void this.end(event);
    const { number } = event.signal;
    this.owed = this.policy.discarded.includes(number) ? 0 : number;
    this.events.send(event);
  }

  async resume(motion: Motion): Promise<void> {
    if (this.owed) return this.end({ kind: 'exit', code: 0, signal: this.owed });
    this.isRunning = true;
    void this.runner
      .run(motion)
      .catch((error: unknown): EndEvent => ({ kind: 'lost', why: messageOf(error) }))
      .then((event) => this.announce(event));
  }

  async interrupt(): Promise<void> {
    if (this.isRunning) this.runner.interruptWanted = true;
  }

  async save(): Promise<number> {
    const { registers, passed } = this.runner;
    const context = this.contexts.push({ registers, owed: this.owed, passed });
    this.owed = 0;
    this.runner.passed = undefined;
    return context;
  }

  async restore(context: number, how: 'returned' | 'unwound' | 'forget'): Promise<void> {
    const saved = this.contexts[context - 1];
    this.contexts[context - 1] = undefined;
    if (!saved || how === 'forget') return;
    this.owed = saved.owed;
    this.runner.passed = saved.passed;
    await this.writeRegisters(1, saved.registers);
  }

  async signal(_thread: number, signal: number): Promise<void> {
    if (signal && signal !== this.owed)
      throw new LdbError('a program with no operating system cannot be sent a signal');
    this.owed = signal;
  }

  async setPolicy(policy: Policy): Promise<void> {
    this.policy = policy;
  }

  /** SIMH runs only while ldb tells it to, so the program ends however it is released. */
  release(): Promise<void> {
    return this.end();
  }
}
