// The processes that come of others: a program's children, and the ranks of a job. Each arrives at
// a moment of its own, held by a nub, and is given an inferior.

import { setTimeout as pause } from 'node:timers/promises';
import type { Linker } from '../../symbols/linker.ts';
import type { Dialled } from '../../wire/nub/dial.ts';
import { Ended } from '../records/ended.ts';
import type { AllStop } from '../stepping/all-stop.ts';
import type { Group } from '../target/group.ts';
import { type ConnectingNeeds, connect } from './connecting.ts';
import { type RemovalNeeds, removeInferior } from './inferiors.ts';
import type { StartingNeeds } from './starting.ts';

export type Member = ConnectingNeeds & StartingNeeds & RemovalNeeds & { allStop: AllStop };

const SILENT_TICKS = 60;
const TICK_MS = 250;

export class Members {
  /** How the session is closing, once it is. */
  closing: 'wait' | 'hangup' | 'quit' | undefined;
  /** For each that came of another: the inferior that the user ran, attached or connected to. */
  private readonly firsts = new WeakMap<Member, Member>();
  /** The program that each had when it arrived. */
  private readonly programs = new WeakMap<Member, Linker>();
  private readonly arrivals = new Map<Promise<void>, Member>();

  constructor(readonly group: Group<Member>) {}

  firstOf(member: Member): Member {
    const first = this.firsts.get(member);
    const { program } = member.debuggee;
    // One to which the user has since given a program of its own has left its family.
    const hasLeft = (this.programs.get(member) ?? program) !== program;
    return first && !hasLeft && this.group.all.includes(first) ? first : member;
  }

  /** All that have come of one, however indirectly. */
  under(first: Member): Member[] {
    return this.group.all.filter((each) => each !== first && this.firstOf(each) === first);
  }

  add(origin: Member, number?: number): Member {
    const member = this.group.add(number);
    this.relate(member, origin);
    return member;
  }

  relate(member: Member, origin: Member): void {
    if (member !== origin) this.firsts.set(member, this.firstOf(origin));
  }

  async remove(member: Member): Promise<void> {
    if (this.group.all.includes(member) && !member.debuggee.process) await removeInferior(member);
  }

  get isAnyArriving(): boolean {
    return this.arrivals.size > 0;
  }

  /** Waits until none is arriving, or until none has arrived for a while. Gives those that are
   * late. Time in which the debugger is too busy to listen counts as one tick. */
  async settled(): Promise<Member[]> {
    const { arrivals } = this;
    for (let ticks = 0; this.isAnyArriving && ticks < SILENT_TICKS; ticks++) {
      const count = arrivals.size;
      const tick = pause(TICK_MS, undefined, { ref: false });
      await Promise.race([Promise.all(arrivals.keys()), tick]);
      if (arrivals.size !== count) ticks = 0;
    }
    return [...arrivals.values()];
  }

  /** Takes up a process, which then does as the others do. `examine` may give it an event. */
  take(
    member: Member,
    reach: () => Promise<Dialled>,
    examine?: () => Promise<void>,
  ): Promise<void> {
    const { allStop, debuggee, reporter } = member;
    const endExpectation = allStop.expect();
    this.programs.delete(member);
    const arrive = async (): Promise<void> => {
      let dialled: Dialled | undefined;
      try {
        dialled = await reach();
        await connect(member, '', Promise.resolve(dialled), { isQuiet: true });
        if (debuggee.program) this.programs.set(member, debuggee.program);
        if (debuggee.process) await examine?.();
        if (debuggee.process) await allStop.admit(member);
      } catch (error) {
        if (!(error instanceof Ended) && !this.closing) reporter.fail(error, debuggee.label);
      }
      if (dialled && !debuggee.process) await this.abandon(dialled);
    };
    const arrival = arrive().finally(() => {
      this.arrivals.delete(arrival);
      endExpectation();
    });
    this.arrivals.set(arrival, member);
    return arrival;
  }

  /** One that could not be taken up is not left stopped, unless it is for the next debugger. */
  private abandon({ connection, greeting: { wasStarted } }: Dialled): Promise<void> {
    const { closing } = this;
    if (closing === 'wait' || (closing === 'hangup' && wasStarted))
      return connection.finish('left');
    return connection.dismiss(closing && wasStarted ? 'KILL' : 'DETACH');
  }
}
