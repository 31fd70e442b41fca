// Commands that make catchpoints.

import { LdbError } from '../../base/errors.ts';
import { inferiorFor, splitOptions } from './breakpoints.ts';
import type { Command, CommandNeeds } from './command.ts';

async function addCatchpoint(
  parts: CommandNeeds,
  text: string,
  isTemporary: boolean,
): Promise<void> {
  const [event, options] = splitOptions(text);
  const { breakpoints, reporter } = inferiorFor(parts, options);
  const catchpoint = breakpoints.newCatchpoint(event);
  const { obstacle } = catchpoint;
  if (obstacle) throw new LdbError(obstacle);
  await breakpoints.add(catchpoint, { ...options, isTemporary });
  reporter.say(catchpoint.describe());
}

export const catchCommands: Command[] = [
  {
    names: ['catch'],
    usage: 'EVENT [if EXPR]',
    summary:
      'Stop at syscall [NAME…], signal [SIGNAL…|all], fork, vfork, exec, load [REGEX], ' +
      "unload [REGEX], or an exception's throw, rethrow or catch [TYPE-REGEX].",
    whileRunning: true,
    run: ({ parts, text }) => addCatchpoint(parts, text, false),
  },
  {
    names: ['tcatch'],
    usage: 'EVENT [if EXPR]',
    summary: 'As catch, and deleted when it is taken.',
    whileRunning: true,
    run: ({ parts, text }) => addCatchpoint(parts, text, true),
  },
];
