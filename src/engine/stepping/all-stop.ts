// Running all the processes together, and stopping them all when one has an event.
//
// Each process handles its own events. One that the user is to see is kept with that process's
// stop, and the others are halted. Such stops are told one for each command, and until all have
// been, no process runs freely.

import { type Deferred, deferred } from '../../base/pending.ts';
import { type Company, type Locking, PATIENCE_MS } from '../listener/listener.ts';
import type { Queue } from '../queue/queue.ts';
import { Ended } from '../records/ended.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Continuation, Release } from '../state/events.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Group } from '../target/group.ts';

/** What is asked of each inferior. `Control` describes these. */
interface Member {
  debuggee: Debuggee;
  control: {
    readonly hasNews: boolean;
    runFreely(company: Company): Promise<Continuation>;
    keep(k: Continuation): void;
    keepStill(): Promise<void>;
    reviewNews(): Promise<void>;
    tellNews(): Promise<void>;
    tellInterrupt(): Promise<void>;
  };
}

export interface AllStopNeeds {
  reporter: Reporter;
  queue: Queue;
  group: Group<Member>;
}

/** What is to be done about a stop, once the command that led to it has ended. */
export interface DueActions {
  /** Those that stopped the program and have actions, as they were then. */
  breakpoints: { id: number; actions: string[] }[];
  /** The user has been told nothing of the stop. */
  isSilent: boolean;
}

/** How long a step or call may go on while another process's stop has yet to be told. It may be
 * waiting for that process, which cannot run until then. */
const UNTOLD_LIMIT_MS = 1000;

/** One command's running of the processes. */
class Round {
  /** The processes that have no step or call of their own to make are meant to be running. */
  isOpen = false;
  isInterrupted = false;
  /** It has gone on for long enough that a person would notice. */
  isLong = false;
  isOver = false;
  readonly over: Deferred<void> = deferred();
  /** The process whose event ended it. */
  first: Member | undefined;
  readonly failures: unknown[] = [];
  readonly timers: NodeJS.Timeout[] = [];

  /** `leader` is the process that is making a step or a call. */
  constructor(readonly leader: Debuggee | undefined) {}

  /** Does something later, unless the round has been finished by then. */
  after(ms: number, action: () => void): void {
    this.timers.push(setTimeout(action, ms));
  }
}

const canRun = ({ debuggee: { process } }: Member): boolean =>
  !!process && process.origin !== 'core' && process.note.isOpen;

export class AllStop {
  /** Of the latest stop that was told, until they are taken. */
  dueActions: DueActions | undefined;
  private round: Round | undefined;
  /** The processes that are running freely. One that is slow to halt outlasts its round. */
  private readonly runs = new Map<Member, Promise<void>>();
  /** How many arrivals of processes are awaited. */
  private expected = 0;

  constructor(private readonly parts: AllStopNeeds) {}

  /** Whether a command is running the processes. */
  get isRunning(): boolean {
    return !!this.round;
  }

  get isRunningLong(): boolean {
    const { group } = this.parts;
    const { debuggee } = group.current;
    return group.isSeveral || !debuggee.process ? !!this.round?.isLong : debuggee.isRunningLong;
  }

  takeActions(): DueActions | undefined {
    const { dueActions } = this;
    this.dueActions = undefined;
    return dueActions;
  }

  /** Says that a process is on its way, so that `c` does not end for want of one. */
  expect(): Release {
    let isAwaited = true;
    this.expected++;
    return () => {
      if (isAwaited) this.expected--;
      isAwaited = false;
      this.endIfIdle();
    };
  }

  /** Has a process that has just been adopted do as the others do. */
  async admit(member: Member): Promise<void> {
    if (!member.debuggee.stop) await member.control.keepStill();
    if (member.control.hasNews && this.round?.isOpen) this.stopFor(member);
    else if (this.round?.isOpen) this.letRun(member);
  }

  /** Ctrl-C. Gives whether any process was being run. */
  interrupt(): boolean {
    // A display's call runs its process with no command doing so.
    const active = this.parts.group.live.flatMap(({ debuggee: { process } }) =>
      process?.listener.isActive || process?.isRunning ? process : [],
    );
    for (const { listener } of active) listener.interrupt();
    if (this.round) this.round.isInterrupted = true;
    this.halt();
    return !!this.round || active.some(({ overdue }) => !overdue);
  }

  /** `c`: runs them all, until one stops or the last has ended. */
  async continue(): Promise<void> {
    const { group } = this.parts;
    await this.reviewNews();
    if (await this.tellNext()) return;
    if (!group.all.some(canRun) && this.expected === 0) group.current.debuggee.runnable();
    const round = this.begin(undefined);
    this.open(round);
    if (round.isInterrupted) this.halt();
    this.endIfIdle();
    await round.over.promise;
    await this.finish(round);
    await this.tellWhyStopped(round.first);
  }

  /** Runs a step or a call of one process. The others run as its other threads do. */
  async lead<T>(
    leader: Debuggee,
    locking: Locking,
    body: (company: Company) => Promise<T>,
    patience = PATIENCE_MS,
  ): Promise<T> {
    if (locking !== 'on' && this.parts.group.isSeveral) await this.reviewNews(leader);
    const round = this.begin(leader);
    if (locking === 'off') this.open(round);
    if (locking === 'auto') round.after(patience, () => this.open(round));
    try {
      return await body({ isInterrupted: () => round.isInterrupted, mustHalt: () => round.isOver });
    } finally {
      await this.finish(round);
    }
  }

  /** Tells of a stop that has been kept, and moves the focus to it. Gives whether there was one. */
  async tellNext(first?: Member): Promise<boolean> {
    const { group } = this.parts;
    const next = [first, group.current, ...group.all].find((each) => each && this.hasNews(each));
    if (!next) return false;
    group.choose(next);
    await next.control.tellNews();
    return true;
  }

  /** After all have been halted. If none has an event, it was for Ctrl-C. */
  async tellWhyStopped(first?: Member): Promise<void> {
    const { group } = this.parts;
    if (await this.tellNext(first)) return;
    const isHalted = (each: Member): boolean => canRun(each) && !this.runs.has(each);
    const shown = [group.current, ...group.all].find(isHalted);
    if (!shown) throw new Ended();
    group.choose(shown);
    await shown.control.tellInterrupt();
  }

  private hasNews(member: Member): boolean {
    return member.control.hasNews && !this.runs.has(member) && !member.debuggee.isSlow;
  }

  /** One at a time, so that a count of skips is used up in the order in which they would be
   * told. */
  private async reviewNews(except?: Debuggee): Promise<void> {
    const { group } = this.parts;
    for (const member of group.all) {
      if (member.debuggee !== except && this.hasNews(member))
        await group.each(({ control }) => control.reviewNews(), [member]);
    }
  }

  private begin(leader: Debuggee | undefined): Round {
    const { queue, reporter } = this.parts;
    const round = new Round(leader);
    this.round = round;
    // A Ctrl-C that came while the program was being started is for the program.
    round.isInterrupted = queue.isCancelled;
    queue.isCancelled = false;
    round.after(PATIENCE_MS, () => {
      round.isLong = true;
      reporter.changed('state');
    });
    return round;
  }

  private open(round: Round): void {
    if (round.isOver) return;
    const others = this.parts.group.all.filter(({ debuggee }) => debuggee !== round.leader);
    if (others.some((each) => this.hasNews(each))) {
      round.after(UNTOLD_LIMIT_MS, () => this.halt());
      return;
    }
    round.isOpen = true;
    for (const member of others) this.letRun(member);
  }

  private letRun(member: Member): void {
    if (!canRun(member) || this.runs.has(member)) return;
    const run = this.run(member).finally(() => {
      this.runs.delete(member);
      this.endIfIdle();
    });
    this.runs.set(member, run);
  }

  private async run(member: Member): Promise<void> {
    const { control, debuggee } = member;
    const process = debuggee.live();
    const company: Company = {
      isInterrupted: () => !!this.round?.isInterrupted,
      mustHalt: () => !this.round?.isOpen,
    };
    try {
      const k = await control.runFreely(company);
      if (process.hasEnded) return;
      control.keep(k);
      if (!k.isHalted) this.stopFor(member);
    } catch (error) {
      if (error instanceof Ended || process.hasEnded) return;
      if (this.round) this.round.failures.push(error);
      else this.parts.reporter.fail(error, debuggee.label);
      this.halt();
    }
  }

  private stopFor(member: Member): void {
    if (this.round) this.round.first ??= member;
    this.halt();
  }

  private endIfIdle(): void {
    if (!this.round?.leader && this.runs.size === 0 && this.expected === 0) this.halt();
  }

  private halt(): void {
    const { round } = this;
    if (!round || round.isOver) return;
    round.isOver = true;
    round.isOpen = false;
    round.over.resolve();
    for (const { debuggee } of this.parts.group.live) debuggee.process?.listener.halt();
  }

  private async finish(round: Round): Promise<void> {
    const { group, reporter } = this.parts;
    this.halt();
    if (this.runs.size > 0)
      await group.each(async (member) => this.runs.get(member), [...this.runs.keys()]);
    for (const timer of round.timers) clearTimeout(timer);
    this.round = undefined;
    reporter.changed('state');
    if (round.failures.length > 0) throw round.failures[0];
  }
}
