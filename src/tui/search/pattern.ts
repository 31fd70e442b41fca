// What a search looks for: a regular expression, which is given up if it takes too long.

import { createContext, Script } from 'node:vm';
import { cached, lazy } from '../../base/lazy.ts';

const TIME_LIMIT_MS = 500;
/** Matches are shown within this many characters of a line, and only this many of them. */
const LENGTH_LIMIT = 20_000;
const MATCH_LIMIT = 50;

export interface Position {
  line: number;
  column: number;
}

export interface Lines {
  readonly length: number;
  text(index: number): string;
}

/** Only a script that is run with a time limit can be stopped in the middle of a match. */
const timed = lazy(() => ({ script: new Script('work()'), context: createContext({}) }));

function compiled(source: string, flags: string): RegExp | undefined {
  try {
    return new RegExp(source, flags);
  } catch {
    return undefined; // the caller looks for the text as it stands
  }
}

export class Pattern {
  /** Whether the text is a well-formed regular expression. */
  readonly isRegular: boolean;
  /** It has run out of time, and from then on matches nothing. */
  isTooSlow = false;
  private readonly expression: RegExp;
  private readonly known = new Map<string, [number, number][]>();

  /** The text matches as it stands too, so that `table[i]` and `f(n` need no backslashes. Case is
   * ignored unless it has a capital letter. */
  constructor(readonly text: string) {
    const flags = /\p{Lu}/u.test(text.replace(/\\./g, '')) ? 'g' : 'gi';
    const literal = text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    const either = compiled(`${literal}|${text}`, flags);
    this.isRegular = !!either;
    this.expression = either ?? new RegExp(literal, flags);
  }

  private inTime<T>(work: () => T): T | undefined {
    if (this.isTooSlow) return undefined;
    const { script, context } = timed();
    context.work = work;
    try {
      return script.runInContext(context, { timeout: TIME_LIMIT_MS });
    } catch {
      this.isTooSlow = true; // or it has run out of stack, which comes to the same
      return undefined;
    }
  }

  private spans(text: string): [number, number][] {
    return [...text.matchAll(this.expression)].map(({ 0: found, index }) => [
      index,
      index + found.length,
    ]);
  }

  /** Where each match in a line starts and ends, for showing them. */
  matchesIn(text: string): [number, number][] {
    if (this.known.size > 1000) this.known.clear();
    const work = () => this.spans(text.slice(0, LENGTH_LIMIT)).slice(0, MATCH_LIMIT);
    return cached(this.known, text, () => this.inTime(work) ?? []);
  }

  /** The items whose text has a match. */
  filter<T>(items: T[], textOf: (item: T) => string): T[] {
    const hasMatch = (item: T): boolean => textOf(item).search(this.expression) >= 0;
    return this.inTime(() => items.filter(hasMatch)) ?? [];
  }

  /** The nearest match beyond a position, going round at the end. */
  find(lines: Lines, from: Position, direction: 1 | -1): Position | undefined {
    return this.inTime(() => {
      for (let distance = 0; lines.length > 0 && distance <= lines.length; distance++) {
        const line = (from.line + direction * distance + lines.length) % lines.length;
        const text = lines.text(line);
        if (text.search(this.expression) < 0) continue;
        const column = this.spans(text)
          .map(([start]) => start)
          .filter((start) => distance > 0 || (start - from.column) * direction > 0)
          .at(direction > 0 ? 0 : -1);
        if (column !== undefined) return { line, column };
      }
      return undefined;
    });
  }

  /** Why nothing was found. */
  get failure(): string {
    if (this.isTooSlow) return 'this pattern takes too long, and was given up';
    return this.isRegular ? 'no match' : 'no match, and it is not a whole regular expression';
  }
}
