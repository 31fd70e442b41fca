// The trap set (the thesis's §7.4): low-level breakpoints that share an address share its trap.
// The wire hears only of net changes, and only when they matter.

import { LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { Wire } from '../../wire/wire.ts';
import type { Action, Continuation } from './events.ts';

interface LowLevelBreakpoint {
  action: Action;
  temporary: boolean;
  /** Told if the trap cannot be planted. */
  refused?: (problem: string) => void;
}

/** Takes a low-level breakpoint away again. */
export type Release = () => void;

export class TrapSet {
  private readonly wanted = new Map<bigint, Set<LowLevelBreakpoint>>();
  /** What the wire has, and whether each is temporary. */
  private readonly planted = new Map<bigint, boolean>();
  private readonly changed = new Set<bigint>();

  constructor(private readonly wire: Wire) {}

  add(address: bigint, breakpoint: LowLevelBreakpoint): Release {
    const sharers = cached(this.wanted, address, () => new Set<LowLevelBreakpoint>());
    sharers.add(breakpoint);
    this.changed.add(address);
    return () => {
      sharers.delete(breakpoint);
      this.changed.add(address);
    };
  }

  /** After exec, when the traps have gone with the code. */
  reset(): void {
    for (const each of [this.wanted, this.planted, this.changed]) each.clear();
  }

  private async update(address: bigint): Promise<void> {
    const sharers = [...(this.wanted.get(address) ?? [])];
    if (sharers.length === 0) {
      this.wanted.delete(address);
      if (this.planted.delete(address)) await this.wire.unplant(address);
      return;
    }
    const temporary = sharers.every((each) => each.temporary);
    if (this.planted.get(address) === temporary) return;
    this.planted.set(address, temporary);
    try {
      await this.wire.plant(address, temporary);
    } catch (error) {
      this.planted.delete(address);
      if (!(error instanceof LdbError) || sharers.some((each) => !each.refused)) throw error;
      for (const each of sharers) each.refused?.(error.message);
    }
  }

  async flush(): Promise<void> {
    if (this.changed.size === 0) return;
    const addresses = [...this.changed];
    this.changed.clear();
    await Promise.all(addresses.map((address) => this.update(address)));
  }

  /** The handler of trap events. A step that ends at a trap has reached it just as well. */
  async handle(k: Continuation): Promise<void> {
    if (!['trap', 'step', 'watch'].includes(k.low.cause)) return;
    const sharers = this.wanted.get(k.pc);
    for (const each of [...(sharers ?? [])]) if (sharers?.has(each)) await each.action(k);
  }
}
