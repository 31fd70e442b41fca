// The screen's commands on their way to the session. Each is echoed, and then runs at once, waits
// its turn, is asked about, or is dropped because it would take the program from an unseen stop.

import type { EngineRecord, Session } from '../../engine/index.ts';
import type { ConsolePane } from '../panes/console.ts';
import { Choice } from '../prompt/choice.ts';
import { plainPrompt } from '../text/wording.ts';
import { LEAVE, questionBefore, YES } from './endings.ts';
import { type Keystroke, TypeAhead } from './type-ahead.ts';

/** A function, for a command that depends on what the ones before it did. */
export type CommandLine = string | (() => string);

export interface CommandsHost {
  readonly session: Session;
  readonly panes: { Console: ConsolePane };
  readonly frames: { open(): Promise<void> };
  readonly isWorking: boolean;
  afterCommand(text: string, isQuiet: boolean): void;
  notify(text: string): void;
  changed(): void;
}

interface Order {
  line: CommandLine;
  isQuiet: boolean;
  keystroke: Keystroke;
  /** The process whose end the user has agreed to. */
  mayEnd?: unknown;
  /** The user has been told that it waits. */
  isAnnounced?: boolean;
}

/** By then, the work that a command waits for has lasted long enough to mention. */
const ANNOUNCE_MS = 400;
const WAITS_FOR_STOP = 'waits until the program stops; Ctrl-C stops it';

const textOf = ({ line }: Pick<Order, 'line'>): string =>
  typeof line === 'string' ? line : line();

/** Reports reach the screen a moment after the command that made them has ended. */
const reportsTaken = (): Promise<void> => new Promise((resolve) => process.nextTick(resolve));

export class Commands {
  readonly typeAhead = new TypeAhead();
  /** The key that is being dealt with, on whose behalf commands are given. */
  keystroke: Keystroke | undefined;
  choice: Choice | undefined;
  /** What to print once the screen is gone. */
  farewell = '';
  private readonly waiting = new Set<Order>();
  private readonly running = new Set<{ text: string; isQuiet: boolean }>();
  /** Whether the latest Ctrl-C stopped the program, as opposed to cancelling slow work. */
  private hasStoppedProgram = false;
  private lastStop: unknown;

  constructor(private readonly host: CommandsHost) {}

  /** Whether all that is under way was given by keys whose results show in the panes. */
  get isQuiet(): boolean {
    return this.running.size > 0 && [...this.running].every(({ isQuiet }) => isQuiet);
  }

  /** Whether a command that lets the program run freely is under way, if only in starting it. */
  get isRunningProgram(): boolean {
    const given = [...this.waiting].map((order) => ({ ...order, text: textOf(order) }));
    const effects = [...given, ...this.running].map(
      ({ text, isQuiet }) => !isQuiet && this.host.session.effectOf(text),
    );
    return effects.includes('resumes') || effects.includes('replaces');
  }

  /** Gives whether the command was run. */
  async give(line: CommandLine, isQuiet: boolean, keystroke = this.keystroke): Promise<boolean> {
    const { session } = this.host;
    const order: Order = { line, isQuiet, keystroke: keystroke ?? this.typeAhead.now };
    for (;;) {
      if (this.dropIfOvertaken(order)) return false;
      if (this.questionFor(order) && !(await this.confirm(order))) return false;
      // A key's command is no part of a block that is being typed.
      if (typeof line === 'string' && session.status.openBlocks === 0 && session.runsAtOnce(line)) {
        await this.run(order, (text) => session.execute(text));
        return true;
      }
      const hasRun = await this.runInTurn(order);
      if (hasRun) return true;
      if (hasRun === undefined && !this.hasStoppedProgram) {
        this.tellOfDrop(order, 'Ctrl-C cancelled the work before it');
        return false;
      }
    }
  }

  /** For a line from the prompt. If it opens or belongs to a block, the session has it on return. */
  async giveTyped(line: string, keystroke = this.keystroke): Promise<boolean> {
    const { session, panes } = this.host;
    if (session.status.openBlocks === 0) return this.give(line, false, keystroke);
    const running = this.run({ line, isQuiet: false }, (text) => session.execute(text));
    if (session.status.openBlocks === 0 && session.status.isRunningLong)
      panes.Console.note(WAITS_FOR_STOP);
    await running;
    return true;
  }

  /** False if things have changed while it waited, and undefined if Ctrl-C took it off the queue. */
  private async runInTurn(order: Order): Promise<boolean | undefined> {
    this.waiting.add(order);
    this.announceWaiting();
    const timer = setTimeout(() => this.announceWaiting(), ANNOUNCE_MS).unref();
    const hasRun = await this.host.session.inTurn(async (runNow) => {
      this.waiting.delete(order);
      await reportsTaken();
      if (this.isOvertaken(order) || this.questionFor(order)) return false;
      await this.host.frames.open();
      await this.run(order, runNow);
      return true;
    });
    clearTimeout(timer);
    this.waiting.delete(order);
    return hasRun;
  }

  private async run(
    order: Pick<Order, 'line' | 'isQuiet'>,
    give: (text: string) => Promise<unknown>,
  ): Promise<void> {
    const { session, panes } = this.host;
    const entry = { text: textOf(order), isQuiet: order.isQuiet };
    const isQuestion = !session.effectOf(entry.text);
    if (entry.isQuiet) panes.Console.shrink();
    else panes.Console.echo(plainPrompt(session.status), entry.text, isQuestion);
    this.running.add(entry);
    await give(entry.text);
    await reportsTaken();
    this.running.delete(entry);
    this.host.afterCommand(entry.text, entry.isQuiet);
  }

  /** Echoes the commands that are held up for long enough to notice, and says why they are. */
  announceWaiting(): void {
    const { session, panes, isWorking } = this.host;
    const { isRunningLong } = session.status;
    if (!isRunningLong && !isWorking) return;
    const why = isRunningLong
      ? WAITS_FOR_STOP
      : 'waits for the command before it; Ctrl-C cancels both';
    for (const order of this.waiting) {
      if (order.isAnnounced || order.isQuiet) continue;
      order.isAnnounced = true;
      const text = textOf(order);
      const isDoomed = isRunningLong && session.effectOf(text);
      panes.Console.echo(plainPrompt(session.status), text, false);
      panes.Console.note(isDoomed ? 'waits, and is dropped unless a step ends first' : why);
      this.host.changed();
    }
  }

  private isOvertaken(order: Order): boolean {
    const effect = this.host.session.effectOf(textOf(order));
    return !!effect && effect !== 'quits' && this.typeAhead.isOvertaken(order.keystroke);
  }

  private dropIfOvertaken(order: Order): boolean {
    if (!this.isOvertaken(order)) return false;
    const what = this.host.session.status.process ? 'stopped' : 'ended';
    this.tellOfDrop(order, `it was typed before the program ${what}`);
    return true;
  }

  private tellOfDrop(order: Order, why: string): void {
    // What a key such as `n` would stand for by now is not what the user meant by it.
    const what = typeof order.line === 'string' ? order.line : 'a key that resumes';
    this.host.panes.Console.note(`dropped ${what}: ${why}`);
    this.host.changed();
  }

  private questionFor(order: Order): ReturnType<typeof questionBefore> {
    const { session } = this.host;
    if (order.mayEnd === session.status.process) return undefined;
    return questionBefore(session, textOf(order));
  }

  /** Asks first if the command would end a live program. Gives whether to go on with it. */
  private async confirm(order: Order): Promise<boolean> {
    const asked = this.questionFor(order);
    if (!asked) return true;
    if (this.choice) return false;
    const { session, changed } = this.host;
    const { process } = session.status;
    this.choice = new Choice(asked.question, asked.answers, changed);
    const key = await this.choice.chosen;
    this.choice = undefined;
    changed();
    if (key === LEAVE) return this.leaveProgram();
    if (key !== YES) return false;
    order.mayEnd = process;
    // Its turn would not come while the program runs.
    if (session.status.isRunningLong && !session.runsAtOnce(textOf(order))) {
      await this.run({ ...order, line: process?.wasStarted ? 'kill' : 'detach' }, (text) =>
        session.execute(text),
      );
    }
    order.keystroke = this.typeAhead.now;
    return true;
  }

  /** Gives whether the program now waits for another debugger. */
  private async leaveProgram(): Promise<boolean> {
    const { session } = this.host;
    const { name, process } = session.status;
    const how = process?.address ? `ldb --connect ${process.address}` : 'ldb resume';
    const hasLeft = await session.execute('disc wait');
    if (hasLeft) this.farewell = `${name} (process ${process?.pid}) waits; ${how} takes it up`;
    return hasLeft;
  }

  /** Ctrl-C. Commands that only look go on waiting if it stops the program. */
  interrupt(): void {
    const { session } = this.host;
    this.hasStoppedProgram = session.status.state === 'running';
    this.typeAhead.noteSurprise('interrupt');
    session.interrupt();
  }

  /** Takes note of a stop, or of the program's end. */
  take(record: EngineRecord): void {
    if (record.type !== 'stop' && record.type !== 'exit') return;
    const { stop } = this.host.session.status;
    const isToldAgain = !!stop && stop === this.lastStop;
    this.lastStop = stop;
    const isStarting = [...this.running].some(({ text }) => /^start\b/.test(text));
    if (isToldAgain || !TypeAhead.isSurprise(record, isStarting)) return;
    this.typeAhead.noteSurprise(record.type === 'stop' ? record.reason : 'exit');
    if (!this.choice) return;
    this.choice.cancel();
    this.host.notify(`the program has just ${stop ? 'stopped' : 'ended'}, so nothing was done`);
  }
}
