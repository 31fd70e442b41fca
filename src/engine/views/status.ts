// The state of a session, as far as it is known without asking the program.

import { cached } from '../../base/lazy.ts';
import type { Calls } from '../calls/calls.ts';
import type { Catalogues } from '../catalogue/catalogues.ts';
import type { Downloads } from '../downloads/debuginfod.ts';
import { LocalProcess } from '../modules/local-process.ts';
import type { Queue } from '../queue/queue.ts';
import type { Source } from '../records/records.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Focus, Stop } from '../state/stop.ts';
import type { AllStop } from '../stepping/all-stop.ts';
import { isDeliberate } from '../stepping/stop-remarks.ts';
import type { Debuggee, State } from '../target/debuggee.ts';
import type { Group, Inferior } from '../target/group.ts';

export interface StatusNeeds {
  reporter: Reporter;
  queue: Queue;
  debuggee: Debuggee;
  catalogues: Catalogues;
  downloads: Downloads;
  calls: Calls;
  allStop: AllStop;
  group: Group;
  family: { firstOf(inferior: Inferior): Inferior };
  dispatcher: { readonly openBlocks: number };
}

export interface ProcessStatus {
  pid: number;
  /** Where its nub was reached, if it was connected to. */
  address: string | undefined;
  isAttached: boolean;
  /** It was started to be debugged, and so has a terminal of ldb's. */
  wasStarted: boolean;
  /** It has a nub, which can hold it until another debugger comes. */
  canWait: boolean;
  /** Whether any thread but the first has had an event. */
  hasThreads: boolean;
}

export interface LiveProcess {
  number: number;
  /** Of its program. */
  name: string;
  process: ProcessStatus;
  isCurrent: boolean;
  /** It is of the current one's job or tree of processes. */
  isKin: boolean;
  /** It is stopped at a signal or within a call, which detaching would lose. */
  isMidway: boolean;
}

export class Status {
  private readonly programs = new WeakMap<object, { path: string; name: string }>();

  constructor(private readonly parts: StatusNeeds) {}

  get state(): State {
    return this.isRunningLong ? 'running' : this.parts.debuggee.state;
  }

  /** Whether the program has been running for long enough that a person would notice. */
  get isRunningLong(): boolean {
    return this.parts.allStop.isRunningLong;
  }

  /** How many blocks have been begun, and have yet to be given their `end`. */
  get openBlocks(): number {
    return this.parts.dispatcher.openBlocks;
  }

  get prompt(): string {
    const { name, openBlocks } = this;
    if (openBlocks > 0) return `${'  '.repeat(openBlocks)}>`;
    const depth = '>'.repeat(1 + this.depth);
    return name === undefined ? `ldb ${depth}` : `ldb ${name} (${this.state}) ${depth}`;
  }

  /** Of the program that is running, which after an exec is not the one that was chosen. */
  get name(): string | undefined {
    const { process, program } = this.parts.debuggee;
    return (process?.linker ?? program)?.main.name;
  }

  /** The program that was chosen. Each load makes a new object, so identity shows a reload. */
  get program(): { readonly path: string; readonly name: string } | undefined {
    const main = this.parts.debuggee.program?.main;
    return main && cached(this.programs, main, () => ({ path: main.elf.path, name: main.name }));
  }

  get process(): ProcessStatus | undefined {
    return this.parts.debuggee.process;
  }

  get isSeveral(): boolean {
    return this.parts.group.isSeveral;
  }

  /** Of the current process. */
  get number(): number {
    return this.parts.debuggee.number;
  }

  /** Such as `process 3 (rank 2)`. A lone process has none. */
  get title(): string {
    return this.isSeveral ? this.parts.debuggee.title : '';
  }

  /** Empty for a lone process. */
  get source(): Source {
    return this.parts.debuggee.tag;
  }

  /** Whether any has a process, or a core. */
  get isAnyLive(): boolean {
    return this.parts.group.live.length > 0;
  }

  /** Cores are left out. */
  get liveProcesses(): LiveProcess[] {
    const { group, family } = this.parts;
    return group.all.flatMap((inferior) => {
      const { number, process, stop, state } = inferior.debuggee;
      if (!process || state === 'core') return [];
      const isAtSignal =
        state === 'stopped' && !!stop?.events.some(({ reason }) => reason === 'signal');
      return {
        number,
        name: process.linker.main.name,
        process,
        isCurrent: inferior === group.current,
        isKin: family.firstOf(inferior) === family.firstOf(group.current),
        isMidway: isAtSignal || process.calls.length > 0,
      };
    });
  }

  /** The number of the process whose terminal another uses, by default the current one. A child
   * shares its parent's, and a rank has its own. */
  terminalOf(number = this.number): number {
    const { group, family } = this.parts;
    const inferior = group.find(number);
    const isOwn = !inferior || inferior.debuggee.rank !== undefined;
    return isOwn ? number : family.firstOf(inferior).debuggee.number;
  }

  /** Whether a process's children write on its terminal too, so that the writer is not known. */
  isTerminalShared(number: number): boolean {
    return this.parts.group.all.some(
      ({ debuggee }) => debuggee.number !== number && this.terminalOf(debuggee.number) === number,
    );
  }

  /** Whether a process on this machine is waiting for someone to type to it. */
  get isReadingTerminal(): boolean {
    const { process } = this;
    return !!process && new LocalProcess(process.pid).isReadingTerminal();
  }

  /** The same object for as long as the user is at the same stop. */
  get stop(): Readonly<Pick<Stop, 'thread' | 'events'>> | undefined {
    return this.parts.debuggee.stop;
  }

  /** Whether the user asked to stop at just this place, as against a signal or an interrupt. */
  get isStopDeliberate(): boolean {
    return isDeliberate(this.stop?.events ?? []);
  }

  get syntax(): string {
    return this.parts.debuggee.syntax;
  }

  get focus(): Readonly<Focus> {
    return this.parts.debuggee.focus;
  }

  /** How many calls are suspended. */
  get depth(): number {
    return this.parts.calls.suspended.length;
  }

  /** Whether a command or a view is under way. */
  get isBusy(): boolean {
    return this.parts.queue.isBusy;
  }

  /** When the current command or view began, by `performance.now`. */
  get busySince(): number {
    return this.parts.queue.began;
  }

  get waitingCount(): number {
    return this.parts.queue.waitingCount;
  }

  /** A line on each download. */
  get downloads(): string[] {
    return this.parts.downloads.progress;
  }

  /** A line on the listing of the program's names, while that is under way. */
  get indexing(): string | undefined {
    return this.parts.catalogues.progress;
  }

  get hasQuit(): boolean {
    return this.parts.queue.hasQuit;
  }

  /** What `q STATUS` has asked ldb to exit with. */
  get exitStatus(): number | undefined {
    return this.parts.queue.exitStatus;
  }

  /** Whether any command has failed. */
  get hasFailed(): boolean {
    return this.parts.reporter.hasFailed;
  }
}
