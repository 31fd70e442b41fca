// A parallel job: its launcher, and its ranks as they call, end or are lost.

import { setTimeout as pause } from 'node:timers/promises';
import { isNative } from '../../arch/all/machines.ts';
import { LdbError } from '../../base/errors.ts';
import { breathe } from '../../base/pending.ts';
import { listText } from '../../base/text.ts';
import { buildStandAlone, buildTracer } from '../../wire/nub/build.ts';
import type { Connection, Greeting } from '../../wire/nub/connection.ts';
import type { Dialled } from '../../wire/nub/dial.ts';
import { heldPrograms, jobSocketOf } from '../../wire/nub/sessions.ts';
import { newSecret, SECRET_VARIABLE, Switchboard } from '../../wire/nub/switchboard.ts';
import { type Launch, startLauncher } from '../../wire/nub/tracer.ts';
import type { NubWire } from '../../wire/nub/wire.ts';
import type { EndEvent } from '../../wire/wire.ts';
import { parseSignal } from '../settings/signals.ts';
import type { Release } from '../state/events.ts';
import type { Debuggee } from '../target/debuggee.ts';
import { type JobNote, Launcher } from './launcher.ts';
import type { Parting } from './lifecycle.ts';
import type { Member, Members } from './members.ts';

/** Once one rank has called, the job goes on without the rest after this long with no other. */
const LAUNCH_PATIENCE_MS = 10_000;
/** A rank that has lost its debugger calls twice a second. */
const RESUME_PATIENCE_MS = 4000;
const TICK_MS = 10;

const ranksText = (ranks: number[]): string =>
  `${ranks.length === 1 ? 'rank' : 'ranks'} ${listText(ranks)}`;

/** Tells one process from another with the same rank, or with none. */
const keyOf = ({ rank, pid }: Greeting): string => `${rank} ${pid}`;

/** A launcher may kill nubs outright. Listing the sessions removes the sockets that they leave. */
const removeStaleSockets = (): Promise<unknown> => heldPrograms().catch(() => {});

export class Job {
  /** The launcher has been given cause to end the ranks. */
  private isFailing = false;
  isOver = false;
  private readonly switchboard: Switchboard;
  private launcher: Launcher | undefined;
  private readonly arrived = new Set<number | undefined>();
  private readonly ranks = new Set<Debuggee>();
  private readonly links = new Map<string, { connection: Connection; member: Member }>();
  /** Ranks that the user has left waiting, whose calls are not answered. */
  private readonly leftWaiting = new Map<string, number | undefined>();
  private hasLetGo = false;
  private endExpectation: Release = () => {};
  /** Once the launcher has ended: settles when the user has been told. */
  private ending: Promise<void> | undefined;

  constructor(
    private readonly members: Members,
    /** The inferior that it was run from, which becomes rank 0. */
    readonly first: Member,
    private readonly note: JobNote,
  ) {
    this.switchboard = new Switchboard(note.secret, (dialled) => void this.answer(dialled));
  }

  /** Starts the launcher, and waits until the ranks are held at their first instruction.
   * `enlist` is given the job before any rank can call. */
  static async launch(
    members: Members,
    first: Member,
    launch: Launch,
    enlist: (job: Job) => void,
  ): Promise<void> {
    const { job: options, linker } = first.debuggee;
    if (!isNative(linker.machine))
      throw new LdbError(`a launcher's ranks cannot be programs for ${linker.machine.name} here`);
    const { family } = first.debuggee;
    const secret = newSecret();
    const note = {
      options,
      arguments: launch.arguments,
      address: '',
      secret,
      size: undefined,
      gone: [],
    };
    const job = new Job(members, first, note);
    enlist(job);
    const output = launch.output || launch.errors ? 'launcher' : options.output;
    try {
      note.address = await job.switchboard.listen(options.address || jobSocketOf(family));
      const nub = options.nub || (await (options.address ? buildStandAlone() : buildTracer()));
      const rank = [nub, '--rank', `${family}`, output, note.address, launch.path];
      // The launcher's command is the user's own, and so a shell may read it. The rest is not.
      // When the job is ended, the trap has the shell wait while the launcher clears up.
      const script = `trap : TERM; ${options.launcher} "$@"`;
      const connection = await startLauncher(family, {
        ...launch,
        path: '/bin/sh',
        arguments: ['sh', '-c', script, 'sh', ...rank, ...launch.arguments],
        environment: { ...launch.environment, [SECRET_VARIABLE]: secret },
      });
      job.follow(connection);
    } catch (error) {
      await job.close();
      throw error;
    }
    await job.gather();
  }

  follow(connection: Connection): void {
    const launcher = new Launcher(connection, this.first.reporter);
    this.launcher = launcher;
    launcher.keep(this.note);
    this.endExpectation = this.first.allStop.expect();
    void launcher.ended.promise.then((event) => {
      this.ending = this.launcherEnded(launcher, event);
    });
  }

  private get name(): string {
    return `the launcher (${this.note.options.launcher})`;
  }

  private get live(): Member[] {
    return [...this.links.values()].flatMap(({ member }) =>
      member.debuggee.process ? member : [],
    );
  }

  /** The ranks that should be here, and have never called. */
  private get missing(): number[] {
    const { size = 0, gone } = this.note;
    const all = Array.from({ length: size }, (_, rank) => rank);
    return all.filter((rank) => !this.arrived.has(rank) && !gone.includes(rank));
  }

  has(debuggee: Debuggee): boolean {
    return this.ranks.has(debuggee);
  }

  /** Whether an exit of one rank would take others with it. */
  hasCompany(): boolean {
    return !this.isFailing && !this.isOver && (this.live.length > 1 || this.missing.length > 0);
  }

  /** Waits for the ranks. Ctrl-C gives up, and ends the job if none has come. */
  async gather(isResuming = false): Promise<void> {
    const { queue, reporter } = this.first;
    const patience = isResuming ? RESUME_PATIENCE_MS : LAUNCH_PATIENCE_MS;
    let count = 0;
    // Time in which the debugger is too busy to listen counts as one tick.
    for (let waited = 0; !this.isOver && !queue.isCancelled && !queue.hasQuit; waited += TICK_MS) {
      if (this.arrived.size > count) waited = 0;
      count = this.arrived.size;
      const hasBegun = count > 0 || isResuming;
      if (hasBegun && (this.missing.length === 0 || waited > patience)) break;
      await pause(TICK_MS);
    }
    await this.ending;
    for (const { debuggee } of await this.members.settled())
      reporter.warn(`${debuggee.title} has called but is slow to answer; ldb goes on`);
    if (queue.isCancelled && this.arrived.size === 0) {
      await this.close();
      queue.checkCancelled();
    }
    const { missing } = this;
    if (missing.length > 0 && !this.isOver)
      reporter.warn(`no word from ${ranksText(missing)}; ldb goes on, and takes up any that calls`);
  }

  /** Answers the calls of the ranks that the user had left waiting. */
  welcomeBack(): void {
    for (const [key, rank] of this.leftWaiting) {
      this.links.delete(key);
      this.arrived.delete(rank);
    }
    this.leftWaiting.clear();
  }

  /** Listens again where an earlier debugger did. That one may be only just letting go. */
  async listenAgain(): Promise<void> {
    const { address } = this.note;
    for (let waited = 0; !this.isOver; waited += 10 * TICK_MS) {
      try {
        await this.switchboard.listen(address);
        return;
      } catch (error) {
        if (waited > RESUME_PATIENCE_MS) return this.first.reporter.fail(error);
      }
      await pause(10 * TICK_MS);
    }
  }

  placeFor({ rank }: Greeting): Member {
    const { first, members } = this;
    const taken = [...this.links.values()].filter(({ connection }) => !connection.isClosed);
    const isFree = (each: Member): boolean =>
      !each.debuggee.process && !taken.some(({ member }) => member === each);
    if (!rank && isFree(first)) return first;
    const earlier = members
      .under(first)
      .find((each) => each.debuggee.rank === rank && isFree(each));
    return earlier ?? members.add(first, rank && first.debuggee.number + rank);
  }

  /** Counts a rank in, whether it has called or been dialled. */
  enrol(member: Member, { connection, greeting }: Dialled): void {
    const { note } = this;
    member.debuggee.rank = greeting.rank;
    this.links.set(keyOf(greeting), { connection, member });
    this.ranks.add(member.debuggee);
    this.arrived.add(greeting.rank);
    if (greeting.state === 'ended') this.noteGone(member, true);
    if (note.size === greeting.size) return;
    note.size = greeting.size;
    this.launcher?.keep(note);
  }

  private async answer(dialled: Dialled): Promise<void> {
    const { connection, greeting } = dialled;
    const key = keyOf(greeting);
    // A nub calls again only when it has lost its link, which this end may not have noticed.
    const earlier = this.links.get(key);
    if (earlier) {
      earlier.connection.close('the connection to the nub was lost');
      await breathe();
    }
    if (this.isOver || this.leftWaiting.has(key)) return connection.close('not wanted');
    const member = this.placeFor(greeting);
    // An inferior of an earlier run may have another program.
    if (member !== this.first && member.debuggee.program?.main.elf.path !== greeting.path) {
      member.debuggee.program?.close();
      member.debuggee.program = undefined;
    }
    this.enrol(member, dialled);
    await this.members.take(member, async () => dialled);
    if (earlier && member.debuggee.process) member.reporter.say(`${member.debuggee.title} is back`);
  }

  /** Fits a rank's wire to the job. */
  receive(wire: NubWire): void {
    const { launcher } = this;
    const isLocal = this.note.address.startsWith('/');
    if (!isLocal) wire.traits.canKeepChildren = false;
    if (launcher) wire.input = (bytes) => launcher.type(bytes);
    wire.explainLoss = (why): EndEvent => {
      // A nub that is killed takes its program with it, and launchers end a job so.
      if (isLocal && this.isFailing)
        return { kind: 'exit', code: 0, signal: parseSignal('SIGKILL') };
      const outlook = isLocal ? '' : '; if it lives, it will call again';
      return { kind: 'lost', why: why + outlook, isReleased: true };
    };
  }

  private noteGone({ debuggee: { rank } }: Member, isFailure: boolean): void {
    this.isFailing ||= isFailure;
    if (rank === undefined || this.isOver) return;
    this.note.gone.push(rank);
    this.launcher?.keep(this.note);
  }

  /** A rank's process is no longer this debugger's. */
  parted(member: Member, how: Parting): void {
    const [key] = [...this.links].findLast(([, link]) => link.member === member) ?? [];
    if (!key) return;
    if (how === 'wait') this.leftWaiting.set(key, member.debuggee.rank);
    else if (typeof how === 'string') this.noteGone(member, how === 'kill');
    else if (how.kind === 'exit') this.noteGone(member, !!(how.code || how.signal));
    else this.isFailing = true;
    this.hasLetGo ||= how === 'detach';
  }

  private async launcherEnded(launcher: Launcher, event: EndEvent): Promise<void> {
    const { reporter } = this.first;
    if (this.isOver) return;
    const { missing } = this;
    const hasBegun = this.arrived.size > 0 || this.note.gone.length > 0;
    this.isOver = true;
    this.switchboard.close();
    if (event.kind === 'lost' && event.isDisplaced) {
      // Ranks on other hosts call the new debugger only once this one has let go of them.
      await Promise.all(this.live.map(({ lifecycle }) => lifecycle.release('wait')));
      return this.endExpectation();
    }
    launcher.connection.close('the launcher has ended');
    await removeStaleSockets();
    const failure = launcher.failure(event);
    const without = missing.length > 0 ? ` with no word from ${ranksText(missing)}` : '';
    const said = failure?.words ? `: ${failure.words}` : '';
    if (failure && (!this.isFailing || without))
      reporter.fail(new LdbError(`${this.name} ${failure.how}${without}${said}`));
    else if (failure) reporter.say(`${this.name} ${failure.how}`);
    else if (without || !hasBegun)
      reporter.fail(new LdbError(`${this.name} ended${without || ' without starting a rank'}`));
    this.endExpectation();
  }

  /** Ends the job, unless it is to wait or the user has let go of all that is left of it.
   * `releaseRanks` comes first, while the launcher can still clear up after them. */
  async close(waits = false, releaseRanks?: () => Promise<void>): Promise<void> {
    const { launcher, leftWaiting } = this;
    const isLeft = this.live.length === 0 && (this.hasLetGo || leftWaiting.size > 0);
    const isKept = waits || (isLeft && leftWaiting.size > 0);
    this.isOver = true;
    this.switchboard.close();
    if (launcher) launcher.isSilenced = true;
    await releaseRanks?.();
    if (isKept) await launcher?.connection.finish('left waiting');
    else await launcher?.connection.dismiss(isLeft ? 'DETACH' : 'KILL');
    await removeStaleSockets();
    this.endExpectation();
  }
}
