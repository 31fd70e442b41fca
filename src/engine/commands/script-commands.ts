// The commands that run other commands: from a file, or from text that has been put together.

import { LdbError } from '../../base/errors.ts';
import { readText } from '../../base/files.ts';
import { withArguments } from '../scripts/definitions.ts';
import { Formatted } from '../values/formatted.ts';
import { evaluate } from '../values/printing.ts';
import { fileArgument } from './arguments.ts';
import { blockCommands, runLine } from './blocks.ts';
import { type Command, type CommandNeeds, required } from './command.ts';
import { forbiddenLine } from './foreign.ts';
import { shellCommands } from './shell-commands.ts';
import { formattedText, textCommands } from './text-commands.ts';
import { definingCommands } from './user-commands.ts';

async function source({ dispatcher, values, reporter }: CommandNeeds, path: string): Promise<void> {
  if (path.endsWith('.py'))
    throw new LdbError(`${path} is Python, which ldb does not run; its printers are PostScript`);
  if (!path.endsWith('.ps')) return dispatcher.runScript(path);
  const ps = values.ps.clone();
  await ps.runText(readText(path), path);
  const written = ps.output.layOut().trimEnd();
  if (written) reporter.say(written);
  reporter.changed('state');
}

async function runFormatted(parts: CommandNeeds, formatted: Formatted): Promise<void> {
  const text = await formattedText(parts, formatted);
  // A definition reaches its Nth argument by `eval "p $arg%d", N`.
  const line = withArguments(text.trim(), parts.queue.current.context.arguments);
  if (formatted.takesText && forbiddenLine(parts, [line]) !== undefined)
    throw new LdbError(
      'text from %s or %c can go only into a command that looks at the program or steers it, ' +
        `and not into ${line}`,
    );
  await runLine(parts, line);
}

export const scriptCommands: Command[] = [
  {
    names: ['source'],
    usage: 'FILE',
    summary: 'Run a file of commands, or of PostScript if its name ends in .ps.',
    run: ({ parts, text }) => source(parts, fileArgument(text, 'source FILE')),
  },
  ...blockCommands,
  ...definingCommands,
  ...textCommands,
  ...shellCommands,
  {
    names: ['eval'],
    usage: 'EXPR|"FORMAT", EXPR…',
    summary: 'Evaluate an expression and discard its value, or run what a format gives.',
    run({ parts, text }) {
      if (/^"(?:[^"\\]|\\.)*"\s*(,|$)/.test(text)) return runFormatted(parts, new Formatted(text));
      return evaluate(parts, required(text, 'eval EXPR'));
    },
  },
  {
    names: ['init-if-undefined'],
    usage: '$NAME = EXPR',
    summary: 'Give one of your $ variables a value, unless it has one.',
    async run({ parts, text }) {
      const [name] = /^\$[A-Za-z_]\w*(?=\s*=[^=])/.exec(text) ?? [];
      if (!name) throw new LdbError('usage: init-if-undefined $NAME = EXPR');
      if (!parts.values.history.variableNames.includes(name)) await evaluate(parts, text);
    },
  },
];
