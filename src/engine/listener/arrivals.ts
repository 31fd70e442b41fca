// The order in which breakpoints that share an address are reached.
//
// In optimised code several statements may begin at one address. The program passes them all at
// once, but the user is shown them one by one. A statement's place in that order is its view. So a
// trap's breakpoints are judged (their conditions tested, their hits counted) in the order of their
// views, up to the first that stops. The rest are judged when the thread is next moved.

import { cached } from '../../base/lazy.ts';
import type { Continuation, Release } from '../state/events.ts';
import type { Judged } from '../state/stop.ts';

/** A breakpoint at one of its statements. */
interface Entry {
  breakpoint: number;
  view: number;
  act(k: Continuation): Promise<void>;
}

interface Progress {
  /** Views up to this one were passed by an earlier command. */
  passed: number;
  judged: Judged;
}

/** At any other event, a thread has yet to execute the trap that it stands at. */
const hasReachedTrap = ({ low, isSkipped }: Continuation): boolean =>
  !isSkipped && ['trap', 'step', 'watch'].includes(low.cause);

export class Arrivals {
  /** Set during a step: the view at which it will end, if it ends at this event. */
  horizon: ((k: Continuation) => Promise<number | undefined>) | undefined;
  private readonly entries = new Map<bigint, Set<Entry>>();
  private readonly progress = new WeakMap<Continuation, Progress>();

  add(address: bigint, entry: Entry): Release {
    const sharers = cached(this.entries, address, () => new Set<Entry>()).add(entry);
    return () => {
      if (sharers.delete(entry) && sharers.size === 0) this.entries.delete(address);
    };
  }

  private progressOf(k: Continuation): Progress {
    return cached(this.progress, k, () => ({ passed: -1, judged: [] }));
  }

  /** Those still to be judged, in order. */
  private due(k: Continuation): Entry[] {
    const sharers = hasReachedTrap(k) && this.entries.get(k.pc);
    if (!sharers) return [];
    const { passed, judged } = this.progressOf(k);
    const isDue = ({ breakpoint, view }: Entry): boolean =>
      view > passed && !judged.some(([id, at]) => id === breakpoint && at === view);
    return [...sharers].filter(isDue).sort((a, b) => a.view - b.view);
  }

  /** Judges the breakpoints at a thread's address, up to a view or the first view that stops. */
  async pass(k: Continuation, upTo = Number.POSITIVE_INFINITY): Promise<void> {
    const address = k.pc;
    let last = upTo;
    for (const entry of this.due(k)) {
      if (entry.view > last) return;
      if (!this.entries.get(address)?.has(entry)) continue; // an earlier action took it away
      const events = k.events.length;
      this.progressOf(k).judged.push([entry.breakpoint, entry.view]);
      await entry.act(k);
      if (k.events.length > events) last = entry.view;
    }
  }

  /** The action of each breakpoint's trap. The first to be called does the work of all. */
  async reach(k: Continuation): Promise<void> {
    if (this.progress.has(k)) return;
    const last = this.due(k).at(-1)?.view ?? 0;
    const end = last > 0 ? await this.horizon?.(k) : undefined;
    if (end !== undefined && end < last) k.arrived = true;
    await this.pass(k, end);
  }

  /** What a stop must keep for `resume`; undefined if the thread has not reached its trap. */
  judgedAt(k: Continuation): Judged | undefined {
    return hasReachedTrap(k) ? this.progressOf(k).judged : undefined;
  }

  /** Has a new continuation go on from where a stop had got to. */
  resume(k: Continuation, passed: number, judged: Judged): void {
    this.progress.set(k, { passed, judged: [...judged] });
  }
}
