// The user's own commands: `define`, `document`, `alias` and `show user`.

import { LdbError } from '../../base/errors.ts';
import { type Definition, type Definitions, splitArguments } from '../scripts/definitions.ts';
import { linesOf, type Statement } from '../scripts/statements.ts';
import { runBlock, runLine } from './blocks.ts';
import type { Command, CommandNeeds } from './command.ts';

/** Without these, scripts could not be read. */
const RESERVED = 'if while else end define document commands q'.split(' ');

/** A definition as the dispatcher sees it. */
export const userCommand = (name: string, { body, help, expansion }: Definition): Command => ({
  names: [name],
  usage: '[ARG…]',
  summary: help.join('\n  ') || (expansion ? `As ${expansion}.` : 'A command of your own.'),
  repeats: !body.some(({ line }) => line === 'dont-repeat'),
  run({ parts, text }) {
    if (expansion) return runLine(parts, `${expansion} ${text}`);
    const { context } = parts.queue.current;
    return runBlock(parts, body, { ...context, arguments: splitArguments(text), loop: undefined });
  },
});

export const userCommands = (definitions: Definitions): Command[] =>
  [...definitions].map(([name, definition]) => userCommand(name, definition));

function definitionOf({ definitions }: CommandNeeds, name: string): Definition {
  const definition = definitions.get(name);
  if (!definition) throw new LdbError(`you have defined no command ${name}; show user lists yours`);
  return definition;
}

function checkName({ dispatcher }: CommandNeeds, name: string): void {
  if (!/^[A-Za-z_][\w.-]*$/.test(name))
    throw new LdbError(`${name} cannot be a command's name, which is one word`);
  if (RESERVED.includes(name)) throw new LdbError(`${name} cannot be defined anew`);
  const hooked = /^hook(?:post)?-(.*)/.exec(name)?.[1];
  if (hooked !== undefined && name !== 'hook-stop' && !dispatcher.isCommand(hooked))
    throw new LdbError(`${name} would never run, since no command is named ${hooked}`);
}

export function showUser(parts: CommandNeeds, name: string): void {
  const names = name ? [name] : [...parts.definitions.keys()].sort();
  const statements = names.map((each): Statement => {
    const { body, expansion } = definitionOf(parts, each);
    if (expansion) return { line: `alias ${each} = ${expansion}`, origin: '' };
    return { line: `define ${each}`, origin: '', body };
  });
  parts.reporter.sayAll(names.length > 0 ? linesOf(statements) : ['you have defined no commands']);
}

export const definingCommands: Command[] = [
  {
    names: ['define'],
    usage: 'NAME',
    summary: 'Make a command of the lines up to end. $arg0, $arg1… and $argc are its arguments.',
    block: { holds: 'commands', needs: 'a name' },
    whileRunning: true,
    run({ parts, text: name, body = [] }) {
      const { definitions, dispatcher, reporter } = parts;
      checkName(parts, name);
      const earlier = definitions.get(name);
      if (!earlier && dispatcher.isCommand(name))
        reporter.warn(`your ${name} now takes the place of ldb's own`);
      definitions.set(name, { body, help: earlier?.help ?? [] });
    },
  },
  {
    names: ['document'],
    usage: 'NAME',
    summary: 'Give a command of your own the lines up to end as its help.',
    block: { holds: 'text', needs: 'a name' },
    whileRunning: true,
    run({ parts, text, body = [] }) {
      definitionOf(parts, text).help = body.map(({ line }) => line.trim());
    },
  },
  {
    names: ['alias'],
    usage: 'NAME = COMMAND [ARG…]',
    summary: 'Give a command another name, perhaps with its first arguments.',
    whileRunning: true,
    run({ parts, text }) {
      const { definitions, dispatcher } = parts;
      // GDB's -a only keeps the name out of help.
      const [, name, expansion] = /^(?:-a\s+)?(?:--\s+)?([^\s=]+)\s*=\s*(\S.*)$/s.exec(text) ?? [];
      if (!name || !expansion) throw new LdbError('usage: alias NAME = COMMAND [ARG…]');
      checkName(parts, name);
      if (dispatcher.isCommand(name)) throw new LdbError(`${name} is a command already`);
      if (dispatcher.parse(expansion)?.command.block)
        throw new LdbError('a command that opens a block can have no alias');
      definitions.set(name, { body: [], help: [], expansion });
    },
  },
  {
    names: ['dont-repeat'],
    summary: 'In a definition: an empty line at the prompt is not to repeat the command.',
    run({ parts: { queue } }) {
      if (!queue.current.context.arguments)
        throw new LdbError('dont-repeat has a meaning only within define');
    },
  },
];
