// The command table, from which come dispatch, help, completion and the manual's reference.

import { LdbError } from '../../base/errors.ts';
import { suggestion } from '../../base/suggest.ts';
import type { Definitions } from '../scripts/definitions.ts';
import { type Classifier, isBlank, trimmed } from '../scripts/statements.ts';
import { findNamed, namesBegun, RELEASED_COMMANDS } from './abbreviations.ts';
import { actionCommands, notingNewest } from './action-commands.ts';
import { breakpointCommands } from './breakpoints.ts';
import { catchCommands } from './catch.ts';
import type { Command, CommandGroup } from './command.ts';
import { helpCommands } from './help.ts';
import { inferiorCommands } from './inferiors.ts';
import { infoCommand } from './info.ts';
import { lackedBlock, whyLacking } from './lacking.ts';
import { machineCommands } from './machine.ts';
import { processCommands } from './process.ts';
import { resumeCommands } from './resume.ts';
import { saveCommand } from './save.ts';
import { scriptCommands } from './script-commands.ts';
import { settingCommands } from './settings.ts';
import { sourceCommands } from './source.ts';
import { stackCommands } from './stack.ts';
import { userCommand, userCommands } from './user-commands.ts';
import { valueCommands } from './values.ts';
import { watchCommands } from './watch.ts';

export const GROUPS: CommandGroup[] = [
  { title: 'Start and end', commands: processCommands },
  { title: 'Resume', commands: resumeCommands },
  {
    title: 'Breakpoints',
    commands: [
      ...breakpointCommands,
      ...watchCommands,
      ...catchCommands,
      ...actionCommands,
      saveCommand,
    ].map(notingNewest),
  },
  { title: 'Stack', commands: stackCommands },
  { title: 'Processes', commands: inferiorCommands },
  { title: 'Values', commands: valueCommands },
  { title: 'Source and machine', commands: [...sourceCommands, ...machineCommands] },
  { title: 'Scripts', commands: scriptCommands },
  {
    title: 'Other',
    commands: [
      infoCommand,
      ...settingCommands,
      ...helpCommands({ groups: () => GROUPS, find: findCommand }),
    ],
  },
];

export const COMMANDS = GROUPS.flatMap((group) => group.commands);

/** A command of the user's own comes first by its whole name, and last by an abbreviation. */
function lookUp(word: string, definitions: Definitions): Command | undefined {
  const exact = definitions.get(word);
  if (exact) return userCommand(word, exact);
  const builtIn = findNamed(word, COMMANDS, RELEASED_COMMANDS);
  if (builtIn || namesBegun(word, COMMANDS).length > 0) return builtIn;
  return findNamed(word, userCommands(definitions));
}

/** Finds a command by any of its names, or by an unambiguous abbreviation. */
export function findCommand(name: string, definitions: Definitions = new Map()): Command {
  const found = lookUp(name, definitions);
  if (found) return found;
  const commands = [...COMMANDS, ...userCommands(definitions)];
  const lack = whyLacking(name);
  if (lack) throw new LdbError(lack);
  const begun = namesBegun(name, commands);
  if (begun.length > 0) throw new LdbError(`${name} may be ${begun.join(', ')}`);
  const all = commands.flatMap(({ names }) => names);
  throw new LdbError(
    `unknown command ${name}${suggestion(name, all) || '; help lists the commands'}`,
  );
}

/** The name with which a line begins. One of the user's own may have dots in it. */
function commandWord(line: string, definitions: Definitions): string {
  const [dotted = ''] = /^[\w.-]*/.exec(line) ?? [];
  if (definitions.has(dotted)) return dotted;
  return /^([A-Za-z][\w-]*|[-+?!|]|\S*)/.exec(line)?.[0] ?? '';
}

/** Whether a line opens a block, which it may do even for a command that ldb lacks. */
export function classify(given: string, definitions: Definitions): ReturnType<Classifier> {
  const line = given.trim();
  if (isBlank(line) || /^\d+$/.test(line)) return 'plain';
  const word = commandWord(line, definitions);
  const text = line.slice(word.length).trim();
  const command = lookUp(word, definitions);
  if (!command) return lackedBlock(word, text) ?? (whyLacking(word) ? 'plain' : 'unknown');
  if (!command.block) return 'plain';
  const { holds, needs } = command.block;
  return { name: command.names[0] ?? word, holds, needs: text ? undefined : needs };
}

export interface Parsed {
  command: Command;
  text: string;
  format: string;
  /** The line that repeats it. */
  repeat: string;
}

/** Undefined for a blank line or a comment. */
export function parseCommand(
  given: string,
  hasProcess: boolean,
  definitions: Definitions = new Map(),
): Parsed | undefined {
  if (isBlank(given)) return undefined;
  const line = trimmed(given).replace(/^\d+$/, 'f $&');
  const word = commandWord(line, definitions);
  const [, format = '', text = ''] =
    /^\s*(?:\/(\w*)(?=\s|$|[^\w/.-]))?\s*(.*)$/s.exec(line.slice(word.length)) ?? [];
  // r is GDB's run, unless breakpoint numbers follow. A slip among those must not end a process.
  const numbers = hasProcess ? /^[*\d$]/ : /^(\*|[\d\s]+)$/;
  const isRun = word === 'r' && !numbers.test(text);
  const command = findCommand(isRun ? 'run' : word, definitions);
  const takesFormat = command.usage?.includes('/');
  const rest = takesFormat ? text : line.slice(word.length).trimStart();
  if (!command.usage && !isBlank(rest))
    throw new LdbError(`${command.names[0]} takes no arguments, but was given ${rest}`);
  // These repeat without their arguments, and so go on from where they left off.
  const continues = command.names.includes('list') || command.names.includes('x');
  return {
    command,
    text: rest,
    format: takesFormat ? format : '',
    repeat: continues && rest !== '-' ? word : line,
  };
}
