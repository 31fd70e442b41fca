// The commands with which a script writes text: `printf`, `echo` and `output`.

import { decoded, Formatted, unescaped } from '../values/formatted.ts';
import { resultOf } from '../values/script-values.ts';
import { type Command, type CommandNeeds, required } from './command.ts';
import { printCommand, printRequest } from './values.ts';

export const formattedText = (parts: CommandNeeds, formatted: Formatted): Promise<string> =>
  formatted.evaluate((expression) => resultOf(parts, expression), parts.debuggee.types.machine);

export const textCommands: Command[] = [
  {
    names: ['printf'],
    usage: '"FORMAT", EXPR…',
    summary: "Write values as C's printf does.",
    async run({ parts, text }) {
      const formatted = new Formatted(required(text, 'printf "FORMAT", EXPR…'));
      parts.reporter.print(await formattedText(parts, formatted));
    },
  },
  {
    names: ['echo'],
    usage: 'TEXT',
    summary: "Write text, with C's escapes.",
    run({ parts: { reporter, queue }, text }) {
      // As in GDB, a backslash at the end only keeps the spaces before it.
      const written = decoded(unescaped(text.replace(/(?<!\\)((?:\\\\)*)\\$/, '$1')));
      if (queue.current.context.isInBlock) return reporter.print(written);
      // Outside a block, people often leave out the \n of a heading.
      if (reporter.unfinished?.printer === 'echo' && !written.startsWith('\n')) reporter.endLine();
      reporter.print(written || '\n', 'echo');
    },
  },
  {
    names: ['output'],
    usage: '[/FORMAT] EXPR',
    summary: 'Write a value alone, in a block or within a line that has been begun; else as p.',
    async run(invocation) {
      const { parts } = invocation;
      const { reporter, queue, values } = parts;
      if (!queue.current.context.isInBlock && !reporter.unfinished) return printCommand(invocation);
      const { expression, style } = printRequest(invocation);
      const value = await values.print(await resultOf(parts, expression), style);
      reporter.print(value.layOut());
    },
  },
];
