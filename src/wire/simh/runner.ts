// Carrying out a motion under SIMH. The machine runs in slices, between which ldb passes on its
// output, feeds its keyboard, and looks for an interrupt.

import type { Machine } from '../../arch/machine.ts';
import type { Board, Fault, Simulator } from '../../arch/simulator.ts';
import { fromInteger, hex, sameBytes } from '../../base/bytes.ts';
import { FormatError } from '../../base/errors.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import type { EndEvent, Motion, Span, StopEvent } from '../wire.ts';
import { digits, type SimhConsole, valuesIn } from './console.ts';
import type { Terminal } from './terminal.ts';

const SIGSEGV = 11;

/** In instructions. The long one takes some hundredths of a second. The short one is for a program
 * that is reading its keyboard, which gets a byte each time. */
const LONG_SLICE = 1 << 19;
const SHORT_SLICE = 1 << 8;

/** What the program wrote, and then why SIMH stopped. Some instructions take several lines. */
const STOP_MESSAGE = /^(.*)\n([^\n]+), PC: [\dA-F]+ \(/s;

export interface BareProgram {
  machine: Machine;
  simulator: Simulator;
  board: Board;
  /** Whether the program's file has these instructions at an address. */
  hasCode(address: bigint, code: Uint8Array): boolean;
}

export class Runner {
  /** SIMH keeps these itself, so the program's code is never changed. */
  readonly traps = new Set<bigint>();
  /** Where the processor has reported a trap, and so may pass it. */
  passed: bigint | undefined;
  interruptWanted = false;
  private watched: (Span & { seen: Uint8Array })[] = [];
  private readonly names: string[];
  private state: bigint[] = [];
  private serial = 0;
  private slice = SHORT_SLICE;

  constructor(
    private readonly simh: SimhConsole,
    private readonly program: BareProgram,
    private readonly terminal: Terminal,
    private readonly warn: (text: string) => void,
  ) {
    this.names = [
      ...program.machine.registers.map(({ name }) => name),
      ...program.simulator.hidden,
    ];
  }

  private readonly register = (name: string): bigint => this.state[this.names.indexOf(name)] ?? 0n;

  private numbered(number: number): bigint {
    return this.state[this.program.machine.registers.findIndex((r) => r.number === number)] ?? 0n;
  }

  private get pc(): bigint {
    return this.numbered(this.program.machine.pc);
  }

  /** As they were at the last stop or `refresh`. */
  get registers(): RegisterValues {
    const { registers, littleEndian } = this.program.machine;
    return new Map(
      registers.map(({ name, number, size }) => [
        number,
        fromInteger(this.register(name), size, littleEndian),
      ]),
    );
  }

  async refresh(): Promise<void> {
    this.state = await this.simh.examine(this.names.join());
  }

  async watch(spans: Span[]): Promise<void> {
    this.watched = spans.map((span) => ({ ...span, seen: new Uint8Array() }));
    await this.haveChanged();
  }

  /** Whether any watched byte has changed since the last call. */
  async haveChanged(): Promise<boolean> {
    const changes = this.watched.map(async (span) => {
      const before = span.seen;
      span.seen = await this.simh.read(span.address, span.length);
      return !sameBytes(before, span.seen);
    });
    return (await Promise.all(changes)).includes(true);
  }

  /** Runs up to `count` instructions, the first of them in spite of any trap. SIMH would pass a
   * trap by itself, but then also passes it when a loop of one instruction comes back to it. */
  private async execute(count: number): Promise<{ reason: string; changed: boolean }> {
    const { simh, pc } = this;
    const isLifted = this.traps.has(pc) && !this.program.simulator.isExceptionDue(this.register);
    const commands = isLifted
      ? [`nobreak ${digits(pc)}`, 'step 1', `break ${digits(pc)}`]
      : [`step ${count}`];
    const [answer, state, changed] = await Promise.all([
      simh.ask(commands),
      simh.ask([`examine ${this.names.join()}`]),
      this.haveChanged(),
    ]);
    const [, output = '', reason] = STOP_MESSAGE.exec(answer) ?? [];
    if (!reason) throw new FormatError(`SIMH said "${answer.trim().slice(-60)}" at a stop`);
    this.state = valuesIn(state);
    this.terminal.write(Buffer.from(output, 'latin1'));
    return { reason, changed };
  }

  stop(cause: StopEvent['cause'], changed = false, fault?: Fault): StopEvent {
    this.passed = ['trap', 'step', 'watch'].includes(cause) ? this.pc : undefined;
    this.interruptWanted = false;
    const signal = { number: fault?.signal ?? 0, code: 0, address: 0n, cause: fault?.cause };
    const { registers } = this;
    return { kind: 'stop', serial: ++this.serial, cause, thread: 1, signal, changed, registers };
  }

  /** Only a halt in the program's own code is its exit. Cleared memory is full of halts too.
   * Undefined if an exception is to come first. */
  private async halted(changed: boolean): Promise<StopEvent | EndEvent | undefined> {
    const { simulator, board, hasCode } = this.program;
    const address = this.pc - BigInt(simulator.halt.code.length);
    const isOwn = hasCode(address, simulator.halt.code);
    if (isOwn && !simulator.isExceptionDue(this.register)) {
      // A byte written just before the halt comes out only when the processor goes on.
      await this.simh.run(`deposit pc ${digits(address)}`);
      await this.execute(1);
      const problem = simulator.unreported(this.register);
      if (problem) this.warn(`the program has halted, but ${problem}`);
      return { kind: 'exit', code: Number(this.numbered(simulator.halt.status) & 255n), signal: 0 };
    }
    const fault = isOwn ? undefined : await board.faultAt(this.simh, address);
    if (!fault) await this.simh.run(`deposit pc ${digits(address)}`);
    await this.refresh();
    if (isOwn) return undefined;
    const cause = `it ran into zeros at ${hex(address)}`;
    return this.stop('signal', changed, fault ?? { signal: SIGSEGV, cause });
  }

  /** How many instructions to run next. Slices shorten while the program takes its input. */
  private async nextSlice(): Promise<number> {
    // At a trap, the keyboard's interrupt would come first, and the trap be hit again after it.
    const byte = this.traps.has(this.pc) ? undefined : this.terminal.peek();
    const isTaken = byte !== undefined && (await this.program.simulator.type(this.simh, byte));
    if (isTaken) {
      this.terminal.take();
      await this.refresh();
    }
    this.slice = isTaken ? SHORT_SLICE : Math.min(this.slice * 4, LONG_SLICE);
    return this.slice;
  }

  async run({ step }: Motion): Promise<StopEvent | EndEvent> {
    const isDue = (): boolean => this.program.simulator.isExceptionDue(this.register);
    if (!step && this.traps.has(this.pc) && this.passed !== this.pc) return this.stop('trap');
    let hasChanged = false;
    for (let left = step?.limit ?? 0; ; ) {
      const slice = await this.nextSlice();
      const isSingle = !!step || this.watched.length > 0 || isDue();
      const { reason, changed } = await this.execute(isSingle ? 1 : slice);
      hasChanged ||= changed;
      const end = reason.startsWith('HALT') && (await this.halted(hasChanged));
      if (end) return end;
      if (!/^(HALT|Step expired|Breakpoint)/.test(reason))
        return this.stop('signal', hasChanged, { signal: SIGSEGV, cause: `SIMH says "${reason}"` });
      // No stop comes between an instruction and its exception, which a call would then get.
      if (isDue()) continue;
      const { pc } = this;
      if (hasChanged) return this.stop('watch', true);
      if (step && (--left <= 0 || pc < step.low || pc >= step.high)) return this.stop('step');
      if (this.traps.has(pc)) return this.stop(step ? 'step' : 'trap');
      if (this.interruptWanted) return this.stop('interrupt');
    }
  }
}
