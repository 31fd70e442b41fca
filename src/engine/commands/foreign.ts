// What a command may do if its text is not the user's own: one that `eval` has filled with the
// program's text, or an action that a nub hands back. It may look at the program and steer it. It
// may not start a process, read or write a file, or define anything.

import { attempt } from '../../base/errors.ts';
import { type CommandNeeds, firstWord } from './command.ts';

/** By main name. A command that is not listed is refused, so a new one is safe by default. */
const ALLOWED = `c n s S ni finish until advance signal jump return kill detach
  b tbreak hbreak trace dprintf watch rwatch awatch catch tcatch take condition ignore commands
  u d disable enable delete clear t T f F - + event threads thread locks
  p call display undisplay whatis ptype allabout x registers assembly disassemble list find
  info show printf echo output if while loop_break loop_continue silent`.split(/\s+/);

function isAllowed({ dispatcher, definitions }: CommandNeeds, line: string): boolean {
  const { command, text = firstWord(line)[1] } = attempt(() => dispatcher.parse(line)) ?? {};
  const [name = ''] = command?.names ?? [];
  // A command of the user's, or one that may be defined later, could hand an argument to a shell.
  // `else` and `end` pass here too.
  if (!command || definitions.has(name)) return /^[\w.-]+[\s\d]*$/.test(line);
  if (name === 'set') return /^(var(iable)?\s|\$\w+\s*[-+]?=)/.test(text);
  // `thread apply` and `frame apply` run any command.
  if (name === 'thread' || name === 'f') return /^(\$?\w+|(function|level)\s+\w+|)$/.test(text);
  return ALLOWED.includes(name);
}

/** The first line that only the user may give, if there is one. A line that holds another, or runs
 * on into the next, could hide any command. */
export const forbiddenLine = (parts: CommandNeeds, lines: string[]): string | undefined =>
  lines
    .map((line) => line.trimStart())
    .find((line) => /[\r\n]|\\$/.test(line) || !isAllowed(parts, line));
