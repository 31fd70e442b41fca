// The `ldb` command: chooses a subcommand or a front end, and sees the session closed.

import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { LdbError, messageOf, UsageError } from '../base/errors.ts';
import { packageFile } from '../base/paths.ts';
import { harmless } from '../base/text.ts';
import { Session } from '../engine/session.ts';
import { type Options, parseOptions, usage } from './options.ts';
import { Printer } from './printer.ts';
import { openTarget, runStartup } from './startup.ts';
import { SUBCOMMANDS } from './subcommands.ts';

type FrontEnd = 'screen' | 'typed' | 'piped' | 'batch';

function frontEndFor({ flags }: Options): FrontEnd {
  if (flags.has('batch')) return 'batch';
  if (!process.stdin.isTTY || !process.stdout.isTTY || flags.has('json')) return 'piped';
  return flags.has('line') || process.env.TERM === 'dumb' ? 'typed' : 'screen';
}

/** However ldb is told to go, a program that it attached to must be left as it was found. */
function leaveOnSignals(session: Session): void {
  const leave = (status: number): void => void session.close().finally(() => process.exit(status));
  for (const signal of ['SIGTERM', 'SIGHUP'] as const)
    process.on(signal, () => leave(128 + constants.signals[signal]));
  process.on('SIGINT', () => (session.dispatcher.isBusy ? session.interrupt() : leave(130)));
  process.stdout.on('error', () => leave(141));
}

async function runInLines(session: Session, options: Options, frontEnd: FrontEnd): Promise<void> {
  const asJson = options.flags.has('json');
  const printer = new Printer(session, asJson, frontEnd === 'typed');
  try {
    await openTarget(session, options);
    const started = runStartup(session, options);
    if (frontEnd !== 'typed') await started;
    if (frontEnd === 'batch') return;
    const { readPiped, readTyped } = await import('./line-mode.ts');
    await (frontEnd === 'typed'
      ? readTyped(session, printer, started)
      : readPiped(session, printer, !asJson));
  } finally {
    await session.close();
    await printer.done;
  }
}

async function debug(options: Options): Promise<number> {
  const frontEnd = frontEndFor(options);
  const isInteractive = frontEnd === 'screen' || frontEnd === 'typed';
  const session = new Session({
    sysroot: options.values.get('sysroot'),
    symtab: options.values.get('symtab'),
    input: isInteractive ? 'terminal' : frontEnd === 'batch' ? 'shared' : 'none',
    wantsText: !options.flags.has('json'),
    isInteractive,
  });
  leaveOnSignals(session);
  if (frontEnd !== 'screen') {
    await runInLines(session, options, frontEnd);
    return frontEnd === 'batch' && session.dispatcher.hasFailed ? 1 : 0;
  }
  const reports = session.reports();
  try {
    const [{ runScreen }] = await Promise.all([
      import('../tui/run.tsx'),
      openTarget(session, options),
    ]);
    await runScreen(session, reports, () => runStartup(session, options));
  } finally {
    await session.close();
  }
  return 0;
}

async function main(args: string[]): Promise<number> {
  const options = parseOptions(args);
  const [first = '', ...rest] = options.rest;
  const subcommand = SUBCOMMANDS.get(first);
  if (options.flags.has('help')) console.log(usage());
  else if (options.flags.has('version'))
    console.log(`ldb ${JSON.parse(readFileSync(packageFile('package.json'), 'utf8')).version}`);
  else if (!subcommand) return debug(options);
  else {
    process.stdout.on('error', () => process.exit(141));
    await subcommand(rest);
  }
  return 0;
}

function complain(error: unknown): number {
  const message = messageOf(error);
  if (process.env.LDB_TRACE && !(error instanceof LdbError)) console.error(error);
  if (process.argv.includes('--json')) console.log(JSON.stringify({ type: 'error', message }));
  console.error(`ldb: ${harmless(message).replaceAll('\n', ' ')}`);
  return error instanceof UsageError ? 2 : 1;
}

// On exit the screen restores the terminal, and only then can the message be seen.
process.on('uncaughtException', (error) => {
  process.once('exit', () => complain(error));
  process.exit(1);
});

process.exitCode = await main(process.argv.slice(2)).catch(complain);
