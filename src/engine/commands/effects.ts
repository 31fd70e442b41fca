// What a command would do to the program, for a front end that must ask or hold it back first.

import { attempt } from '../../base/errors.ts';
import type { Dispatching } from './command.ts';
import { resumeCommands } from './resume.ts';
import { COMMANDS } from './table.ts';

/** `resumes` may take the program away from its stop; `replaces` lets go of it for another;
 * `restarts` does so with its whole job or tree of processes. */
export type Effect = 'resumes' | 'replaces' | 'restarts' | 'quits';

const RESTARTING = ['run', 'start', 'starti'];
const REPLACING = 'target attach core connect remote resume'.split(' ');
/** These run other commands, which may resume. `if` and `while` are not here: if the line that
 * opens a block were held back, the lines of its body would run by themselves. */
const RESUMING = ['source', 'eval'];
/** What comes before the command in `thread apply` and its like. */
const APPLY = /^apply(\s+(all|level|-\w+|[\d$][\w$-]*)(?=\s))*/;

/** Undefined for a command that leaves the program where it is, and for one that makes no sense. */
export function effectOf(dispatcher: Pick<Dispatching, 'parse'>, line: string): Effect | undefined {
  const parsed = attempt(() => dispatcher.parse(line));
  if (!parsed) return undefined;
  const { command, text } = parsed;
  const [name = ''] = command.names;
  if (name === 'q') return 'quits';
  if (RESTARTING.includes(name)) return 'restarts';
  if (REPLACING.includes(name)) return 'replaces';
  const isUsersOwn = !COMMANDS.includes(command);
  const movesOn = resumeCommands.includes(command) && !command.whileRunning;
  if (isUsersOwn || movesOn || RESUMING.includes(name)) return 'resumes';
  if (name === 'pipe') {
    const [, delimiter = '|', rest = text] = /^-d\s+(\S+)\s+(.*)$/s.exec(text) ?? [];
    return effectOf(dispatcher, rest.split(delimiter)[0] ?? '');
  }
  if (['taas', 'faas', 'tfaas'].includes(name)) return effectOf(dispatcher, text);
  const applies = ['thread', 'f', 'process'].includes(name) && APPLY.test(text);
  return applies ? effectOf(dispatcher, text.replace(APPLY, '')) : undefined;
}
