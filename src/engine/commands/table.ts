// The command table, from which come dispatch, help, completion and the manual's reference.

import { LdbError } from '../../base/errors.ts';
import { suggestion } from '../../base/suggest.ts';
import { columns } from '../../base/text.ts';
import { findNamed, namesBegun, RELEASED_COMMANDS } from './abbreviations.ts';
import { breakpointCommands } from './breakpoints.ts';
import type { Command, CommandGroup } from './command.ts';
import { INFO_TOPICS, infoCommand } from './info.ts';
import { machineCommands } from './machine.ts';
import { processCommands } from './process.ts';
import { resumeCommands } from './resume.ts';
import { OPTIONS, settingCommands } from './settings.ts';
import { sourceCommands } from './source.ts';
import { stackCommands } from './stack.ts';
import { valueCommands } from './values.ts';

export const synopsis = ({ names, usage }: Pick<Command, 'names' | 'usage'>): string =>
  [names[0], usage].filter(Boolean).join(' ');

const listing = (items: Pick<Command, 'names' | 'usage' | 'summary'>[]): string[] =>
  columns(items.map((each) => [`  ${synopsis(each)}`, each.summary]));

function helpFor(name: string): string[] {
  const command = findCommand(name);
  const [, ...others] = command.names;
  const topics = [
    ...(command.names.includes('info') ? INFO_TOPICS : []),
    ...(command.names.includes('set') ? OPTIONS : []),
  ];
  const also = others.length > 0 ? [`  Also written ${others.join(', ')}.`] : [];
  return [synopsis(command), `  ${command.summary}`, ...also, ...listing(topics)];
}

const overview = (): string[] => [
  ...columns(
    GROUPS.map(({ title, commands }) => [title, commands.map(({ names }) => names[0]).join(' ')]),
  ),
  'help COMMAND explains one, and help all lists every one.',
];

const help: Command = {
  names: ['help', 'h', '?'],
  usage: '[COMMAND|all]',
  summary: 'List the commands, or explain one.',
  whileRunning: true,
  run({ parts: { reporter }, text }) {
    if (!text) return reporter.sayAll(overview());
    if (text !== 'all') return reporter.sayAll(helpFor(text));
    reporter.sayAll(GROUPS.flatMap(({ title, commands }) => [title, ...listing(commands)]));
  },
};

export const GROUPS: CommandGroup[] = [
  { title: 'Start and end', commands: processCommands },
  { title: 'Resume', commands: resumeCommands },
  { title: 'Breakpoints', commands: breakpointCommands },
  { title: 'Stack', commands: stackCommands },
  { title: 'Values', commands: valueCommands },
  { title: 'Source and machine', commands: [...sourceCommands, ...machineCommands] },
  { title: 'Other', commands: [infoCommand, ...settingCommands, help] },
];

export const COMMANDS = GROUPS.flatMap((group) => group.commands);

/** Finds a command by any of its names, or by an unambiguous abbreviation. */
export function findCommand(name: string): Command {
  const found = findNamed(name, COMMANDS, RELEASED_COMMANDS);
  if (found) return found;
  const begun = namesBegun(name, COMMANDS);
  if (begun.length > 0) throw new LdbError(`${name} may be ${begun.join(', ')}`);
  const all = COMMANDS.flatMap(({ names }) => names);
  throw new LdbError(
    `unknown command ${name}${suggestion(name, all) || '; help lists the commands'}`,
  );
}

export interface Parsed {
  command: Command;
  text: string;
  format: string;
  /** The line that repeats it. */
  repeat: string;
}

/** Undefined for a blank line or a comment. */
export function parseCommand(given: string, hasProcess: boolean): Parsed | undefined {
  const trimmed = given.trim();
  if (!trimmed || trimmed.startsWith('#')) return undefined;
  const line = /^\d+$/.test(trimmed) ? `f ${trimmed}` : trimmed;
  const [, word = '', format = '', text = ''] =
    /^([A-Za-z][\w-]*|[-+?]|\S+)\s*(?:\/(\w*)(?=\s|$|[^\w/.-]))?\s*(.*)$/s.exec(line) ?? [];
  // With no process, r is GDB's run, unless breakpoint numbers follow and make it redo.
  const isRun = word === 'r' && !hasProcess && !/^(\*|[\d\s]+)$/.test(text);
  const command = findCommand(isRun ? 'run' : word);
  const takesFormat = command.usage?.includes('/');
  const rest = takesFormat ? text : line.slice(word.length).trim();
  // These repeat without their arguments, and so go on from where they left off.
  const continues = command.names.includes('list') || command.names.includes('x');
  return {
    command,
    text: rest,
    format: takesFormat ? format : '',
    repeat: continues ? word : line,
  };
}
