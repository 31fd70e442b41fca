// A value in full, as `p` would print it, but kept out of the history.

import { settle } from '../../base/pending.ts';
import { compileExpression } from '../../expr/server.ts';
import { contains } from '../../expr/tree.ts';
import type { ViewNeeds } from './needs.ts';

export const WHOLE_LIMITS = {
  $TextAddress: false,
  $ArrayLimit: 10_000n,
  $ValueLimit: 10_000n,
  $StringLimit: 50_000n,
};

/** Undefined for an expression that would change the program. */
export async function valueText(
  { values }: ViewNeeds,
  expression: string,
): Promise<string | undefined> {
  const { tree } = await settle(() => compileExpression(expression, values.scope()));
  if (contains(tree, 'call', 'assign', 'remember')) return undefined;
  const style = { limits: WHOLE_LIMITS };
  const evaluate = () => values.evaluate(expression, 'unwind');
  return (await values.showOrMark('', evaluate, style)).record.text;
}
