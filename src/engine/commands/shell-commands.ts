// The commands that run a shell: `shell`, `make` and `pipe`.

import { Failed, LdbError } from '../../base/errors.ts';
import { harmless } from '../../base/text.ts';
import { reloadIfRebuilt } from '../lifecycle/starting.ts';
import type { ShellRequest } from '../scripts/shell.ts';
import type { Command, CommandNeeds } from './command.ts';

const PIPE_USAGE = '[-d DELIMITER] COMMAND | SHELL-COMMAND';

/** A status other than 0 is no failure, as in GDB, so that a script can go on to test it. */
async function runShell(parts: CommandNeeds, request: ShellRequest): Promise<void> {
  const { shell, values } = parts;
  const { code, signal } = await shell.run(request);
  values.setInteger('$_shell_exitcode', code);
  values.setInteger('$_shell_exitsignal', signal);
}

async function pipe(parts: CommandNeeds, text: string): Promise<void> {
  const { reporter, dispatcher, queue } = parts;
  const [, delimiter = '|', rest = text] = /^-d\s+(\S+)\s+(.*)$/s.exec(text) ?? [];
  const at = rest.indexOf(delimiter);
  const line = rest.slice(0, Math.max(at, 0)).trim();
  const command = rest.slice(at + delimiter.length).trim();
  if (!line || !command) throw new LdbError(`usage: pipe ${PIPE_USAGE}`);
  let succeeded = false;
  const reports = await reporter.capture(async () => {
    succeeded = await dispatcher.runNow(line, queue.current.origin);
  });
  // If the command has failed there is no shell, and nothing that it said may be lost.
  for (const report of reports)
    if (!succeeded || reporter.isEssential(report)) reporter.send(report);
  if (!succeeded) throw new Failed();
  const lines = reports
    .filter(({ record, isRecordOnly }) => record.type !== 'error' && !isRecordOnly)
    .map((report) => `${harmless(report.text(Number.POSITIVE_INFINITY))}\n`);
  await runShell(parts, { command, input: lines.join('') });
}

export const shellCommands: Command[] = [
  {
    names: ['shell', '!'],
    usage: '[-t] [COMMAND]',
    summary: 'Run a command in your shell, or the shell itself. -t gives a command the terminal.',
    run({ parts, text }) {
      const command = text.replace(/^-t(\s+|$)/, '') || undefined;
      return runShell(parts, { command, needsTerminal: command !== text });
    },
  },
  {
    names: ['make'],
    usage: '[ARG…]',
    summary: 'Run make, and read the program again if that has rebuilt it and it is not running.',
    async run({ parts, text }) {
      await runShell(parts, { command: `make ${text}` });
      // A live process keeps the symbols and sources of its own build, until the next run.
      if (parts.debuggee.program && !parts.debuggee.process) await reloadIfRebuilt(parts);
    },
  },
  {
    names: ['pipe', '|'],
    usage: PIPE_USAGE,
    summary: "Give what one of ldb's commands says to a shell command as its input.",
    run: ({ parts, text }) => pipe(parts, text),
  },
];
