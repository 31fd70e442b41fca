// Operators on the operand stack.

import type { Interpreter } from '../interpreter.ts';
import { MARK, type Value } from '../objects.ts';
import { action, any, fail, op, small, within } from './declare.ts';

function countToMark({ operands }: Interpreter): number {
  const index = operands.lastIndexOf(MARK);
  return index < 0 ? fail('unmatchedmark') : operands.length - index - 1;
}

/** Pops the operands above the topmost mark, and the mark. */
export const popToMark = (ps: Interpreter): Value[] =>
  ps.operands.splice(-countToMark(ps) - 1).slice(1);

/** Where the top `count` operands begin. */
export function startOfTop({ operands }: Interpreter, count: number): number {
  if (count < 0) fail('rangecheck');
  return count > operands.length ? fail('stackunderflow') : operands.length - count;
}

function roll(count: number, by: number, ps: Interpreter): Value[] {
  const top = ps.operands.splice(startOfTop(ps, count));
  const cut = count - (((by % count) + count) % count);
  return [...top.slice(cut), ...top.slice(0, cut)];
}

export const stackOperators = [
  action('pop', [any], () => {}),
  op('exch', [any, any], (a, b) => [b, a]),
  op('dup', [any], (a) => [a, a]),
  op('copy', [small], (count, ps) => ps.operands.slice(startOfTop(ps, count))),
  op('index', [small], (n, ps) => ps.operands[startOfTop(ps, within(n, 2 ** 31) + 1)]),
  op('roll', [small, small], roll),
  action('clear', [], (ps) => ps.operands.splice(0)),
  op('count', [], (ps) => BigInt(ps.operands.length)),
  ...['mark', '[', '<<'].map((name) => op(name, [], () => MARK)),
  action('cleartomark', [], popToMark),
  op('counttomark', [], (ps) => BigInt(countToMark(ps))),
];
