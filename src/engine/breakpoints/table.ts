// The user's breakpoints, which all inferiors share: their numbers, and which were made or deleted.

import type { Breakpoint, Owner } from './breakpoint.ts';

/** A breakpoint in each inferior that has it. */
type Copies = Breakpoint['copies'];

export class BreakpointTable {
  lastId = 0;
  /** What each of the user's deletions removed, the newest last. */
  readonly deleted: { breakpoint: Breakpoint; wasEnabled: boolean }[][] = [];
  /** The numbers of those that the user's last such command made. */
  newest: number[] = [];
  /** That command is under way. */
  isMaking = false;
  /** In the order of their numbers. */
  private entries: Copies[] = [];

  /** One copy of each. It is the owner's, unless only another's has found its place. */
  seenBy(owner: Owner): Breakpoint[] {
    return this.entries.flatMap((copies) => {
      const own = copies.get(owner);
      if (own && !own.isPending) return own;
      const all = [...copies.values()];
      return all.find(({ isPending }) => !isPending) ?? own ?? all.slice(0, 1);
    });
  }

  ownedBy(owner: Owner): Breakpoint[] {
    return this.entries.map((copies) => copies.get(owner)).filter((each) => each !== undefined);
  }

  insert({ id, copies }: Breakpoint): void {
    const isEarlier = ([first]: Copies): boolean => !!first && first[1].id <= id;
    this.entries.splice(this.entries.findLastIndex(isEarlier) + 1, 0, copies);
  }

  remove(gone: Breakpoint[]): void {
    const removed = new Set(gone.map(({ copies }) => copies));
    this.entries = this.entries.filter((copies) => !removed.has(copies));
  }

  /** Forgets an inferior's copies, and so the breakpoints that it alone had. */
  disown(owner: Owner): void {
    const deleted = this.deleted.flat().map(({ breakpoint }) => breakpoint.copies);
    for (const copies of [...this.entries, ...deleted]) {
      const own = copies.get(owner);
      if (own) own.pastHits += own.ownHits;
      copies.delete(owner);
    }
    this.entries = this.entries.filter((copies) => copies.size > 0);
  }
}
