// Reaching a program that is already under a nub or a GDB stub, and reaching it again.

import { existsSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { LdbError, systemCause } from '../../base/errors.ts';
import {
  type Dialled,
  dial,
  hostAndPort,
  isWebSocket,
  openCommand,
  openSocket,
} from '../../wire/nub/address.ts';
import { Keeper } from '../../wire/nub/keeper.ts';
import { ANSWER, droppedOutput } from '../../wire/nub/protocol.ts';
import { NubWire } from '../../wire/nub/wire.ts';
import type { Wire } from '../../wire/wire.ts';
import { findCode } from '../machine/code.ts';
import { undeleted } from '../modules/local-process.ts';
import { ModuleFiles } from '../modules/module-files.ts';
import { inheritanceFrom, takeUp } from '../persistence/resumption.ts';
import { Ended } from '../records/ended.ts';
import type { Session } from '../session.ts';
import { signalName } from '../settings/signals.ts';
import type { Process } from '../target/process.ts';

const [RETRY_FIRST_MS, RETRY_MOST_MS, GIVE_UP_MS] = [50, 2000, 120_000];

export const isOverNetwork = (address: string): boolean =>
  isWebSocket(address) || !!hostAndPort(address);

/** Whether /proc here may know the process at a nub's address, which is empty for ldb's own. */
export const isOnThisMachine = (address: string): boolean =>
  !address.startsWith('|') && !isOverNetwork(address);

async function loadProgramOf(
  session: Session,
  address: string,
  { connection, greeting }: Dialled,
): Promise<void> {
  const { program, options, lifecycle } = session;
  const files = new ModuleFiles(greeting, {
    read: async (at, length) => (await connection.request('FETCH', at, length)).block(),
    sysroot: options.sysroot,
    connection,
    mayBeLocal: isOnThisMachine(address),
    readsQuickly: true,
    say: (text) => session.say(text),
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
async function withTerminal(session: Session, wire: NubWire, address: string): Promise<Wire> {
  const terminal = address.replace(/\.sock$/, '.term');
  if (terminal === address || !existsSync(terminal)) return wire;
  const [{ hosted }, { connection, greeting }] = await Promise.all([
    import('../../wire/emulated.ts'),
    dial(terminal),
  ]);
  return hosted(wire, new NubWire(connection, session.linker.machine, greeting));
}

/** All that is left to tell of a program that ended while nobody was watching. */
function reportEnd(session: Session, { connection }: Dialled): Promise<void> {
  return new Promise((resolve) => {
    const output = session.lifecycle.outputReporter();
    connection.listen({
      notice(kind, fields) {
        if (kind === ANSWER.OUTPUT) {
          const [bytes, dropped] = [fields.block(), droppedOutput(fields)];
          if (dropped) session.warn(dropped);
          output.write(bytes);
        }
        if (kind !== ANSWER.ENDED) return;
        const [code, signal] = [fields.number(), fields.number()];
        output.end();
        session.lifecycle.reportExit(code, signal && signalName(signal));
      },
      closed: () => resolve(),
    });
  });
}

/** Gives whether the program was running, and should be let run on. */
export async function connect(
  session: Session,
  address: string,
  dialling = dial(address),
): Promise<boolean> {
  const dialled = await dialling;
  if (dialled.greeting.state === 'ended') return reportEnd(session, dialled).then(() => false);
  return session.lifecycle.arriving(() => takeOver(session, address, dialled));
}

async function takeOver(session: Session, address: string, dialled: Dialled): Promise<boolean> {
  const { lifecycle } = session;
  const { connection, greeting } = dialled;
  try {
    await lifecycle.release();
    const wasRunning = greeting.state === 'running';
    if (wasRunning) connection.request('INTERRUPT').catch(() => {}); // it may just have ended
    const keeper = new Keeper(connection, new Map());
    const [inheritance] = await Promise.all([
      inheritanceFrom(keeper),
      loadProgramOf(session, address, dialled),
    ]);
    const wire = await withTerminal(
      session,
      new NubWire(connection, session.linker.machine, greeting),
      address,
    );
    const prepare = (process: Process): void => {
      process.address = address;
      process.connection = connection;
    };
    const { process, first } = await lifecycle.adopt(wire, 'connected', prepare, greeting);
    return await takeUp(session, process, first, inheritance, wasRunning);
  } catch (error) {
    if (error instanceof Ended) return false;
    if (!session.process) connection.close('the connection was given up');
    throw error;
  }
}

export async function connectToStub(session: Session, address: string): Promise<void> {
  const { lifecycle, linker } = session;
  await lifecycle.release();
  const { GdbWire } = await import('../../wire/gdb/wire.ts');
  const open = async (): Promise<Wire> =>
    new GdbWire(
      address.startsWith('|') ? openCommand(address.slice(1), () => {}) : await openSocket(address),
      linker.machine,
      (code) => findCode(linker, code),
    ).open();
  const wire = await open().catch((error: unknown) => {
    throw new LdbError(`cannot connect to ${address}: ${systemCause(error)}`);
  });
  const { process, first } = await lifecycle.adopt(wire, 'connected');
  await takeUp(session, process, first, undefined, false);
}

/** Tries again and again, until the link is back, the nub is gone, or the user gives up. */
export async function reconnect(session: Session, address: string): Promise<boolean> {
  const deadline = Date.now() + GIVE_UP_MS;
  for (
    let wait = RETRY_FIRST_MS;
    !session.dispatcher.hasQuit;
    wait = Math.min(2 * wait, RETRY_MOST_MS)
  ) {
    session.checkCancelled();
    const dialled = await dial(address).catch((error: unknown) => {
      const isFinal =
        Object(error).cause instanceof LdbError && /token|version/.test(Object(error).message);
      if (isFinal || Date.now() > deadline) throw error;
    });
    if (dialled) {
      session.say('reconnected');
      return connect(session, address, Promise.resolve(dialled));
    }
    await pause(wait);
  }
  return false;
}
