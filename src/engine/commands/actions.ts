// Running the actions of the breakpoints that have stopped the program (the thesis's §11.7).
//
// They run once the command that resumed the program has ended, and so may resume it themselves.
// The stop that this leads to is dealt with by the next turn of a loop, and not by a deeper call.

import { Failed, LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { Context } from '../queue/context.ts';
import type { Statement } from '../scripts/statements.ts';
import type { DueActions } from '../stepping/all-stop.ts';
import { runBlock } from './blocks.ts';
import type { CommandNeeds } from './command.ts';

const STOP_HOOK = 'hook-stop';

const parsed = new WeakMap<string[], Statement[]>();

function statementsOf({ dispatcher }: CommandNeeds, { breakpoints }: DueActions): Statement[] {
  return breakpoints.flatMap(({ id, actions }) =>
    cached(parsed, actions, () =>
      dispatcher
        .statementsOf(actions, () => `in the actions of [${id}]: `)
        .filter(({ line }) => line !== 'silent'),
    ),
  );
}

/** As in GDB, a statement that resumes the program is the last to run for its stop. */
async function actOn(parts: CommandNeeds, due: DueActions, context: Context): Promise<void> {
  const { allStop, debuggee, calls, definitions, queue } = parts;
  const { process } = debuggee;
  const depth = calls.suspended.length;
  const hasMoved = (): boolean =>
    !!allStop.dueActions || debuggee.process !== process || calls.suspended.length !== depth;
  // The hook runs even for the stop that Ctrl-C has asked for.
  const hookContext = { ...context, interruptions: queue.interruptions };
  if (definitions.has(STOP_HOOK))
    await runBlock(parts, [{ line: STOP_HOOK, origin: '' }], hookContext);
  if (hasMoved()) return queue.giveWay(context);
  for (const statement of statementsOf(parts, due)) {
    if (hasMoved()) break;
    await runBlock(parts, [statement], context);
  }
  if (calls.suspended.length > depth)
    throw new LdbError('a call that an action made has stopped, so no more actions are run');
}

/** Gives whether they succeeded. `interruptions` is the count of Ctrl-Cs before the program ran. */
export async function runActions(
  parts: CommandNeeds,
  outer: Context,
  interruptions: number,
): Promise<boolean> {
  const { allStop, reporter, group } = parts;
  const context = { depth: outer.depth + 1, isAction: true, interruptions };
  let due = allStop.takeActions();
  reporter.isInAction = true;
  try {
    for (; due; due = allStop.takeActions()) await actOn(group.current, due, context);
    return true;
  } catch (error) {
    if (!(error instanceof Failed)) reporter.fail(error);
    // The user is left at a stop that the actions were meant to pass.
    const last = allStop.takeActions() ?? due;
    parts.queue.isCancelled = false;
    const { control, debuggee } = group.current;
    if (last?.isSilent && debuggee.stop) await control.report();
    return false;
  } finally {
    reporter.isInAction = false;
  }
}
