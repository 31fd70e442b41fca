// All the programs that one debugger holds together, of whatever origin. Their nubs share a number,
// by which `ldb sessions` lists them as one and `ldb resume` finds them all.

import { LdbError } from '../../base/errors.ts';
import { NubWire } from '../../wire/nub/wire.ts';
import { isOnThisMachine } from '../../wire/transport/streams.ts';
import type { Wire } from '../../wire/wire.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Group } from '../target/group.ts';
import type { Process } from '../target/process.ts';
import { Children } from './children.ts';
import type { Job } from './job.ts';
import type { Parting } from './lifecycle.ts';
import { type Member, Members } from './members.ts';
import { RankGuard } from './rank-guard.ts';
import { launchFor, reloadIfRebuilt, start } from './starting.ts';

const FAMILY_LIMIT = 2 ** 47;

/** It need only differ from other families', and node:crypto takes milliseconds to load. */
const newNumber = (): number => 1 + Math.floor(Math.random() * (FAMILY_LIMIT - 1));

export class Family {
  number = 0;
  readonly members: Members;
  readonly children: Children;
  /** The latest that was launched, or taken up. */
  job: Job | undefined;
  private readonly guards = new WeakMap<Process, RankGuard>();

  constructor(
    reporter: Reporter,
    private readonly group: Group<Member>,
  ) {
    this.members = new Members(group);
    this.children = new Children(this.members);
    reporter.observe((change) => {
      if (change === 'state') group.current.debuggee.isUnseen = false;
    });
  }

  /** The inferior that the user ran, of which this one may have come. */
  firstOf(member: Member): Member {
    return this.members.firstOf(member);
  }

  get activeJob(): Job | undefined {
    return this.job?.isOver ? undefined : this.job;
  }

  /** A debugger that holds nothing begins a new family, or takes on that of a nub. */
  christen(inherited = 0): void {
    const isEmpty = this.group.live.length === 0 && !this.activeJob && !this.members.isAnyArriving;
    if (isEmpty || !this.number) this.number = inherited || newNumber();
  }

  /** Told of each wire, before anything is heard from it. */
  receive(member: Member, wire: Wire, address: string | undefined): void {
    this.christen(wire instanceof NubWire ? wire.traits.family : 0);
    member.debuggee.family = this.number;
    if (!(wire instanceof NubWire) || !wire.traits.canKeepChildren) return;
    if (wire.traits.role === 'rank') this.job?.receive(wire);
    // A child's nub is reached by its socket, which only this machine has.
    if (!isOnThisMachine(address ?? '')) wire.traits.canKeepChildren = false;
    else this.children.receive(member, wire, address);
  }

  async modulesChanged({ debuggee }: Member, process: Process): Promise<void> {
    const job = this.activeJob;
    if (!job?.has(debuggee)) return;
    const guard = this.guards.get(process) ?? new RankGuard(process, () => job.hasCompany());
    this.guards.set(process, guard);
    await guard.update();
  }

  parted(member: Member, how: Parting): Promise<void> {
    this.job?.parted(member, how);
    // Its hits go into another's note. One that is stopped may be in the midst of an event.
    this.group.live.find(({ debuggee }) => debuggee.process?.isRunning)?.note.write();
    return this.children.parted(member, how === 'wait');
  }

  /** Ends what has come of an inferior's last run. One may be born while another is ended. */
  private async endDescendants(first: Member): Promise<void> {
    const { members } = this;
    const live = (): Member[] => [first, ...members.under(first)].filter((m) => m.debuggee.process);
    do {
      await Promise.all(live().map(({ lifecycle }) => lifecycle.release()));
      await members.settled();
    } while (live().length > 0);
  }

  /** Starts an inferior's program afresh, by itself or under its launcher, and leaves it stopped
   * before it has done anything. */
  async start(first: Member): Promise<void> {
    const { members, group, activeJob } = this;
    const { debuggee } = first;
    if (debuggee.job.launcher && activeJob && activeJob.first !== first)
      throw new LdbError(
        `ldb runs one job at a time, and ${activeJob.first.debuggee.title} has one`,
      );
    if (activeJob?.first === first) await activeJob.close(false, () => this.endDescendants(first));
    else await this.endDescendants(first);
    group.choose(first);
    debuggee.rank = undefined;
    // The inferiors of ranks are used again, so that breakpoints for one of them are kept.
    const isSpare = ({ debuggee: { rank } }: Member): boolean =>
      rank === undefined || !debuggee.job.launcher;
    for (const each of members.under(first).filter(isSpare)) await members.remove(each);
    if (!debuggee.job.launcher) {
      this.job = this.activeJob;
      return start(first);
    }
    await reloadIfRebuilt(first);
    first.breakpoints.forgetHits();
    this.christen();
    debuggee.family = this.number;
    const { Job } = await import('./job.ts');
    await Job.launch(members, first, launchFor(first), (job) => {
      this.job = job;
    });
    for (const each of members.under(first))
      if (!this.job?.has(each.debuggee)) await members.remove(each);
  }

  /** At the end of the session. `release` lets go of every process that has been taken up. */
  async close(how: 'wait' | 'hangup' | undefined, release: () => Promise<unknown>): Promise<void> {
    const { members, activeJob } = this;
    members.closing = how ?? 'quit';
    const releaseAll = async (): Promise<void> => {
      await release();
      await members.settled();
    };
    await (activeJob ? activeJob.close(!!how, releaseAll) : releaseAll());
  }
}
