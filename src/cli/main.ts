// The `ldb` command: chooses a subcommand or a session, and reports whatever ends it.

import { LdbError, messageOf, UsageError } from '../base/errors.ts';
import { version } from '../base/paths.ts';
import { harmless } from '../base/text.ts';
import { parseOptions } from './options.ts';
import { SUBCOMMANDS } from './subcommands.ts';
import { usage } from './usage.ts';

async function main(args: string[]): Promise<number> {
  const options = parseOptions(args);
  if (options.flags.has('help')) {
    console.log(usage(options.verb));
    return 0;
  }
  if (options.flags.has('version')) {
    console.log(`ldb ${version()}`);
    return 0;
  }
  const loadSubcommand = SUBCOMMANDS.get(options.verb ?? '');
  if (!loadSubcommand) {
    const { debug } = await import('./debug.ts');
    return debug(options);
  }
  process.stdout.on('error', () => process.exit(141)); // as if killed by SIGPIPE
  const subcommand = await loadSubcommand();
  const status = await subcommand(options.rest, options.flags);
  return status ?? 0;
}

/** Reports an error that ends ldb, and gives the exit status for it. */
function complain(error: unknown, advice = ''): number {
  const message = messageOf(error) + advice;
  if (process.env.LDB_TRACE && !(error instanceof LdbError)) console.error(error);
  if (process.argv.includes('--json')) console.log(JSON.stringify({ type: 'error', message }));
  console.error(`ldb: ${harmless(message).replaceAll('\n', ' ')}`);
  return error instanceof UsageError ? 2 : 1;
}

// Errors are thrown in the ordinary course, as for each value that is optimised out, and their
// stacks cost more than the rest of them.
if (!process.env.LDB_TRACE) Error.stackTraceLimit = 0;

// On exit the screen restores the terminal, and only then can the message be seen.
process.on('uncaughtException', (error) => {
  process.once('exit', () =>
    complain(error, '; any program is unharmed, and ldb resume takes it up'),
  );
  process.exit(1);
});

void main(process.argv.slice(2))
  .catch((error: unknown) => complain(error))
  .then((status) => {
    process.exitCode = status;
  });
