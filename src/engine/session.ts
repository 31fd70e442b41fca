// A session: one debugger, the program that it has chosen, and the instance of it, if any.
// Front ends send it commands and read its reports.

import { Channel } from '../base/channel.ts';
import { Abandoned, attempt, LdbError } from '../base/errors.ts';
import { settle } from '../base/pending.ts';
import type { Interpreter } from '../ps/interpreter.ts';
import type { Linker } from '../symbols/linker.ts';
import { debuggerInterpreter } from '../symbols/operators.ts';
import type { Site } from '../symbols/site.ts';
import type { SourcePlace } from '../symbols/table/lines.ts';
import { BreakpointSet } from './breakpoints/set.ts';
import { Calls } from './calls/calls.ts';
import { Catalogues } from './catalogue/catalogues.ts';
import { Dispatcher } from './commands/dispatcher.ts';
import { Downloads } from './downloads/debuginfod.ts';
import { Lifecycle } from './lifecycle/lifecycle.ts';
import { Note } from './persistence/note.ts';
import { Saved } from './persistence/saved.ts';
import type { EngineRecord } from './records/records.ts';
import { type Line, layOut, type Report } from './records/reports.ts';
import { Settings } from './settings/settings.ts';
import { Sources } from './settings/sources.ts';
import type { Frame } from './stack/frame.ts';
import type { Stack } from './stack/stack.ts';
import { Control } from './stepping/control.ts';
import type { Process } from './target/process.ts';
import { Displays } from './values/displays.ts';
import { Evaluator } from './values/evaluator.ts';
import { sessionOperators } from './values/operators.ts';

export interface SessionOptions {
  sysroot?: string | undefined;
  /** An exported symbol table for the program. */
  symtab?: string | undefined;
  /** Where a started program reads from: its terminal, ldb's own input, or nothing. */
  input?: 'terminal' | 'shared' | 'none';
  /** False if only records are wanted, which saves printing each frame's arguments. */
  wantsText?: boolean;
  /** False for a script, whose commands wait for downloads that a person would not. */
  isInteractive?: boolean;
}

/** `counts` and `progress` come often, and need no look at the program. */
export type Change = 'state' | 'breakpoints' | 'counts' | 'progress';

/** How long closing waits for an attachment that is under way, which a dead link may hold up. */
const ARRIVAL_LIMIT_MS = 10_000;

const pause = (ms: number): Promise<void> => new Promise((done) => setTimeout(done, ms).unref());

export class Session {
  private readonly observers = new Set<(change: Change) => void>();
  readonly note = new Note(this);
  readonly settings = new Settings();
  readonly sources = new Sources();
  readonly ps: Interpreter = debuggerInterpreter(sessionOperators(this));
  readonly values = new Evaluator(this);
  readonly displays = new Displays(this);
  readonly breakpoints = new BreakpointSet(this);
  readonly calls = new Calls(this);
  readonly control = new Control(this);
  readonly lifecycle = new Lifecycle(this);
  readonly downloads = new Downloads(this);
  readonly catalogues = new Catalogues(this);
  readonly dispatcher = new Dispatcher(this);
  readonly saved = new Saved(this);
  program: Linker | undefined;
  process: Process | undefined;
  focus = { thread: 1, index: 0 };
  /** Where `list` has got to, if the user has listed since the focus moved. */
  listed: SourcePlace | undefined;
  /** Set by Ctrl-C, and looked at by whatever may take long. */
  isCancelled = false;
  /** Given all that the program writes, just as its terminal gets it. */
  onTerminalBytes: (bytes: Uint8Array) => void = () => {};
  private readonly readers = new Set<Channel<Report>>();
  private closing: Promise<void> | undefined;
  private readonly flagged = new Set<string>();

  constructor(readonly options: SessionOptions = {}) {
    this.ps.checkCancelled = () => this.checkCancelled();
  }

  get wantsText(): boolean {
    return this.options.wantsText ?? true;
  }

  /** Every report from now until the session is closed. */
  reports(): AsyncIterable<Report> {
    const reader = new Channel<Report>();
    this.readers.add(reader);
    return reader;
  }

  observe(observer: (change: Change) => void): () => void {
    this.observers.add(observer);
    return () => this.observers.delete(observer);
  }

  changed(change: Change): void {
    for (const observer of this.observers) observer(change);
  }

  emit(record: EngineRecord, lines: Line[], written?: string): void {
    if (record.type !== 'output' && record.type !== 'trace') this.note.write();
    for (const reader of this.readers)
      reader.send({ record, text: (width) => layOut(lines, width), written });
  }

  say(...lines: Line[]): void {
    this.sayAll(lines);
  }

  sayAll(lines: Line[]): void {
    if (lines.length > 0) this.emit({ type: 'message', text: layOut(lines) }, lines);
  }

  warn(message: string): void {
    this.say(`warning: ${message}`);
  }

  /** True if the command succeeded, or is waiting for a suspended call. */
  execute(line: string): Promise<boolean> {
    return this.dispatcher.execute(line);
  }

  /** Ctrl-C: stops the program if it is running, and whatever else is under way or waiting. */
  interrupt(): void {
    const { process, dispatcher } = this;
    dispatcher.dropWaiting();
    if (process?.listener.isActive) process.listener.interrupt();
    else if (dispatcher.isBusy) this.isCancelled = true;
    if (!dispatcher.isBusy || !process?.listener.isActive) this.cancelBackground();
  }

  typeToProgram(keys: string | Uint8Array): void {
    this.process?.wire.input(Buffer.from(keys)).catch(() => {}); // it may just have ended
  }

  resizeTerminal(rows: number, columns: number): void {
    if (rows === this.settings.rows && columns === this.settings.columns) return;
    Object.assign(this.settings, { rows, columns });
    this.process?.wire.resize(rows, columns).catch(() => {});
  }

  checkCancelled(): void {
    if (this.isCancelled) throw new Abandoned('interrupted');
  }

  /** Ends a program that it started and lets go of any other. With `wait` a nub's program waits
   * for another debugger; with `hangup` it does unless it was attached to. The first call decides. */
  close(how?: 'wait' | 'hangup'): Promise<void> {
    this.closing ??= this.shutDown(how);
    return this.closing;
  }

  private async shutDown(how: 'wait' | 'hangup' | undefined): Promise<void> {
    this.dispatcher.hasQuit = true;
    await Promise.race([this.lifecycle.arrival, pause(ARRIVAL_LIMIT_MS)]);
    const { process } = this;
    const waits = process?.wire.keeper && (how === 'hangup' ? !process.isAttached : how === 'wait');
    this.saved.close();
    this.cancelBackground();
    await this.lifecycle.release(waits ? 'wait' : undefined);
    for (const reader of this.readers) reader.close();
    this.program?.close();
  }

  private cancelBackground(): void {
    this.downloads.cancel();
    this.catalogues.cancel();
  }

  get linker(): Linker {
    const linker = this.process?.linker ?? this.program;
    if (!linker) throw new LdbError('no program is loaded; use target PROGRAM');
    return linker;
  }

  get state(): 'disconnected' | 'running' | 'stopped' | 'core' {
    const { process } = this;
    if (!process) return 'disconnected';
    return process.origin === 'core' ? 'core' : process.listener.isActive ? 'running' : 'stopped';
  }

  /** Whether the program has been running for long enough that a person would notice. */
  get isRunningLong(): boolean {
    return this.process?.listener.isBusy ?? false;
  }

  get prompt(): string {
    const name = (this.process?.linker ?? this.program)?.main.name;
    const depth = '>'.repeat(1 + this.calls.suspended.length);
    return name === undefined ? `ldb ${depth}` : `ldb ${name} (${this.state}) ${depth}`;
  }

  live(): Process {
    if (this.process) return this.process;
    throw new LdbError(
      `the program is not running; use ${this.program ? 'run' : 'target PROGRAM, then run'}`,
    );
  }

  runnable(): Process {
    const process = this.live();
    if (process.origin === 'core')
      throw new LdbError('a core file cannot run; use run to start the program');
    return process;
  }

  /** May throw Pending, as may the two that follow. */
  stack(thread = this.focus.thread): Stack {
    const { stop } = this.control;
    return this.live()
      .stack(thread)
      .present(thread === stop?.thread ? stop.presentation : undefined);
  }

  frame(): Frame | undefined {
    if (!this.process || this.process.isRunning || this.process.listener.isBusy) return undefined;
    return this.stack().at(this.focus.index) ?? this.stack().at(0);
  }

  async focusFrame(): Promise<Frame> {
    this.live();
    const frame = await settle(() => this.frame());
    if (!frame) throw new LdbError('the program is running; Ctrl-C stops it');
    return frame;
  }

  setFocus(thread: number, index: number): void {
    this.focus = { thread, index };
    if (this.control.stop) this.control.stop.focus = this.focus;
    this.listed = undefined;
    this.changed('state');
  }

  mainSite(): Site | undefined {
    const linker = this.process?.linker ?? this.program;
    const address = linker?.main.addressOf('main');
    return address === undefined ? undefined : linker?.siteAt(address);
  }

  /** The line that a bare line number is relative to. */
  async currentPlace(): Promise<SourcePlace | undefined> {
    return this.listed ?? (await settle(() => this.frame()?.place)) ?? this.mainSite()?.row();
  }

  /** Warns, once for each file, if a frame's source has changed since it was compiled. */
  noteSource({ place, machine }: Frame): void {
    this.listed = undefined;
    const { module } = machine.site;
    const key = `${place?.file} ${module?.elf.modified}`;
    if (!place || this.flagged.has(key)) return;
    this.flagged.add(key);
    const source = attempt(() => this.sources.read(place.file, module));
    if (source?.isNewerThanProgram)
      this.warn(`${source.path} is newer than ${module?.name}; its lines may not match`);
  }
}
