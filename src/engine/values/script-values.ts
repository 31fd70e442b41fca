// Evaluating for a script, which cannot wait for a suspended call: one that stops is unwound.

import { settle } from '../../base/pending.ts';
import { type Compiled, compileCondition, compileExpression } from '../../expr/server.ts';
import { contains } from '../../expr/tree.ts';
import type { Memory } from '../../memory/memory.ts';
import type { Caller } from '../state/suspended-call.ts';
import type { Result } from './history.ts';
import type { PrintingNeeds } from './printing.ts';
import type { NameScope } from './scope.ts';

async function evaluating<T>(
  { debuggee, values, reporter }: PrintingNeeds,
  expression: string,
  compile: (text: string, scope: NameScope) => Compiled,
  run: (compiled: Compiled, memory: Memory, caller: Caller) => Promise<T>,
): Promise<T> {
  const scope = await settle(() => values.scope());
  const compiled = await settle(() => compile(expression, scope));
  const thread = scope.view.frame?.machine.stack.thread;
  const work = () => run(compiled, scope.memory, { expression, manner: 'unwind', thread });
  if (!contains(compiled.tree, 'call', 'assign')) return work();
  try {
    const { listener } = debuggee.process ?? {};
    // The listener is active meanwhile, so that Ctrl-C reaches a call that does not return.
    return await (listener ? listener.during('on', work) : work());
  } finally {
    debuggee.process?.forgetStacks();
    reporter.changed('state');
  }
}

export async function isTrue(parts: PrintingNeeds, condition: string): Promise<boolean> {
  const truth = await evaluating(parts, condition, compileCondition, ({ code }, memory, caller) =>
    parts.values.run(code, memory, caller),
  );
  return truth !== 0n;
}

export const resultOf = (parts: PrintingNeeds, expression: string): Promise<Result> =>
  evaluating(parts, expression, compileExpression, (compiled, memory, caller) =>
    parts.values.result(compiled, memory, caller),
  );
