// A session: one debugger, and the one object that a front end holds. Commands go in, reports come
// out, and views show the program without changing it.

import { attempt, LdbError } from '../base/errors.ts';
import type { CommandNeeds } from './commands/command.ts';
import { type Completions, completions } from './commands/completion.ts';
import { type Effect, effectOf } from './commands/effects.ts';
import { amend, plant, type Subject, type Terms, unplant } from './commands/planting.ts';
import { openTarget, type TargetChoice } from './lifecycle/opening.ts';
import { buildParts, type Parts } from './parts.ts';
import type { Source } from './records/records.ts';
import type { Change } from './records/reporter.ts';
import type { Report } from './records/reports.ts';
import type { TerminalLender } from './scripts/shell.ts';
import type { SessionOptions } from './settings/options.ts';
import { Status } from './views/status.ts';
import { type Views, viewsOf } from './views/views.ts';

/** How long closing waits for an attachment that is under way, which a dead link may hold up. */
const ARRIVAL_LIMIT_MS = 10_000;

const pause = (ms: number): Promise<void> => new Promise((done) => setTimeout(done, ms).unref());

/** Runs a command from within work that already has its turn. It is never part of a block. */
export type RunNow = (line: string) => Promise<boolean>;

export class Session {
  /** What is known without asking the program, and so can be read at any time. */
  readonly status: Status;
  /** What takes a look at the program. Use these within `inTurn`. */
  readonly views: Views;
  private closing: Promise<void> | undefined;

  /** Only a checker that looks inside the engine gives `parts`. */
  constructor(
    readonly options: SessionOptions = {},
    private readonly parts: Parts = buildParts(options),
  ) {
    this.status = new Status(parts);
    this.views = viewsOf(parts);
  }

  /** Loads a program, and attaches, connects or reads a core as asked. Gives whether a program
   * that `staysStopped` had been running. */
  async open(choice: TargetChoice): Promise<boolean> {
    const { queue, dispatcher } = this.parts;
    const wasRunning = await openTarget(this.parts.group.current, choice);
    if (!choice.staysStopped) void queue.enqueue(() => dispatcher.actOnStop());
    return wasRunning;
  }

  /** Starts the program afresh, with its whole job or tree of processes, and leaves it stopped
   * before it has done anything, without a word. */
  start(): Promise<void> {
    const { family, group } = this.parts;
    return family.start(family.firstOf(group.current));
  }

  /** For the next start. A variable with no value is taken out of the environment. */
  prepareRun(args: string[], environment: Map<string, string | undefined>): void {
    const { family, group, settings } = this.parts;
    family.firstOf(group.current).debuggee.arguments = args;
    for (const [name, value] of environment) {
      if (value === undefined) settings.environment.delete(name);
      else settings.environment.set(name, value);
    }
  }

  /** Makes a breakpoint, without a word, and gives its number. Use this and the next two within
   * `inTurn`, or while the program has been running long. */
  plant(subject: Subject, terms: Terms): Promise<number> {
    const { group } = this.parts;
    return plant(subject.process ? group.numbered(subject.process) : group.current, subject, terms);
  }

  amend(id: number, terms: Terms): Promise<void> {
    return amend(this.parts.group.current, id, terms);
  }

  unplant(ids: number[]): Promise<void> {
    return unplant(this.parts.group.current, ids);
  }

  /** The views of one process, whichever is current. */
  viewsOf(process: number): Views {
    return viewsOf(this.parts.group.numbered(process));
  }

  /** True if the command succeeded, or is waiting for a suspended call. A line of a block is only
   * kept, until the block's `end` runs the whole. */
  execute(line: string): Promise<boolean> {
    return this.parts.dispatcher.execute(line);
  }

  /** As `execute`, but the command waits its turn even if it could run while the program does. */
  enqueue(line: string): Promise<boolean> {
    return this.parts.dispatcher.execute(line, true);
  }

  /** Whether `execute` would take a line now: one of a block, or a command that need not wait for
   * the running program. */
  runsAtOnce(line: string): boolean {
    const { dispatcher } = this.parts;
    return dispatcher.isForBlock(line) || dispatcher.mayJumpQueue(line);
  }

  /** Forgets the lines of a block that has not been given its `end`. */
  abandonBlock(): void {
    this.parts.dispatcher.abandonBlock();
  }

  /** Whether a line names a command, even if the rest of it is wrong. */
  isCommand(line: string): boolean {
    const [word = ''] = line.trim().split(/\s/);
    return !!attempt(() => this.parts.dispatcher.parse(word));
  }

  /** What a command would do to the program if it ran now. */
  effectOf(line: string): Effect | undefined {
    return effectOf(this.parts.dispatcher, line);
  }

  /** Does work once all that came before it is done. Gives undefined if Ctrl-C drops it first. */
  inTurn<T>(work: (runNow: RunNow) => Promise<T>): Promise<T | undefined> {
    const { queue, dispatcher } = this.parts;
    return queue.enqueue(() => work((line) => dispatcher.runNow(line, '')));
  }

  /** Moves the focus to a frame of the current process, without a word. Use it within `inTurn`. */
  chooseFrame(index: number, thread = this.status.focus.thread): void {
    this.parts.debuggee.setFocus(thread, index);
  }

  /** Makes a process the current one, without a word. It may be used while the processes run. */
  chooseProcess(number: number): void {
    const { group } = this.parts;
    group.choose(group.numbered(number));
  }

  /** What an empty line at a prompt stands for. */
  get repeated(): string {
    return this.parts.dispatcher.repeated;
  }

  complete(line: string): Promise<Completions> {
    return completions(this.parts, line);
  }

  /** Ctrl-C: stops every process that is running, and whatever else is under way or waiting. */
  interrupt(): void {
    const { queue, allStop } = this.parts;
    this.abandonBlock();
    this.parts.shell.interrupt();
    queue.interruptions++;
    queue.dropWaiting();
    const wasRunning = allStop.interrupt();
    if (!wasRunning && queue.isBusy) queue.isCancelled = true;
    if (!queue.isBusy || !wasRunning) this.cancelBackground();
  }

  /** To the process with a number, by default the current one. */
  typeToProgram(keys: string | Uint8Array, number = this.status.number): void {
    const typing = this.parts.group.find(number)?.debuggee.process?.wire.input(Buffer.from(keys));
    typing?.catch(() => {}); // it may just have ended
  }

  resizeTerminal(rows: number, columns: number): void {
    const { settings, group } = this.parts;
    if (rows === settings.rows && columns === settings.columns) return;
    settings.rows = rows;
    settings.columns = columns;
    for (const { debuggee } of group.all)
      debuggee.process?.wire.resize(rows, columns).catch(() => {}); // it may just have ended
  }

  /** Every report from now until the session is closed. */
  reports(): AsyncIterable<Report> {
    return this.parts.reporter.reports();
  }

  /** Tells of each change after which a view may differ. Gives the function that ends that. */
  observe(observer: (change: Change) => void): () => void {
    return this.parts.reporter.observe(observer);
  }

  /** Gives `reader` all that the program writes, just as its terminal gets it. */
  readTerminal(reader: (bytes: Uint8Array, source: Source) => void): void {
    this.parts.reporter.onTerminalBytes = reader;
  }

  /** Without a lender, a shell has no terminal, and what it writes comes as reports. */
  lendTerminal(lender: TerminalLender): void {
    this.parts.shell.lender = lender;
  }

  /** Puts a front end's own message among the reports. */
  say(...lines: string[]): void {
    this.parts.reporter.sayAll(lines);
  }

  /** The same for an error. `origin` says where in a file its cause is. */
  fail(error: unknown, origin = ''): void {
    this.parts.reporter.fail(error, origin);
  }

  /** Resolved by `q`; the front end then closes the session. */
  get quit(): Promise<void> {
    return this.parts.queue.quit.promise;
  }

  /** Ends a program that it started and lets go of any other. With `wait` a nub's program waits
   * for another debugger; with `hangup` it does unless it was attached to. The first call
   * decides. */
  close(how?: 'wait' | 'hangup'): Promise<void> {
    this.closing ??= this.shutDown(how);
    return this.closing;
  }

  private async shutDown(how: 'wait' | 'hangup' | undefined): Promise<void> {
    const { queue, group, saved, reporter, dispatcher } = this.parts;
    const unfinished = dispatcher.abandonBlock();
    if (unfinished) reporter.fail(new LdbError(unfinished));
    queue.hasQuit = true;
    this.parts.shell.close();
    const arrivals = group.all.map(({ lifecycle }) => lifecycle.arrival);
    await Promise.race([Promise.all(arrivals), pause(ARRIVAL_LIMIT_MS)]);
    saved.close();
    this.cancelBackground();
    const release = ({ debuggee: { process }, lifecycle }: CommandNeeds): Promise<void> => {
      const waits = process?.wire.nub && (how === 'hangup' ? !process.isAttached : how === 'wait');
      return lifecycle.release(waits ? 'wait' : undefined);
    };
    await this.parts.family.close(how, () => Promise.all(group.all.map(release)));
    this.parts.log.close();
    reporter.close();
    for (const { debuggee } of group.all) debuggee.program?.close();
  }

  /** Gives up downloads, and the listing of names. */
  cancelBackground(): void {
    this.parts.downloads.cancel();
    this.parts.catalogues.cancel();
  }
}
