// The commands that make and change displays.

import { settle } from '../../base/pending.ts';
import { compileExpression } from '../../expr/server.ts';
import { isExamined } from '../values/displays.ts';
import { parseItems } from '../values/examine.ts';
import { checkFormat, takeLetters } from './arguments.ts';
import { type Command, type CommandNeeds, required } from './command.ts';
import { listedItems } from './lists.ts';

/** For `delete display N…`, and likewise `enable` and `disable`. With no numbers, it changes
 * all. */
export async function changeDisplays(
  parts: CommandNeeds,
  verb: string,
  text: string,
): Promise<void> {
  const { displays, reporter } = parts;
  const among = { noun: 'display', lister: 'info display', items: displays.all };
  for (const display of await listedItems(parts, text, { ...among, numberOf: ({ id }) => id })) {
    if (verb === 'delete') displays.remove(display.id);
    else display.isDisabled = verb === 'disable';
  }
  reporter.changed('state');
}

export const displayCommands: Command[] = [
  {
    names: ['display'],
    usage: '[/FORMAT] [EXPR]',
    summary:
      'Show an expression at every stop, or with /i or /NFU its memory; alone, show all now.',
    async run(invocation) {
      const { debuggee, displays, values, reporter } = invocation.parts;
      const { letters, text } = takeLetters(invocation);
      if (!text && !letters) return displays.show();
      if (isExamined(letters)) parseItems(letters, debuggee.linker.machine.wordSize);
      else checkFormat(letters);
      await settle(() => compileExpression(required(text, 'display/FORMAT EXPR'), values.scope()));
      reporter.say(await displays.line(displays.add(text, letters)));
      reporter.changed('state');
    },
  },
  {
    names: ['undisplay'],
    usage: '[N…]',
    summary: 'Remove displays, by default all.',
    run: ({ parts, text }) => changeDisplays(parts, 'delete', text),
  },
];
