// Reaching a program that is already under a nub or a GDB stub, and reaching it again.

import { existsSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { LdbError, systemCause } from '../../base/errors.ts';
import { type Dialled, dial } from '../../wire/nub/dial.ts';
import { ConnectedServices } from '../../wire/nub/services.ts';
import { listenToTerminal, type TerminalListener } from '../../wire/nub/terminal.ts';
import { NubWire } from '../../wire/nub/wire.ts';
import { isOnThisMachine, openCommand, openSocket } from '../../wire/transport/streams.ts';
import type { Wire } from '../../wire/wire.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import type { Calls } from '../calls/calls.ts';
import { findCode } from '../machine/code.ts';
import { undeleted } from '../modules/local-process.ts';
import { ModuleFiles } from '../modules/module-files.ts';
import type { Note } from '../persistence/note.ts';
import {
  type Arrival,
  inheritanceFrom,
  inheritFilters,
  type ResumptionNeeds,
  takeUp,
} from '../persistence/resumption.ts';
import type { Queue } from '../queue/queue.ts';
import { Ended } from '../records/ended.ts';
import type { Reporter } from '../records/reporter.ts';
import type { SessionOptions } from '../settings/options.ts';
import type { Settings } from '../settings/settings.ts';
import { signalName } from '../settings/signals.ts';
import type { Control } from '../stepping/control.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Group } from '../target/group.ts';
import type { Process } from '../target/process.ts';
import type { Displays } from '../values/displays.ts';
import type { Evaluator } from '../values/evaluator.ts';
import type { Lifecycle } from './lifecycle.ts';
import { outputReporter } from './output.ts';

export interface ConnectingNeeds {
  dispatcher: ResumptionNeeds['dispatcher'];
  group: Group;
  reporter: Reporter;
  queue: Queue;
  options: SessionOptions;
  settings: Settings;
  debuggee: Debuggee;
  calls: Calls;
  values: Evaluator;
  displays: Displays;
  breakpoints: BreakpointSet;
  control: Control;
  note: Note;
  lifecycle: Lifecycle;
}

/** The wait between attempts to reconnect doubles from the first of these to the second. */
const RETRY_FIRST_MS = 50;
const RETRY_MOST_MS = 2000;
const GIVE_UP_MS = 120_000;

/** Loads the program that a nub runs, unless it is loaded. Another that was named is refused. */
async function loadProgramOf(
  parts: ConnectingNeeds,
  address: string,
  { connection, greeting }: Dialled,
): Promise<void> {
  const { options, lifecycle, debuggee, reporter } = parts;
  const { program } = debuggee;
  const files = new ModuleFiles(greeting, {
    read: async (at, length) => (await connection.request('FETCH', at, length)).block(),
    sysroot: options.sysroot,
    connection,
    mayBeLocal: isOnThisMachine(address),
    readsQuickly: true,
    say: (text) => reporter.say(text),
  });
  const name = undeleted(greeting.path);
  const given = program?.main.elf;
  if (given && (await files.isProgram(given))) return;
  if (given && given.path !== name)
    throw new LdbError(
      `${given.path} is not the build that the nub has, which is ${name}; ` +
        "leave the program's name out",
    );
  const found = await files.program();
  if (!found) throw new LdbError(`the nub cannot send ${name}; give ldb a copy of it as PROGRAM`);
  await lifecycle.load(name, found);
}

/** A program under QEMU has its terminal from a second nub, beside the first. */
async function withTerminal(
  { debuggee }: ConnectingNeeds,
  wire: NubWire,
  address: string,
): Promise<Wire> {
  const terminal = address.replace(/\.sock$/, '.term');
  if (terminal === address || !existsSync(terminal)) return wire;
  const [{ hosted }, { connection, greeting }] = await Promise.all([
    import('../../wire/qemu/emulated.ts'),
    dial(terminal),
  ]);
  return hosted(wire, new NubWire(connection, debuggee.linker.machine, greeting));
}

/** Reports the last output and the exit of a program that ended while no debugger was connected. */
function reportEnd(parts: ConnectingNeeds, { connection }: Dialled): Promise<void> {
  return new Promise((resolve) => {
    listenToTerminal(connection, { ...terminalReporter(parts), closed: () => resolve() });
  });
}

/** Reports the output and the exit of a program that has no process in this debugger. */
export function terminalReporter({
  lifecycle,
  reporter,
  debuggee,
}: ConnectingNeeds): TerminalListener {
  const output = outputReporter(reporter, () => debuggee.tag);
  return {
    output: output.write,
    warn: (text) => reporter.warn(text),
    ended(end) {
      output.end();
      if (end.kind === 'exit') lifecycle.reportExit(end.code, end.signal && signalName(end.signal));
    },
  };
}

/** Gives whether the program was running, and should be let run on. */
export async function connect(
  parts: ConnectingNeeds,
  address: string,
  dialling = dial(address),
  { isQuiet }: Arrival = {},
): Promise<boolean> {
  const dialled = await dialling;
  if (dialled.greeting.state === 'ended') {
    await reportEnd(parts, dialled);
    return false;
  }
  return parts.lifecycle.arriving(() => takeOver(parts, address, dialled, isQuiet));
}

async function takeOver(
  parts: ConnectingNeeds,
  address: string,
  dialled: Dialled,
  isQuiet: boolean | undefined,
): Promise<boolean> {
  const { lifecycle, debuggee } = parts;
  const { connection, greeting } = dialled;
  try {
    await lifecycle.release();
    const wasRunning = greeting.state === 'running';
    if (wasRunning) connection.request('INTERRUPT').catch(() => {}); // it may just have ended
    const nub = new ConnectedServices(connection, new Map());
    const [inheritance] = await Promise.all([
      inheritanceFrom(nub),
      loadProgramOf(parts, address, dialled),
    ]);
    const wire = await withTerminal(
      parts,
      new NubWire(connection, debuggee.linker.machine, greeting),
      address,
    );
    const prepare = (process: Process): void => {
      process.connection = connection;
      inheritFilters(process, inheritance);
    };
    const { process, first } = await lifecycle.adopt(wire, 'connected', prepare, greeting, address);
    return await takeUp(parts, process, first, inheritance, { wasRunning, isQuiet });
  } catch (error) {
    if (error instanceof Ended) return false; // the program's end has been reported
    if (!debuggee.process) connection.close('the connection was given up');
    throw error;
  }
}

export async function connectToStub(parts: ConnectingNeeds, address: string): Promise<void> {
  const { lifecycle, debuggee } = parts;
  const { linker } = debuggee;
  await lifecycle.release();
  const { GdbWire } = await import('../../wire/gdb/wire.ts');
  const open = async (): Promise<Wire> => {
    // A stub on a command's pipes has only standard error for the program's output.
    const show = (text: string): void =>
      made.events.send({ kind: 'output', bytes: Buffer.from(text) });
    const stream = address.startsWith('|')
      ? openCommand(address.slice(1), show)
      : await openSocket(address);
    const made = new GdbWire(stream, linker.machine, (code) => findCode(linker, code));
    made.packets.patience = {
      limitMs: () => 1000 * parts.settings.remoteTimeout,
      isCancelled: () => parts.queue.isCancelled,
    };
    return made.open();
  };
  const wire = await open().catch((error: unknown) => {
    throw new LdbError(`cannot connect to ${address}: ${systemCause(error)}`);
  });
  const { process, first } = await lifecycle.adopt(wire, 'connected');
  await takeUp(parts, process, first, undefined);
}

/** Tries again and again, until the link is back, the nub is gone, or the user gives up. */
export async function reconnect(parts: ConnectingNeeds, address: string): Promise<boolean> {
  const { queue, reporter } = parts;
  const deadline = Date.now() + GIVE_UP_MS;
  for (let wait = RETRY_FIRST_MS; !queue.hasQuit; wait = Math.min(2 * wait, RETRY_MOST_MS)) {
    queue.checkCancelled();
    const dialled = await dial(address).catch((error: unknown) => {
      // A wrong token or protocol version will not mend itself; any other failure is tried again.
      const isFinal =
        Object(error).cause instanceof LdbError && /token|version/.test(Object(error).message);
      if (isFinal || Date.now() > deadline) throw error;
    });
    if (dialled) {
      reporter.say('reconnected');
      return connect(parts, address, Promise.resolve(dialled));
    }
    await pause(wait);
  }
  return false;
}
