// Following longjmp, for whoever waits for a return that it may cut short.
//
// The C library hides where a jump goes, each version in its own way. So the thread is stepped
// until it returns from a call that it was not seen to make, or goes to another stack.

import { attempt } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { Purpose } from '../../wire/wire.ts';
import { callsBefore, flowAt } from '../machine/code.ts';
import type { Action, Continuation, Release } from '../state/events.ts';
import type { ProcessState } from '../state/process-state.ts';
import type { Listener } from './listener.ts';
import type { TrapSet } from './traps.ts';

const JUMPERS = ['longjmp', '_longjmp', 'siglongjmp', '__longjmp_chk', 'setcontext'];
const STEP_LIMIT = 20_000;
/** More stack than longjmp itself could use: a leap this far is to another stack. */
const FAR = 1n << 16n;

export class Jumps {
  private readonly watchers = new Set<Action>();
  private known: { modules: unknown; addresses: bigint[] } | undefined;
  private readonly entered = new WeakSet<Continuation>();
  private isFollowing = false;

  constructor(
    private readonly process: ProcessState,
    private readonly traps: TrapSet,
    private readonly listener: Listener,
  ) {}

  /** `landed` is run once a jump has landed, with the thread's new state. */
  watch(landed: Action, purpose: Purpose = 'step'): Release {
    const releases = this.plant(purpose);
    this.watchers.add(landed);
    return () => {
      this.watchers.delete(landed);
      for (const release of releases) release();
    };
  }

  private plant(purpose: Purpose): Release[] {
    const { linker } = this.process;
    const { traps } = this;
    const addresses =
      this.known?.modules === linker.modules
        ? this.known.addresses
        : linker.modules.flatMap((module) =>
            JUMPERS.flatMap((name) => {
              const [symbol] =
                module === linker.main ? module.symbolsNamed(name) : [module.exported(name)];
              return symbol ? [module.loaded(symbol.address)] : [];
            }),
          );
    const action = (k: Continuation): void => void this.entered.add(k);
    this.known = { modules: linker.modules, addresses };
    return [...new Set(addresses)].map((at) => traps.add(at, { action, purpose }));
  }

  /** Comes last among the handlers, since it moves the thread on. */
  async handle(k: Continuation): Promise<void> {
    if (!this.entered.has(k) || k.stops || k.arrived || this.isFollowing) return;
    this.isFollowing = true;
    try {
      if (await this.follow(k)) for (const landed of [...this.watchers]) await landed(k);
    } finally {
      this.isFollowing = false;
    }
  }

  private async follow(k: Continuation): Promise<boolean> {
    const { process } = this;
    const { thread } = k;
    const sp = (): Promise<bigint> => settle(() => process.stack(thread).top.sp);
    const start = await sp();
    const returns = new Set<bigint>();
    for (let steps = 0; steps < STEP_LIMIT; steps++) {
      const flow = await settle(() => attempt(() => flowAt(process, k.pc)));
      if (flow?.kind === 'call') returns.add(k.pc + BigInt(flow.size));
      const step = { low: 0n, high: 0n, limit: 1 };
      const last = await this.listener.advance({ thread, step, exclusive: true });
      Object.assign(k, { low: last.low, pc: last.pc, arrived: last.arrived });
      for (const event of last.events) k.throw(event);
      const now = await sp();
      const isIndirect = flow && flow.kind !== 'next' && flow.kind !== 'call' && !flow.target;
      const hasLanded = (): boolean =>
        start - now > FAR ||
        (now >= start &&
          callsBefore(process, k.pc).length > 0 &&
          process.linker.siteAt(k.pc).functionStart !== k.pc) ||
        now - start > FAR;
      if (isIndirect && !returns.has(k.pc) && (await settle(hasLanded))) return true;
      if (k.stops) break;
    }
    return false;
  }
}
