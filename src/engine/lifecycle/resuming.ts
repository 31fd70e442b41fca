// Taking up all the programs that an earlier debugger held: a job, a tree of processes, or a mix.

import { dirname } from 'node:path';
import { LdbError } from '../../base/errors.ts';
import { type Dialled, dial } from '../../wire/nub/dial.ts';
import { ConnectedServices } from '../../wire/nub/services.ts';
import { type HeldProgram, type HeldSession, heldPrograms } from '../../wire/nub/sessions.ts';
import { type FirstPage, readNote } from '../persistence/note.ts';
import type { Family } from './family.ts';
import { Job } from './job.ts';
import { readJobNote } from './launcher.ts';
import type { Member } from './members.ts';

/** A nub that has been dialled. One that no debugger ever had has no note. */
interface Reached {
  held: HeldProgram;
  dialled: Dialled;
  noted: FirstPage | undefined;
}

class Resumption {
  /** By the id of its session: the inferior that each nub has been given. */
  private readonly placed = new Map<number, Member>();
  private readonly seen = new Set<string>();
  private job: Job | undefined;
  wasAnyRunning = false;

  constructor(
    private readonly family: Family,
    private readonly first: Member,
    private readonly session: HeldSession,
  ) {}

  private async reach(held: HeldProgram): Promise<Reached[]> {
    const isRoot = this.session.members.some(({ root }) => root === held.id);
    try {
      const dialled = await dial(held.socket, false, isRoot && held.state === 'ended');
      const nub = new ConnectedServices(dialled.connection, new Map());
      const isReadable = held.role !== 'launcher' && dialled.greeting.state !== 'ended';
      return [{ held, dialled, noted: isReadable ? (await readNote(nub)).first : undefined }];
    } catch (error) {
      this.first.reporter.fail(error, `process ${held.pid}: `);
      return [];
    }
  }

  private async takeUpLauncher({ dialled: { connection } }: Reached): Promise<void> {
    const { family, first } = this;
    const note = await readJobNote(connection).catch(() => undefined); // it may have just ended
    if (!note) return connection.close('it has no note');
    first.debuggee.job = note.options;
    first.debuggee.arguments = note.arguments.slice(1);
    this.job = new Job(family.members, first, note);
    family.job = this.job;
    this.job.follow(connection);
  }

  /** Each gets the number that it had, if that is free. */
  private place({ held, dialled, noted }: Reached): Member {
    const { family, first, job, placed } = this;
    const { group } = family.members;
    const isTaken = (member: Member): boolean =>
      !!member.debuggee.process || [...placed.values()].includes(member);
    const isOfJob = held.role === 'rank' && job;
    const number = noted?.number ?? (held.role ? undefined : first.debuggee.number);
    const had = number === undefined ? undefined : group.find(number);
    const isSuitable = (had?.debuggee.program?.main.elf.path ?? held.path) === held.path;
    let member = had && !isTaken(had) && isSuitable ? had : undefined;
    member ??= isOfJob && !noted ? job.placeFor(held) : group.add(number);
    placed.set(held.id, member);
    if (isOfJob) {
      family.members.relate(member, job.first);
      job.enrol(member, dialled);
    }
    if (held.role !== 'child') family.children.plant(member, dialled.connection, held.socket);
    return member;
  }

  private async takeUp({ dialled }: Reached, member: Member): Promise<void> {
    const { family } = this;
    if (dialled.connection.outlastsProgram) return family.children.keepTerminal(member);
    this.wasAnyRunning ||= dialled.greeting.state === 'running';
    await family.members.take(member, async () => dialled);
  }

  /** Those with a note go first, so that the breakpoints are there for the rest. */
  private async takeUpAll(held: HeldProgram[]): Promise<void> {
    const { family, placed } = this;
    for (const { socket } of held) this.seen.add(socket);
    const reached = (await Promise.all(held.map((each) => this.reach(each)))).flat();
    const launcher = reached.find((each) => each.held.role === 'launcher');
    if (launcher) await this.takeUpLauncher(launcher);
    const programs = reached.filter((each) => each !== launcher);
    const batches = [programs.filter(({ noted }) => noted), programs.filter(({ noted }) => !noted)];
    const members = new Map(batches.flat().map((each) => [each, this.place(each)]));
    for (const [{ held }, member] of members) {
      const root = held.root && placed.get(held.root);
      if (!root) continue;
      family.members.relate(member, root);
      family.children.join(member, root);
    }
    for (const batch of batches) {
      const chosen = [...members].filter(([each]) => batch.includes(each));
      await Promise.all(chosen.map(([each, member]) => this.takeUp(each, member)));
    }
  }

  async run(): Promise<void> {
    const { session, seen, family } = this;
    const own = family.members.group.live.map(({ debuggee }) => debuggee.process?.pid);
    const isNew = ({ socket, pid }: HeldProgram): boolean =>
      !seen.has(socket) && !own.includes(pid);
    // This debugger may have the job already, and have left only some of its ranks waiting.
    const ownJob = family.number === session.family ? family.activeJob : undefined;
    ownJob?.welcomeBack();
    await ownJob?.gather(true);
    for (const { role, socket } of ownJob ? session.members : [])
      if (role === 'launcher' || role === 'rank') seen.add(socket);
    await this.takeUpAll(session.members.filter(isNew));
    // A child may have been born after the list was made, and before its parent was reached.
    for (;;) {
      await family.members.settled();
      const again = await heldPrograms(dirname(session.socket));
      const members = again.find((each) => each.family === session.family)?.members ?? [];
      const late = members.filter((each) => isNew(each) && !each.isHeld);
      if (late.length === 0) break;
      await this.takeUpAll(late);
    }
    await this.job?.listenAgain();
    await this.job?.gather(true);
  }
}

/** Shows where the user was: at a stop that is yet to be told, or else at the last that was. */
async function showStop({ allStop, group }: Member, all: Member[]): Promise<void> {
  if (await allStop.tellNext()) return;
  const hasEvent = ({ debuggee: { stop } }: Member): boolean =>
    !!stop?.events.some(({ reason }) => reason !== 'interrupt');
  const shown = all.find(hasEvent) ?? all[0];
  if (!shown) return;
  group.choose(shown);
  await shown.control.report();
}

/** Gives whether the programs were running, and should be let run on. */
export async function resumeFamily(
  family: Family,
  parts: Member,
  session: HeldSession,
): Promise<boolean> {
  if (session.role === 'launcher' && family.activeJob && family.number !== session.family)
    throw new LdbError('ldb holds one job at a time; resume that one in another ldb');
  const { group } = family.members;
  family.christen(session.family);
  const resumption = new Resumption(family, parts, session);
  await resumption.run();
  const hasNews = group.live.some(({ control }) => control.hasNews);
  const [firstLive] = group.live;
  if (!firstLive) return !!family.activeJob;
  if (!group.current.debuggee.process) group.choose(firstLive);
  if (!hasNews && resumption.wasAnyRunning) return true;
  await showStop(parts, group.live);
  return false;
}
