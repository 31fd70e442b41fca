// Making a watchpoint from what the user gave: checking its expression, and fixing its place.

import { LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { emitLocation } from '../../expr/emit.ts';
import { compileExpression } from '../../expr/server.ts';
import { constant, contains, isPlace, type Typed } from '../../expr/tree.ts';
import type { NameScope } from '../values/scope.ts';
import type { BreakpointNeeds, Owner } from './breakpoint.ts';
import { viewpointOfState, type WatchKind, Watchpoint, type WatchState } from './watchpoint.ts';

/** It is not yet in the set. `state` is what an earlier debugger noted of it. */
export async function newWatchpoint(
  parts: BreakpointNeeds,
  owner: Owner,
  kind: WatchKind,
  expression: string,
  byAddress: boolean,
  state: WatchState | undefined,
): Promise<Watchpoint> {
  const { values } = parts;
  const { linker, process } = parts.debuggee;
  const scope = await settle(() => values.scope(state && viewpointOfState(parts, state)));
  const { tree, type } = await settle(() => compileExpression(expression, scope));
  if (!type.size) throw new LdbError(`${expression} has no size, so it cannot be watched`);
  if (contains(tree, 'call') && !byAddress && !state)
    throw new LdbError('a watched expression cannot call; try watch -l');
  // A stub says itself what was read, and refuses if it cannot.
  const isStub = !!process?.wire.monitor;
  if (kind !== 'watch' && !isStub && !linker.machine.accessesOf)
    throw new LdbError(`ldb cannot watch reads on ${linker.machine.name}; watch stops at changes`);
  if (kind !== 'watch' && !isPlace(tree))
    throw new LdbError(`${expression} is not in memory, so nothing can read it`);
  let fixedAt = state?.address;
  let build = (names: NameScope) => compileExpression(expression, names);
  // A local's place is fixed now, since its description may not hold in the prologue's rows.
  const isFixable =
    byAddress || (scope.usesFrame && (tree.op === 'variable' || tree.op === 'located'));
  if (process && isPlace(tree) && isFixable && !state) {
    const { memory, location } = await values.evaluate(expression, 'unwind');
    fixedAt = await settle(() => location.address(memory));
  }
  if (fixedAt !== undefined) {
    const fixed: Typed = {
      op: 'deref',
      type,
      pointer: constant(linker.types.pointerTo(type), fixedAt),
    };
    build = () => ({ tree: fixed, type, code: emitLocation(fixed) });
  }
  const watchpoint = new Watchpoint(parts, owner, kind, expression, build, scope.view, fixedAt);
  const { frame } = scope.view;
  if (state?.home) watchpoint.home = { ...state.home, viewpoint: scope.view };
  else if (scope.usesFrame && frame && !byAddress) await settle(() => watchpoint.tieTo(frame));
  await watchpoint.refresh();
  if (!watchpoint.isPending && watchpoint.spans.length === 0) {
    throw new LdbError(`${expression} reads no memory, so there is nothing to watch`);
  }
  return watchpoint;
}
