// Following longjmp and exceptions, for whatever waits for a return that they may bypass.
//
// The C library hides where a longjmp goes, each version in its own way. So the thread is stepped
// until it returns from a call that it was not seen to make, or goes to another stack.

import { attempt } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { Purpose } from '../../wire/wire.ts';
import { callsBefore, flowAt } from '../machine/code.ts';
import { entriesOf } from '../machine/entries.ts';
import type { Continuation, Release } from '../state/events.ts';
import type { ProcessState } from '../state/process-state.ts';
import { Landings } from './landings.ts';
import type { Listener } from './listener.ts';
import type { TrapSet } from './traps.ts';

const JUMPERS = ['longjmp', '_longjmp', 'siglongjmp', '__longjmp_chk', 'setcontext'];
const STEP_LIMIT = 20_000;
/** More stack than longjmp itself could use: a leap this far is to another stack. */
const FAR = 1n << 16n;

export type Jump = 'longjmp' | 'exception';

type Watcher = (k: Continuation, jump: Jump) => Promise<void> | void;

export class Jumps {
  readonly landings: Landings;
  private readonly watchers = new Set<Watcher>();
  /** The events at which a thread has entered a jumper. */
  private readonly entered = new WeakSet<Continuation>();
  private isFollowing = false;

  constructor(
    private readonly process: ProcessState,
    private readonly traps: TrapSet,
    private readonly listener: Listener,
  ) {
    this.landings = new Landings(process, traps);
  }

  /** `landed` is run once a jump has landed, with the thread's new state. */
  watch(landed: Watcher, purpose: Purpose = 'step'): Release {
    const releases = [...this.plant(purpose), ...this.landings.plant(purpose)];
    this.watchers.add(landed);
    return () => {
      this.watchers.delete(landed);
      for (const release of releases) release();
      if (this.watchers.size === 0) this.landings.forgetAll();
    };
  }

  private plant(purpose: Purpose): Release[] {
    const action = (k: Continuation): void => {
      this.entered.add(k);
    };
    const addresses = new Set(JUMPERS.flatMap((name) => entriesOf(this.process.linker, name)));
    return [...addresses].map((address) => this.traps.add(address, { action, purpose }));
  }

  /** The handler of landings, and of entries to a jumper. It must come last, since it moves the
   * thread on. */
  async handle(k: Continuation): Promise<void> {
    if (this.landings.isAt(k)) {
      this.landings.forget(k.thread);
      for (const landed of [...this.watchers]) await landed(k, 'exception');
    }
    if (!this.entered.has(k) || k.stops || k.arrived || this.isFollowing) return;
    this.isFollowing = true;
    try {
      if (!(await this.follow(k))) return;
      for (const landed of [...this.watchers]) await landed(k, 'longjmp');
    } finally {
      this.isFollowing = false;
    }
  }

  /** Steps the thread, keeping `k` up to date. Gives whether the jump has landed. */
  private async follow(k: Continuation): Promise<boolean> {
    const { process } = this;
    const { thread } = k;
    const sp = (): Promise<bigint> => settle(() => process.stack(thread).top.sp);
    const start = await sp();
    const returns = new Set<bigint>();
    for (let steps = 0; steps < STEP_LIMIT; steps++) {
      // An instruction that cannot be read is stepped all the same, and faults.
      const flow = await settle(() => attempt(() => flowAt(process, k.pc)));
      if (flow?.kind === 'call') returns.add(k.pc + BigInt(flow.size));
      const step = { low: 0n, high: 0n, limit: 1 };
      const last = await this.listener.advance({ thread, step, exclusive: true });
      k.low = last.low;
      k.pc = last.pc;
      k.arrived = last.arrived;
      for (const event of last.events) k.throw(event);
      const now = await sp();
      const isIndirect = flow && flow.kind !== 'next' && flow.kind !== 'call' && !flow.target;
      const isOnOtherStack = start - now > FAR || now - start > FAR;
      const isAfterCall = (): boolean =>
        callsBefore(process, process.linker.codeMap.pointerTo(k.pc)).length > 0 &&
        process.linker.siteAt(k.pc).functionStart !== k.pc;
      const hasLanded = (): boolean => isOnOtherStack || (now >= start && isAfterCall());
      if (isIndirect && !returns.has(k.pc) && (await settle(hasLanded))) return true;
      if (k.stops) break;
    }
    return false;
  }
}
