// The screen's commands on their way to the session. Each is echoed, and then runs at once, waits
// its turn, is asked about, or is dropped because it would take the program from an unseen stop.

import { deferred } from '../../base/pending.ts';
import type { EngineRecord, Session, StopReason } from '../../engine/index.ts';
import type { ConsolePane } from '../panes/console.ts';
import { Choice } from '../prompt/choice.ts';
import { plainPrompt } from '../text/wording.ts';
import { type Ending, LEAVE, leaveWaiting, questionBefore, YES } from './endings.ts';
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
  /** The processes whose end the user has agreed to. Any that they start go with them. */
  mayEnd?: Set<unknown>;
  /** The user has been told that it waits. */
  isAnnounced?: boolean;
}

/** The stops that the command before them asked for. */
const EXPECTED: StopReason[] = ['step', 'finish', 'unwound'];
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
  /** Each with the function that takes it out of the session's queue. */
  private readonly waiting = new Map<Order, () => void>();
  private readonly running = new Set<{ text: string; isQuiet: boolean }>();
  /** Whether the latest Ctrl-C stopped the program, as opposed to cancelling slow work. */
  private hasStoppedProgram = false;
  /** Of the block that is being typed. */
  private block = { runsAtEnd: false, resumes: false };
  private readonly knownStops = new WeakSet<object>();
  /** When the question was put. */
  private askedAt = this.typeAhead.now;

  constructor(private readonly host: CommandsHost) {}

  /** Whether all that is under way was given by keys whose results show in the panes. */
  get isQuiet(): boolean {
    return this.running.size > 0 && [...this.running].every(({ isQuiet }) => isQuiet);
  }

  private setsRunning(text: string): boolean {
    const effect = this.host.session.effectOf(text);
    return !!effect && effect !== 'quits';
  }

  /** Whether a command that lets the program run freely has been given, and has not yet ended. */
  get isRunningProgram(): boolean {
    const waiting = [...this.waiting.keys()].map((order) => ({ ...order, text: textOf(order) }));
    return [...waiting, ...this.running].some(
      ({ text, isQuiet }) => !isQuiet && this.setsRunning(text),
    );
  }

  /** It is running, or is stopped only while a breakpoint's actions or a script go on. */
  private get isProgramInMotion(): boolean {
    const { state } = this.host.session.status;
    return state === 'running' || [...this.running].some(({ text }) => this.setsRunning(text));
  }

  private get fate(): string {
    return this.host.session.status.isAnyLive ? 'stopped' : 'ended';
  }

  get hasWaiting(): boolean {
    return this.waiting.size > 0;
  }

  /** A key's command is no part of a block that is being typed. */
  private runsAtOnce({ line }: Order): boolean {
    const { session } = this.host;
    return typeof line === 'string' && session.status.openBlocks === 0 && session.runsAtOnce(line);
  }

  /** Gives whether the command was run. */
  async give(line: CommandLine, isQuiet: boolean, keystroke = this.keystroke): Promise<boolean> {
    const { session } = this.host;
    const order: Order = { line, isQuiet, keystroke: keystroke ?? this.typeAhead.now };
    for (;;) {
      if (this.dropIfOvertaken(order)) return false;
      if (this.questionFor(order) && !(await this.confirm(order))) return false;
      if (this.runsAtOnce(order)) {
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

  /** For a line from the prompt. If it opens or belongs to a block, the session has it on
   * return. */
  async giveTyped(line: string, keystroke = this.keystroke): Promise<boolean> {
    const { session, panes } = this.host;
    const { openBlocks } = session.status;
    if (openBlocks === 0) {
      this.block = { runsAtEnd: /^(if|while)\b/.test(line), resumes: false };
      return this.give(line, false, keystroke);
    }
    this.block.resumes ||= this.setsRunning(line);
    // The session runs a block by itself at its end, so it cannot be dropped any later than this.
    const isUnsafe =
      this.isProgramInMotion || this.typeAhead.isOvertaken(keystroke ?? this.typeAhead.now);
    if (
      openBlocks === 1 &&
      line === 'end' &&
      this.block.runsAtEnd &&
      this.block.resumes &&
      isUnsafe
    ) {
      session.abandonBlock();
      panes.Console.note('dropped the block: it resumes, and was typed while the program ran');
      return false;
    }
    const running = this.run({ line, isQuiet: false }, (text) => session.execute(text));
    if (session.status.openBlocks === 0 && session.status.isRunningLong)
      panes.Console.note(WAITS_FOR_STOP);
    await running;
    return true;
  }

  /** False if things have changed while it waited, and undefined if Ctrl-C took it off the
   * queue. */
  private async runInTurn(order: Order): Promise<boolean | undefined> {
    const withdrawn = deferred<false>();
    this.waiting.set(order, () => withdrawn.resolve(false));
    this.reviewWaiting();
    const timer = setTimeout(() => this.reviewWaiting(), ANNOUNCE_MS).unref();
    let isWithdrawn = false;
    const turn = this.host.session.inTurn(async (runNow) => {
      if (isWithdrawn) return false;
      this.waiting.delete(order);
      await reportsTaken();
      this.noteOutcome();
      if (this.isOvertaken(order) || this.questionFor(order)) return false;
      await this.host.frames.open();
      await this.run(order, runNow);
      return true;
    });
    const hasRun = await Promise.race([turn, withdrawn.promise]);
    isWithdrawn = true;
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

  /** Lets go the commands that need wait no longer. The others are echoed, with why they wait, once
   * that is long enough to notice. */
  reviewWaiting(): void {
    const { session, panes, isWorking } = this.host;
    const { isRunningLong } = session.status;
    if (!isRunningLong && !isWorking) return;
    const why = isRunningLong
      ? WAITS_FOR_STOP
      : 'waits for the command before it; Ctrl-C cancels both';
    for (const [order, withdraw] of this.waiting) {
      if (this.runsAtOnce(order)) withdraw();
      if (order.isAnnounced || order.isQuiet || this.runsAtOnce(order)) continue;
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
    return (
      !!effect && effect !== 'quits' && !order.mayEnd && this.typeAhead.isOvertaken(order.keystroke)
    );
  }

  private dropIfOvertaken(order: Order): boolean {
    if (!this.isOvertaken(order)) return false;
    this.tellOfDrop(order, `it was typed before the program ${this.fate}`);
    return true;
  }

  private tellOfDrop(order: Order, why: string): void {
    // What a key such as `n` would stand for by now is not what the user meant by it.
    const what = typeof order.line === 'string' ? order.line : 'a key that resumes';
    this.host.panes.Console.note(`dropped ${what}: ${why}`);
    this.host.changed();
  }

  private questionFor(order: Order): Ending | undefined {
    const ending = questionBefore(this.host.session, textOf(order));
    return ending?.processes.some(({ process }) => order.mayEnd?.has(process)) ? undefined : ending;
  }

  /** Asks first if the command would end a live program. Gives whether to go on with it. */
  private async confirm(order: Order): Promise<boolean> {
    const asked = this.questionFor(order);
    if (!asked) return true;
    if (this.choice) return false;
    const { changed } = this.host;
    this.askedAt = this.typeAhead.now;
    this.choice = new Choice(asked.question, asked.answers, changed);
    const key = await this.choice.chosen;
    this.choice = undefined;
    changed();
    if (key !== YES && key !== LEAVE) return false;
    order.mayEnd = new Set(asked.processes.map(({ process }) => process));
    // Its turn would not come while the program runs.
    if (this.isProgramInMotion && !this.runsAtOnce(order)) this.interrupt();
    return key === YES || this.leaveProgram();
  }

  /** Gives whether the program now waits for another debugger. */
  private async leaveProgram(): Promise<boolean> {
    const farewell = await leaveWaiting(this.host.session);
    this.farewell = farewell ?? '';
    return farewell !== undefined;
  }

  /** Ctrl-C. Commands that only look go on waiting if it stops the program. */
  interrupt(): void {
    this.hasStoppedProgram = this.isProgramInMotion;
    this.typeAhead.noteSurprise('interrupt');
    this.host.session.interrupt();
  }

  /** Notes the present stop, once. `start` expects the breakpoint that it plants. */
  private noteStop(): void {
    const { stop, isSeveral } = this.host.session.status;
    const [event] = stop?.events ?? [];
    if (!stop || !event || this.knownStops.has(stop)) return;
    this.knownStops.add(stop);
    // Turning to a process that was stopped for another's sake is no news, and Ctrl-C is noted.
    if (isSeveral && event.reason === 'interrupt') return;
    const isStarting = [...this.running].some(({ text }) => /^start\b/.test(text));
    const isAtMain = isStarting && /^tbreak \[\d+\] at main\b/.test(event.text);
    if (!EXPECTED.includes(event.reason) && !isAtMain) this.typeAhead.noteSurprise(event.reason);
  }

  take(record: EngineRecord): void {
    if (record.type === 'exit') this.typeAhead.noteSurprise('exit');
    if (record.type === 'stop') this.noteStop();
  }

  /** To be called between commands. A silent breakpoint's stop has no record; and a stop from which
   * a breakpoint's actions go on is no reason to withdraw a question. */
  noteOutcome(): void {
    this.noteStop();
    if (!this.choice || !this.typeAhead.isOvertaken(this.askedAt)) return;
    this.choice.cancel();
    this.host.notify(`the program has just ${this.fate}, so nothing was done`);
  }
}
