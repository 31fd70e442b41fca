// A debugging session from the command line: choosing its front end, and seeing it closed.

import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { systemCause } from '../base/errors.ts';
import { Session } from '../engine/index.ts';
import type { Options } from './options.ts';
import { Printer } from './printer.ts';
import { isInForeground, relayKeys, shareWindowSize } from './program-input.ts';
import type { Farewell } from './serve.ts';
import { openTarget, runStartup } from './startup.ts';

type FrontEnd = 'screen' | 'typed' | 'piped' | 'batch';

function frontEndFor({ flags, verb }: Options): FrontEnd {
  if (flags.has('batch') || verb === 'serve') return 'batch';
  if (!isatty(0) || !isatty(1) || flags.has('json')) return 'piped';
  return flags.has('line') || process.env.TERM === 'dumb' ? 'typed' : 'screen';
}

/** A batch relays keys only if the terminal is all its own; otherwise its input is the program's. */
function inputFor({ flags, verb }: Options, frontEnd: FrontEnd): 'terminal' | 'shared' | 'none' {
  if (frontEnd === 'piped') return 'none';
  if (frontEnd !== 'batch' || verb === 'serve') return 'terminal';
  return isatty(0) && isatty(1) && !flags.has('json') && isInForeground() ? 'terminal' : 'shared';
}

/** A debugger that is hung up on or told to end lets an attached process run on, and leaves any
 * other waiting for the next. A batch that is told to end, and one whose reader has had enough,
 * leave nothing behind. */
function leaveOnSignals(session: Session, frontEnd: FrontEnd, farewell: Farewell): void {
  const leave = (status: number, how?: 'hangup'): void =>
    void session
      .close(how)
      .then(() => farewell.run?.())
      .finally(() => process.exit(status));
  const { SIGHUP, SIGTERM } = constants.signals;
  process.on('SIGHUP', () => leave(128 + SIGHUP, 'hangup'));
  process.on('SIGTERM', () => leave(128 + SIGTERM, frontEnd === 'batch' ? undefined : 'hangup'));
  process.on('SIGINT', () => (session.status.isBusy ? session.interrupt() : leave(130)));
  process.stderr.on('error', () => {});
  process.stdout
    .on('error', () => {})
    .once('error', (error: NodeJS.ErrnoException) => {
      if (session.options.isInteractive) return leave(128 + SIGHUP, 'hangup');
      console.error(`ldb: cannot write its output: ${systemCause(error)}`);
      leave(error.code === 'EPIPE' ? 141 : 1);
    });
}

async function runInLines(
  session: Session,
  options: Options,
  frontEnd: FrontEnd,
  open: () => Promise<void>,
): Promise<void> {
  const asJson = options.flags.has('json');
  const printer = new Printer(session, asJson, frontEnd === 'typed');
  const isRelayed = frontEnd === 'batch' && session.options.input === 'terminal';
  const stopRelaying = isRelayed ? relayKeys(session, printer) : undefined;
  if (isatty(1)) shareWindowSize(session);
  try {
    await open();
    const started = runStartup(session, options);
    if (frontEnd !== 'typed') await started;
    if (frontEnd === 'batch') return;
    const { readPiped, readTyped } = await import('./line-mode.ts');
    await (frontEnd === 'typed'
      ? readTyped(session, printer, started)
      : readPiped(session, printer, !asJson));
  } finally {
    stopRelaying?.();
    await session.close();
    await printer.done;
  }
}

export async function debug(options: Options): Promise<number> {
  const { values, flags, verb } = options;
  const frontEnd = frontEndFor(options);
  const isInteractive = frontEnd === 'screen' || frontEnd === 'typed';
  const session = new Session({
    sysroot: values.get('sysroot'),
    symtab: values.get('symtab'),
    input: inputFor(options, frontEnd),
    wantsText: !flags.has('json'),
    isInteractive,
  });
  const farewell: Farewell = {};
  leaveOnSignals(session, frontEnd, farewell);
  const open = async (): Promise<void> => {
    const events = values.get('events');
    if (events) await (await import('./events.ts')).publish(session, events);
    await openTarget(session, options);
  };
  if (verb === 'serve') {
    const begin = (): Promise<void> =>
      open().then(() => (session.status.process ? undefined : session.start()));
    return (await import('./serve.ts')).serve(session, options, begin, farewell);
  }
  if (frontEnd !== 'screen') {
    await runInLines(session, options, frontEnd, open);
    return frontEnd === 'batch' && session.status.hasFailed ? 1 : 0;
  }
  const reports = session.reports();
  try {
    const [{ runScreen }] = await Promise.all([import('../tui/run.tsx'), open()]);
    await runScreen(session, reports, () => runStartup(session, options));
  } finally {
    await session.close();
  }
  return 0;
}
