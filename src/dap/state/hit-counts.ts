// A breakpoint's `hitCondition`, as hits to skip and stops to make.

import { LdbError } from '../../base/errors.ts';

/** The nub keeps a count of skips in 32 bits. */
const COUNT_LIMIT = 2 ** 31 - 1;

export interface HitCount {
  skips: number;
  /** It is disabled after this many. */
  stopsLeft: number | undefined;
  /** The skips are made again after each stop. */
  repeats: boolean;
}

/** Hits are counted from 1, and only while the breakpoint's condition holds. */
export function parseHitCount(text: string | undefined): HitCount {
  const always = { skips: 0, stopsLeft: undefined, repeats: false };
  if (!text?.trim()) return always;
  const [, operator = '>=', digits] = /^\s*(>=|>|==?|<=|<|%)?\s*(\d+)\s*$/.exec(text) ?? [];
  const count = Number(digits);
  if (!(count <= COUNT_LIMIT))
    throw new LdbError(`${text} is not a hit count; give N, >= N, > N, == N, <= N, < N or % N`);
  if (operator === '>=') return { ...always, skips: Math.max(count - 1, 0) };
  if (operator === '>') return { ...always, skips: count };
  const last = operator === '<' ? count - 1 : count;
  if (last < 1) throw new LdbError(`no hit is ${text.trim()}, since they are counted from 1`);
  if (operator === '%') return { ...always, skips: count - 1, repeats: true };
  if (operator.startsWith('<')) return { ...always, stopsLeft: last };
  return { ...always, skips: count - 1, stopsLeft: 1 };
}
