// The trap set (the thesis's §7.4): low-level breakpoints that share an address share its trap.
// The wire hears only of net changes, and only when they matter.

import type { Trap } from '../../arch/machine.ts';
import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import type { Purpose, Wire } from '../../wire/wire.ts';
import { trapAt } from '../machine/code.ts';
import type { Action, Continuation, Release } from '../state/events.ts';
import type { ProcessState } from '../state/process-state.ts';
import type { FilterSource, HitFilters } from './filters.ts';

interface LowLevelBreakpoint {
  action: Action;
  purpose: Purpose;
  /** Told if the trap cannot be planted. */
  refused?: (problem: string) => void;
  filterSource?: FilterSource;
}

/** A shared trap takes the purpose that keeps it planted longest once the debugger has gone. */
const LASTING_FIRST: Purpose[] = ['hardware', 'user', 'debugger', 'step', 'notice'];

export class TrapSet {
  /** By address: the breakpoints that share the trap. */
  private readonly wanted = new Map<bigint, Set<LowLevelBreakpoint>>();
  /** The traps that the wire has been told of. */
  private readonly planted = new Map<bigint, Purpose>();
  private readonly changed = new Set<bigint>();
  /** Addresses at which the nub has, or should have, a filter. */
  private readonly filtered = new Set<bigint>();

  constructor(
    private readonly process: ProcessState,
    private readonly wire: Wire,
    private readonly filters: HitFilters,
  ) {}

  has(address: bigint): boolean {
    return !!this.wanted.get(address)?.size;
  }

  isShared(address: bigint): boolean {
    return (this.wanted.get(address)?.size ?? 0) > 1;
  }

  add(address: bigint, breakpoint: LowLevelBreakpoint): Release {
    const sharers = cached(this.wanted, address, () => new Set<LowLevelBreakpoint>());
    sharers.add(breakpoint);
    this.changed.add(address);
    return () => {
      sharers.delete(breakpoint);
      this.changed.add(address);
    };
  }

  /** Takes on the traps that an earlier debugger planted. Those that nobody wants will go. */
  inherit(traps: Map<bigint, Purpose>): void {
    for (const [address, purpose] of traps) {
      if (!this.planted.has(address)) this.planted.set(address, purpose);
      this.changed.add(address);
    }
    const mayHaveFilters = [...traps.keys()].filter((address) => traps.get(address) === 'user');
    this.filters.distrust(mayHaveFilters);
  }

  /** After exec, when the traps have gone with the code. */
  reset(): void {
    for (const each of [this.wanted, this.planted, this.changed, this.filtered]) each.clear();
    this.filters.reset();
  }

  private async update(address: bigint, trap: Trap | undefined): Promise<void> {
    const sharers = [...(this.wanted.get(address) ?? [])];
    const purpose = LASTING_FIRST.find((each) => sharers.some((sharer) => sharer.purpose === each));
    if (!purpose) {
      this.wanted.delete(address);
      this.filtered.delete(address);
      this.filters.forget(address);
      if (this.planted.delete(address)) await this.wire.unplant(address);
      return;
    }
    if (sharers.some(({ filterSource }) => filterSource?.key())) this.filtered.add(address);
    if (this.planted.get(address) === purpose) return;
    if (this.process.linker.codeMap.isData(address)) {
      // Control never comes there, as after a call that does not return, so nothing is missed.
      for (const each of sharers) each.refused?.(`${hex(address)} is data among the code`);
      return;
    }
    this.planted.set(address, purpose);
    try {
      await this.wire.plant(address, purpose, trap);
    } catch (error) {
      this.planted.delete(address);
      if (!(error instanceof LdbError) || sharers.some((each) => !each.refused)) throw error;
      for (const each of sharers) each.refused?.(error.message);
    }
  }

  /** Sends the changes. The promise that it gives says how they went, and need not be waited for
   * before the next request. */
  async send(): Promise<{ done: Promise<unknown> }> {
    const addresses = [...this.changed];
    this.changed.clear();
    const choose = () => addresses.map((address) => trapAt(this.process, address));
    const traps = this.process.machine.instructionSets ? await settle(choose) : [];
    const done = Promise.all(addresses.map((address, i) => this.update(address, traps[i])));
    done.catch(() => {}); // the caller gets the failure when it awaits `done`
    for (const address of new Set([...this.filtered, ...addresses])) {
      const sharers = [...(this.wanted.get(address) ?? [])];
      if (sharers.length === 0) continue;
      const source = sharers.find(({ filterSource }) => filterSource)?.filterSource;
      await this.filters.update(address, source, sharers.length === 1);
    }
    return { done };
  }

  async flush(): Promise<void> {
    const { done } = await this.send();
    await done;
  }

  /** The handler of trap events. A step that ends at a trap has reached it just as well. */
  async handle(k: Continuation): Promise<void> {
    if (!['trap', 'step', 'watch'].includes(k.low.cause)) return;
    const sharers = this.wanted.get(k.pc);
    if (!sharers) return;
    // Some traps stop a thread even where its instruction's condition has failed.
    const { process } = this;
    if (process.machine.instructionSets)
      k.isSkipped = await settle(() => process.stack(k.thread).isAtSkipped);
    if (k.isSkipped) return;
    for (const each of [...sharers]) {
      // An earlier action may have removed it.
      if (sharers.has(each)) await each.action(k);
    }
  }
}
