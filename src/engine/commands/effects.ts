// What a command would do to the program, for a front end that must ask or hold it back first.

import { attempt } from '../../base/errors.ts';
import type { Dispatching } from './command.ts';
import { resumeCommands } from './resume.ts';
import { COMMANDS } from './table.ts';

/** `resumes` may take the program away from its stop; `replaces` lets go of it for another. */
export type Effect = 'resumes' | 'replaces' | 'quits';

const REPLACING = 'run start starti target attach core connect remote resume'.split(' ');
/** These do, or run other commands that may. */
const RESUMING = 'return jump source if while eval pipe'.split(' ');
/** What comes before the command in `thread apply` and `frame apply`. */
const APPLY = /^apply(\s+(all|level|-\w+|[\d$][\w$-]*)(?=\s))*/;

/** Undefined for a command that leaves the program where it is, and for one that makes no sense. */
export function effectOf(dispatcher: Pick<Dispatching, 'parse'>, line: string): Effect | undefined {
  const parsed = attempt(() => dispatcher.parse(line));
  if (!parsed) return undefined;
  const { command, text } = parsed;
  const [name = ''] = command.names;
  if (name === 'q') return 'quits';
  if (REPLACING.includes(name)) return 'replaces';
  const isUsersOwn = !COMMANDS.includes(command);
  const movesOn = resumeCommands.includes(command) && !command.whileRunning;
  if (isUsersOwn || movesOn || RESUMING.includes(name)) return 'resumes';
  if (['taas', 'faas', 'tfaas'].includes(name)) return effectOf(dispatcher, text);
  const applies = ['thread', 'f'].includes(name) && APPLY.test(text);
  return applies ? effectOf(dispatcher, text.replace(APPLY, '')) : undefined;
}
