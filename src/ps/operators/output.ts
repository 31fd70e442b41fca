// Operators that write text, all of which goes through the prettyprinter.

import type { Interpreter } from '../interpreter.ts';
import { PsError, type Value } from '../objects.ts';
import { plainText, syntaxText } from '../syntax.ts';
import { action, any, op, small, string } from './declare.ts';

const INDENT_LIMIT = 1000;

const INDENTING = {
  Begin: 'begin',
  Break: 'fill',
  UnitedBreak: 'united',
  NewLine: 'newline',
} as const;

function writeLines(ps: Interpreter, values: Value[], write: (value: Value) => string): void {
  for (const value of values) ps.output.put(`${write(value)}\n`);
}

export const outputOperators = [
  action('Put', [any], (value, ps) => ps.output.put(plainText(value))),
  action('PutAside', [string], (text, ps) => ps.output.add({ kind: 'text', text, isAside: true })),
  ...Object.entries(INDENTING).map(([name, kind]) =>
    action(name, [small], (indent, ps) =>
      ps.output.add({ kind, indent: Math.min(indent, INDENT_LIMIT) }),
    ),
  ),
  action('End', [], (ps) => ps.output.add({ kind: 'end' })),
  op('CountGroups', [], (ps) => BigInt(ps.output.depth)),
  action('=', [any], (value, ps) => writeLines(ps, [value], plainText)),
  action('==', [any], (value, ps) => writeLines(ps, [value], syntaxText)),
  action('stack', [], (ps) => writeLines(ps, ps.operands.toReversed(), plainText)),
  action('pstack', [], (ps) => writeLines(ps, ps.operands.toReversed(), syntaxText)),
  action('flush', [], () => {}),
  action('Fail', [string], (message) => {
    throw new PsError('failure', message);
  }),
];
