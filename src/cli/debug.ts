// A debugging session from the command line: choosing its front end, and seeing it closed.

import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { systemCause } from '../base/errors.ts';
import { type Report, Session } from '../engine/index.ts';
import type { Options } from './options.ts';
import { Printer } from './printer.ts';
import { isInForeground, lendTerminal, relayKeys, shareWindowSize } from './program-input.ts';
import type { ExitCleanup } from './serve.ts';
import { openTarget, runStartup } from './startup.ts';

/** `typed` is line mode on a terminal, and `piped` is line mode on anything else. */
type FrontEnd = 'screen' | 'typed' | 'piped' | 'batch';

function frontEndFor({ flags, verb }: Options): FrontEnd {
  if (flags.has('batch') || verb === 'serve') return 'batch';
  if (!isatty(0) || !isatty(1) || flags.has('json')) return 'piped';
  return flags.has('line') || process.env.TERM === 'dumb' ? 'typed' : 'screen';
}

/** Where a started program reads from. A batch relays keys to the program's terminal only if it
 * has the user's terminal to itself; otherwise the program shares ldb's standard input. */
function inputFor({ flags, verb }: Options, frontEnd: FrontEnd): 'terminal' | 'shared' | 'none' {
  if (frontEnd === 'piped') return 'none';
  if (frontEnd !== 'batch' || verb === 'serve') return 'terminal';
  const ownsTerminal = isatty(0) && isatty(1) && !flags.has('json') && isInForeground();
  return ownsTerminal ? 'terminal' : 'shared';
}

/** On SIGHUP or SIGTERM an attached process is detached from, and any other program is left for
 * `ldb resume`. But SIGTERM to a batch, or a script's output failing, ends a started program. */
function exitOnSignals(session: Session, frontEnd: FrontEnd, cleanup: ExitCleanup): void {
  const exit = (status: number, how?: 'hangup'): void => {
    void session
      .close(how)
      .then(() => cleanup.run?.())
      .finally(() => process.exit(status));
  };
  // A shell reports death by a signal as 128 plus its number.
  const { SIGHUP, SIGINT, SIGPIPE, SIGTERM } = constants.signals;
  process.on('SIGHUP', () => exit(128 + SIGHUP, 'hangup'));
  process.on('SIGTERM', () => exit(128 + SIGTERM, frontEnd === 'batch' ? undefined : 'hangup'));
  process.on('SIGINT', () => {
    if (session.status.isBusy) session.interrupt();
    else exit(128 + SIGINT);
  });
  process.stderr.on('error', () => {}); // there is nowhere left to report it
  process.stdout.on('error', () => {}); // only the first failure is acted on, below
  process.stdout.once('error', (error: NodeJS.ErrnoException) => {
    if (session.options.isInteractive) return exit(128 + SIGHUP, 'hangup');
    console.error(`ldb: cannot write its output: ${systemCause(error)}`);
    exit(error.code === 'EPIPE' ? 128 + SIGPIPE : 1);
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
  if (!asJson)
    session.lendTerminal({ isAlways: true, lend: (work) => lendTerminal(printer, work) });
  try {
    await open();
    const started = runStartup(session, options);
    if (frontEnd !== 'typed') await started;
    if (frontEnd === 'batch') return;
    const { readPiped, readTyped } = await import('./line-mode.ts');
    if (frontEnd === 'typed') await readTyped(session, printer, started);
    else await readPiped(session, printer, !asJson);
  } finally {
    stopRelaying?.();
    await session.close();
    await printer.done;
  }
}

/** The status with which the program last ended, as a shell would give it. As in GDB, it is 255 if
 * the program was still there when the session closed. */
async function lastStatus(reports: AsyncIterable<Report>): Promise<number> {
  const numbers: Record<string, number> = constants.signals;
  let status = 255;
  for await (const { record } of reports) {
    if (record.type === 'stop') status = 255;
    if (record.type !== 'exit') continue;
    status = 'code' in record ? record.code : 128 + (numbers[record.signal] ?? 0);
  }
  return status;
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
  const cleanup: ExitCleanup = {};
  exitOnSignals(session, frontEnd, cleanup);
  const open = async (): Promise<void> => {
    const events = values.get('events');
    if (events) {
      const { publish } = await import('./events.ts');
      await publish(session, events);
    }
    await openTarget(session, options);
  };
  if (verb === 'serve') {
    const openAndStart = async (): Promise<void> => {
      await open();
      if (!session.status.process) await session.start();
    };
    const { serve } = await import('./serve.ts');
    return serve(session, options, openAndStart, cleanup);
  }
  const childStatus = flags.has('return-child-result') ? lastStatus(session.reports()) : undefined;
  const exitStatus = async (usual: number): Promise<number> =>
    session.status.exitStatus ?? (await childStatus) ?? usual;
  if (frontEnd !== 'screen') {
    await runInLines(session, options, frontEnd, open);
    return exitStatus(frontEnd === 'batch' && session.status.hasFailed ? 1 : 0);
  }
  const reports = session.reports();
  try {
    const [{ runScreen }] = await Promise.all([import('../tui/run.tsx'), open()]);
    await runScreen(session, reports, () => runStartup(session, options));
  } finally {
    await session.close();
  }
  return exitStatus(0);
}
