// The line that a step is leaving, and which statements are far enough from it to end the step.

import type { Layer, Site, SiteStatement } from '../../symbols/site.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { isRestOf } from '../../symbols/table/statements.ts';
import type { Presentation } from '../stack/presentation.ts';
import type { Tail } from './joins.ts';

/** What kind of step it is. */
export interface Manner {
  /** `step`, and not `next`. */
  into: boolean;
  /** `set step-by point`: every statement ends it, even on the same line. */
  byPoint: boolean;
  /** Whether a statement does nothing, so that no step ends at it. */
  passes(statement: SiteStatement, site: Site): boolean;
  /** Whether the user has asked that a function, inlined or not, should not be entered. */
  skips(layer: Layer): boolean;
  /** Whether `avoids` may be true of anything. */
  hasLibrary: boolean;
  /** Whether a function is the standard library's, and the step is to end nowhere in that. */
  avoids(layer: Layer): boolean;
  tailAt(site: Site): Tail | undefined;
}

export class Departure {
  /** The procedure, and then each inlined copy down to the one that is being stepped. */
  private readonly path: Layer[];

  /** `layers` are the innermost first. Without a `place`, every line is another. */
  constructor(
    private readonly manner: Manner,
    readonly layers: Layer[],
    readonly place: SourcePlace | undefined,
  ) {
    this.path = layers.toReversed();
  }

  private isElsewhere(place: SourcePlace | undefined, from = this.place): boolean {
    return place?.line !== from?.line || place?.file !== from?.file;
  }

  private enters(call: Layer | undefined): boolean {
    return this.manner.into && !!call && !this.manner.skips(call) && !this.manner.avoids(call);
  }

  /** How many functions another path has in common with this one: at least the procedure. */
  private sharedWith(path: Layer[]): number {
    let shared = 1;
    while (path[shared] && path[shared]?.body === this.path[shared]?.body) shared++;
    return shared;
  }

  /** Whether the step can have begun at a statement, or have come through it without ending. */
  private mayHavePassed(statement: SiteStatement, site: Site): boolean {
    if (!this.place || this.manner.passes(statement, site)) return true;
    const path = statement.layers.toReversed();
    const shared = this.sharedWith(path);
    const own = shared < this.path.length ? this.path[shared - 1]?.place : this.place;
    const wouldEnter = this.enters(path[shared]);
    return !wouldEnter && !this.isElsewhere(path[shared - 1]?.place, own);
  }

  /** How the step is shown if it ends at a statement; undefined if it goes on. A statement in
   * inlined code is, for the function that made the call, on the line of the call. */
  private endAt({ layers, place, view }: SiteStatement): Presentation | undefined {
    const { byPoint, avoids } = this.manner;
    const path = layers.toReversed();
    // A part of a function that gcc has split off and inlined back is no call of its own.
    const withRest = (level: number): number => {
      const [outer, inner] = path.slice(level);
      return outer && inner && isRestOf(outer.body, inner.body) ? withRest(level + 1) : level;
    };
    const shownAt = (level: number): Presentation => ({
      hidden: Math.max(path.length - 1 - level, 0),
      view,
    });
    const shared = this.sharedWith(path);
    const level = withRest(shared - 1);
    // The user's function that the library calls, both being inlined.
    const callback = path.findIndex((layer, i) => i > level && !avoids(layer));
    const entersCallback = this.enters(path[callback]);
    if (path.slice(level, level + 1).some(avoids))
      return entersCallback ? shownAt(callback) : undefined;
    const isInCall = level < path.length - 1;
    const hasReturned = shared < this.path.length;
    if (!isInCall && (hasReturned || byPoint)) return shownAt(level);
    const from = hasReturned ? this.path[shared - 1]?.place : this.place;
    if (this.isElsewhere(path[level]?.place ?? place, from)) return shownAt(level);
    return entersCallback ? shownAt(withRest(callback)) : undefined;
  }

  /** At the first of a site's statements that ends the step, for a thread that has just come. */
  endIn(site: Site): Presentation | undefined {
    const end = this.endAfter(site, -1);
    const tail = end && this.manner.tailAt(site);
    const hasJumped = tail && !this.mayHavePassed(tail.after, site);
    return hasJumped ? this.endAfter(site, tail.lastView) : end;
  }

  /** The same, for a thread that is past one of the site's views. */
  endAfter(site: Site, passed: number): Presentation | undefined {
    for (const statement of site.statements()) {
      if (statement.view <= passed || this.manner.passes(statement, site)) continue;
      const end = this.endAt(statement);
      if (end) return end;
    }
    return undefined;
  }
}
