// Walking a linked container by its printer's /first and /next. The cursors are kept, so that any
// child is found again at once. This is the hot loop of a list of a million nodes.

import { Activity, type Interpreter } from '../interpreter.ts';
import { Other, type PsArray, type Value } from '../objects.ts';
import { action, any, fail, instance, op, proc, small } from './declare.ts';

export class Walk extends Other {
  readonly typeName = 'walk';
  readonly cursors: Value[] = [];
  /** Undefined until the end is met; then empty, or what is wrong with it. */
  ending: string | undefined;
  private readonly seen = new Set<Value>();

  /** `count` is how many there should be, if that is known. */
  constructor(private readonly count: number | undefined) {
    super();
  }

  add(cursor: Value): void {
    const { count, cursors, seen } = this;
    const isFull = cursors.length === count;
    if (cursor === null)
      this.ending = isFull || count === undefined ? '' : 'it ends before its count';
    else if (seen.has(cursor)) this.ending = 'its links run in a circle';
    else if (isFull) this.ending = 'it goes on beyond its count';
    else {
      seen.add(cursor);
      cursors.push(cursor);
    }
  }
}

const NOT_BEGUN: Value[] = [];

function walkTo(walk: Walk, index: number, first: PsArray, next: PsArray, ps: Interpreter): void {
  const again = (activity: Activity): boolean => {
    if (activity.items !== NOT_BEGUN) walk.add(ps.operands.pop() ?? null);
    if (walk.ending !== undefined || index < walk.cursors.length) return false;
    const last = walk.cursors.at(-1);
    if (last !== undefined) ps.operands.push(last);
    activity.items = (last === undefined ? first : next).items;
    return true;
  };
  ps.begin(new Activity(NOT_BEGUN, 'procedure', again));
}

/** As `repeat`, but if no round exits it goes on to `otherwise`. */
function repeatOr(limit: number, body: PsArray, otherwise: PsArray, ps: Interpreter): void {
  let round = 0;
  const again = (activity: Activity): boolean => {
    activity.items = (round < limit ? body : otherwise).items;
    return round++ <= limit;
  };
  ps.begin(new Activity([], 'loop', again));
}

const walk = instance(Walk);

export const walkOperators = [
  op('Walk.New', [any], (count) => new Walk(count === null ? undefined : Number(count))),
  action('Walk.To', [walk, small, proc, proc], walkTo),
  action('Walk.Repeat', [small, proc, proc], repeatOr),
  op('Walk.Length', [walk], ({ cursors }) => BigInt(cursors.length)),
  op('Walk.Cursor', [walk, small], ({ cursors }, index) => cursors[index] ?? fail('rangecheck')),
  op('Walk.Damage', [walk], ({ ending }) => (ending ? [ending, true] : false)),
];
