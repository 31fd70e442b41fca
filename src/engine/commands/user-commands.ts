// The user's own commands: `define`, `document` and `show user`.

import { LdbError } from '../../base/errors.ts';
import { type Definition, type Definitions, splitArguments } from '../scripts/definitions.ts';
import { linesOf } from '../scripts/statements.ts';
import { runBlock } from './blocks.ts';
import type { Command, CommandNeeds } from './command.ts';

/** Without these, scripts could not be read. */
const RESERVED = 'if while else end define document commands q'.split(' ');

/** A definition as the dispatcher sees it. */
export const userCommand = (name: string, { body, help }: Definition): Command => ({
  names: [name],
  usage: '[ARG…]',
  summary: help.join('\n  ') || 'A command of your own.',
  repeats: !body.some(({ line }) => line === 'dont-repeat'),
  run({ parts, text }) {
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
  const statements = names.map((each) => ({
    line: `define ${each}`,
    origin: '',
    body: definitionOf(parts, each).body,
  }));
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
    names: ['dont-repeat'],
    summary: 'In a definition: an empty line at the prompt is not to repeat the command.',
    run({ parts: { queue } }) {
      if (!queue.current.context.arguments)
        throw new LdbError('dont-repeat has a meaning only within define');
    },
  },
];
