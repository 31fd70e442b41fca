// The signals, system calls and forks at which a process has been asked to stop.

import type { Catches, Wire } from '../../wire/wire.ts';

const NOTHING: Catches = { forks: false, vforks: false, systemCalls: [] };

export class CaughtEvents {
  signals: number[] = [];
  /** What the nub has, as text. One that another debugger has used may have anything. */
  private sent: string | undefined;

  constructor(
    private readonly wire: Wire,
    isFresh: boolean,
  ) {
    this.sent = isFresh ? JSON.stringify(NOTHING) : undefined;
  }

  async replace(catches: Catches): Promise<void> {
    const text = JSON.stringify(catches);
    if (text === this.sent) return;
    const { nub, traits, setCatches } = this.wire;
    await (traits.canCatch ? nub?.setCatches(catches) : setCatches?.(catches));
    this.sent = text;
  }
}
