// `ldb dap`: the debug adapter on standard input and output, and what ends it.

import { constants } from 'node:os';
import { setTimeout as pause } from 'node:timers/promises';
import { UsageError } from '../base/errors.ts';
import { Adapter } from '../dap/adapter.ts';
import { relayTerminal } from '../dap/link/terminal.ts';
import { configurationCommands } from './startup.ts';
import { type Subcommand, takeOption } from './subcommands.ts';

/** How long the requests that an editor sent just before it closed the link may take. */
const LAST_REQUESTS_MS = 3000;

export const dap: Subcommand = async (args, flags) => {
  const terminal = takeOption(args, 'terminal');
  if (args.length > 0) throw new UsageError('usage: ldb dap; the editor names the program');
  if (terminal !== undefined) return relayTerminal(terminal).then(() => 0);

  const { stdin, stdout, stderr } = process;
  const adapter = new Adapter(flags.has('nx') ? [] : configurationCommands());
  const exit = (status: number, how: 'wait' | 'hangup'): void =>
    void adapter.close(how).finally(() => stdout.write('', () => process.exit(status)));
  const lose = (): void =>
    void Promise.race([adapter.served(), pause(LAST_REQUESTS_MS)]).then(() => exit(0, 'wait'));
  // A shell reports death by a signal as 128 plus its number.
  for (const name of ['SIGHUP', 'SIGINT', 'SIGTERM'] as const)
    process.on(name, () =>
      exit(128 + constants.signals[name], name === 'SIGHUP' ? 'wait' : 'hangup'),
    );
  stdin.on('end', lose).on('error', lose);
  stdout.removeAllListeners('error').on('error', lose);
  stderr.on('error', () => {}); // there is nowhere left to report it
  await adapter.serve(stdin, stdout);
  exit(0, 'wait');
  return 0;
};
