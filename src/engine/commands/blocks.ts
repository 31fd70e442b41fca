// The commands that steer a script: `if` and `while`.

import { Failed, LdbError } from '../../base/errors.ts';
import type { Context } from '../queue/context.ts';
import { withArguments } from '../scripts/definitions.ts';
import type { Statement } from '../scripts/statements.ts';
import { isTrue } from '../values/script-values.ts';
import type { Command, CommandNeeds } from './command.ts';

/** Runs statements from within a command. The first that fails ends the command too. */
export async function runBlock(
  { dispatcher, queue }: CommandNeeds,
  statements: Statement[],
  outer: Context,
): Promise<void> {
  const context = { ...outer, isInBlock: true };
  for (const statement of statements) {
    if (context.loop?.exit || queue.hasQuit) return;
    await queue.giveWay(context);
    const line = withArguments(statement.line, context.arguments);
    if (!(await dispatcher.run({ ...statement, line }, context))) throw new Failed();
  }
}

/** Runs a line as part of the current command, which fails if that does. */
export async function runLine({ dispatcher, queue }: CommandNeeds, line: string): Promise<void> {
  if (!(await dispatcher.runNow(line, queue.current.origin))) throw new Failed();
}

const loopExit = (exit: 'break' | 'continue', summary: string): Command => ({
  names: [`loop_${exit}`],
  summary,
  run({ parts: { queue } }) {
    const { loop } = queue.current.context;
    if (!loop) throw new LdbError(`loop_${exit} is outside any while`);
    loop.exit = exit;
  },
});

export const blockCommands: Command[] = [
  {
    names: ['if'],
    usage: 'EXPR',
    summary: 'Run the lines up to else or end if EXPR is true, and otherwise any after else.',
    block: { holds: 'commands', needs: 'a condition' },
    async run({ parts, text, body = [], otherwise = [] }) {
      const { context } = parts.queue.current;
      await runBlock(parts, (await isTrue(parts, text)) ? body : otherwise, context);
    },
  },
  {
    names: ['while'],
    usage: 'EXPR',
    summary: 'Run the lines up to end for as long as EXPR is true.',
    block: { holds: 'commands', needs: 'a condition' },
    async run({ parts, text, body = [] }) {
      const { queue } = parts;
      const outer = queue.current.context;
      const interruptions = outer.interruptions ?? queue.interruptions;
      while (!queue.hasQuit && (await isTrue(parts.group.current, text))) {
        const context: Context = { ...outer, loop: {}, interruptions };
        await runBlock(parts, body, context);
        if (context.loop?.exit === 'break') return;
        await queue.giveWay(context);
      }
    },
  },
  loopExit('break', 'Leave the innermost while.'),
  loopExit('continue', 'Go on to the next turn of the innermost while.'),
];
