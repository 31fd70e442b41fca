// Control operators. Loops live on the execution stack, so their bodies can wait.

import { Activity, type Interpreter } from '../interpreter.ts';
import { executableName, Name, Operator, PsArray, type Value } from '../objects.ts';
import {
  action,
  any,
  array,
  bool,
  dict,
  fail,
  int,
  op,
  proc,
  real,
  small,
  string,
  within,
} from './declare.ts';

/** Runs `body` once for each list of operands. */
function loop(ps: Interpreter, body: PsArray, rounds: Iterator<Value[]>): void {
  const again = (activity: Activity): boolean => {
    const round = rounds.next();
    if (round.done) return false;
    ps.operands.push(...round.value);
    activity.items = body.items;
    return true;
  };
  ps.begin(new Activity([], 'loop', again));
}

function* times(count: number): Generator<Value[]> {
  for (let i = 0; i < count; i++) yield [];
}

function* integers(first: bigint, step: bigint, last: number | bigint): Generator<Value[]> {
  for (let i = first; step < 0n ? i >= last : i <= last; i += step) yield [i];
}

function* reals(first: number, step: number, last: number): Generator<Value[]> {
  for (let x = first; step < 0 ? x >= last : x <= last; x += step) yield [x];
}

function* elements(items: Value[]): Generator<Value[]> {
  for (const item of items) yield [item];
}

function exit({ activities }: Interpreter): void {
  const index = activities.findLastIndex(({ kind }) => kind === 'loop' || kind === 'stopped');
  if (activities[index]?.kind !== 'loop') fail('invalidexit');
  activities.length = index;
}

function stopped(body: Value, ps: Interpreter): void {
  // Runs when the body ends without a stop. It leaves false, and asks for no further round.
  const succeed = (): boolean => {
    ps.operands.push(false);
    return false;
  };
  ps.begin(new Activity([body, executableName('exec')], 'stopped', succeed));
}

function bind(body: PsArray, ps: Interpreter): PsArray {
  const procedures = new Set([body.items]);
  for (const items of procedures) {
    for (let i = 0; i < items.length; i++) {
      const item = items[i];
      if (item instanceof PsArray && item.executable) procedures.add(item.items);
      const value = item instanceof Name && item.executable ? ps.find(item) : undefined;
      if (value instanceof Operator) items[i] = value;
    }
  }
  return body;
}

const codes = (text: string): Value[] => text.split('').map((c) => BigInt(c.charCodeAt(0)));

export const controlOperators = [
  action('exec', [any], (value, ps) => ps.schedule(value)),
  action('if', [bool, proc], (test, yes, ps) => {
    if (test) ps.schedule(yes);
  }),
  action('ifelse', [bool, proc, proc], (test, yes, no, ps) => ps.schedule(test ? yes : no)),
  action('for', [int, int, int, proc], (a, by, z, body, ps) => loop(ps, body, integers(a, by, z))),
  action('for', [int, int, real, proc], (a, by, z, body, ps) => loop(ps, body, integers(a, by, z))),
  action('for', [real, real, real, proc], (a, by, z, body, ps) => loop(ps, body, reals(a, by, z))),
  action('repeat', [small, proc], (n, body, ps) => loop(ps, body, times(within(n, Infinity)))),
  action('loop', [proc], (body, ps) => loop(ps, body, times(Infinity))),
  action('forall', [array, proc], (a, body, ps) => loop(ps, body, elements(a.items))),
  action('forall', [string, proc], (s, body, ps) => loop(ps, body, elements(codes(s)))),
  action('forall', [dict, proc], (d, body, ps) => loop(ps, body, d.entries().values())),
  action('exit', [], exit),
  action('stop', [], (ps) => ps.stop()),
  action('stopped', [any], stopped),
  action('quit', [], (ps) => ps.activities.splice(0)),
  op('countexecstack', [], (ps) => BigInt(ps.activities.length)),
  op('bind', [array], bind),
];
