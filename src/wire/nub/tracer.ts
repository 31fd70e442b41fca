// Starting a tracer nub, and having it start a program or attach to one.

import { type StdioOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Duplex } from 'node:stream';
import type { Machine } from '../../arch/machine.ts';
import { attempt, LdbError, systemCause } from '../../base/errors.ts';
import { inheritance } from '../../base/inheritance.ts';
import { privateFolder } from '../../base/paths.ts';
import { buildTracer } from './build.ts';
import { Connection, Refusal } from './connection.ts';
import type { Dialled } from './dial.ts';
import { type Field, LAUNCH, type Request } from './protocol.ts';
import { socketAnywhere } from './sessions.ts';
import { NubWire } from './wire.ts';

export interface Redirections {
  input?: string;
  output?: { path: string; append: boolean };
  errors?: { path: string; append: boolean } | 'output';
}

export interface Launch extends Redirections {
  path: string;
  /** From argv[0] on. */
  arguments: string[];
  environment: Record<string, string>;
  /** `none`: the tracer only gives it a terminal. `frail`: and ends it if the debugger goes.
   * `launcher`: and is the session of a whole job. */
  tracing?: 'none' | 'frail' | 'launcher';
  /** Unless `input` says otherwise, the program reads ldb's standard input, not its terminal. */
  sharesInput: boolean;
  rows: number;
  columns: number;
}

const PTRACE_REMEDY =
  'check /proc/sys/kernel/yama/ptrace_scope, or give the container the SYS_PTRACE capability';

/** Without a private folder the program can still be debugged, but not resumed. */
const sessionsFolder = (): string => attempt(privateFolder) ?? '/dev/null';

const noSocketWarning = (errno: number): string =>
  `the nub cannot make its socket (${new Refusal(errno, '').message}), so ldb resume will not ` +
  'find this program; set TMPDIR to a folder of your own';

/** The nub's descriptors: those that the program is to inherit, and the link at the first free. */
function descriptorsFor(sharesInput: boolean, inherited: number[]) {
  let link = 3;
  while (inherited.includes(link)) link++;
  const stdio: StdioOptions = Array.from({ length: Math.max(link, ...inherited) + 1 }, (_, i) =>
    inherited.includes(i) || (i === 0 && sharesInput) ? i : 'ignore',
  );
  stdio[link] = 'pipe';
  return { stdio, link };
}

/** `socketErrno` is 0 unless the nub could not make its socket. */
async function startTracer(
  sharesInput: boolean,
  ...[request, ...fields]: [Request, ...Field[]]
): Promise<Dialled & { socketErrno: number }> {
  const path = await buildTracer();
  const isLaunch = request === 'LAUNCH';
  const inherited = isLaunch ? (inheritance()?.descriptors ?? []) : [];
  const { stdio, link } = descriptorsFor(sharesInput, inherited);
  // In a session of its own, so that the signals of ldb's terminal do not reach it.
  const nub = spawn(path, ['--from-ldb', String(link)], {
    argv0: 'ldb-nub',
    detached: true,
    stdio,
  });
  await once(nub, 'spawn').catch((error: unknown) => {
    throw new LdbError(`cannot run ${path}: ${systemCause(error)}; set XDG_CACHE_HOME elsewhere`);
  });
  nub.unref();
  const connection = new Connection(nub.stdio[link] as Duplex);
  try {
    const [greeting, reply] = await Promise.all([
      connection.greet(),
      connection.request(request, ...fields),
    ]);
    const socketErrno = reply.number();
    return { connection, greeting: { ...greeting, wasStarted: isLaunch }, socketErrno };
  } catch (error) {
    connection.close('the program did not start');
    throw error;
  }
}

function wireTo(machine: Machine, started: Awaited<ReturnType<typeof startTracer>>): NubWire {
  const { connection, greeting, socketErrno } = started;
  const wire = new NubWire(connection, machine, greeting);
  if (socketErrno) wire.events.send({ kind: 'warning', text: noSocketWarning(socketErrno) });
  return wire;
}

function launchFields(launch: Launch): Field[] {
  const { output, errors } = launch;
  const errorFile = errors === 'output' ? undefined : errors;
  const flags =
    (launch.sharesInput ? LAUNCH.OWN_INPUT : 0) |
    (output?.append ? LAUNCH.APPEND_OUT : 0) |
    (errorFile?.append ? LAUNCH.APPEND_ERR : 0) |
    (errors === 'output' ? LAUNCH.ERR_TO_OUT : 0) |
    (launch.tracing ? LAUNCH.UNTRACED : 0) |
    (launch.tracing === 'frail' ? LAUNCH.FRAIL : 0) |
    (launch.tracing === 'launcher' ? LAUNCH.LAUNCHER : 0);
  const files = [launch.input ?? '', output?.path ?? '', errorFile?.path ?? ''];
  const environment = Object.entries(launch.environment).map(([name, value]) => `${name}=${value}`);
  const lists = [launch.arguments, environment].flatMap((list) => [list.length, ...list]);
  const { ignored, blocked = 0n, openFileLimit = 0n } = inheritance() ?? {};
  const inherited = ignored === undefined ? [] : [ignored, blocked, openFileLimit];
  const { rows, columns, path } = launch;
  return [flags, rows, columns, path, sessionsFolder(), ...files, ...lists, ...inherited];
}

function launchFailure(launch: Launch, { step, code }: Refusal): string {
  const cause = systemCause(code);
  if (step === 'ptrace') return `ptrace is forbidden here (${cause}); ${PTRACE_REMEDY}`;
  if (step === 'input') return `cannot read ${launch.input}: ${cause}`;
  const written = step === 'output' || step === 'errors' ? launch[step] : undefined;
  if (typeof written === 'object') return `cannot write ${written.path}: ${cause}`;
  if (step !== 'exec') return `cannot run ${launch.path}: ${step}: ${cause}`;
  if (code === 'ENOENT') return `cannot run ${launch.path}: it or its dynamic linker is missing`;
  return `cannot run ${launch.path}: ${cause}${code === 'EACCES' ? '; try chmod +x' : ''}`;
}

async function startProgram(launch: Launch): ReturnType<typeof startTracer> {
  try {
    return await startTracer(launch.sharesInput, 'LAUNCH', ...launchFields(launch));
  } catch (error) {
    throw error instanceof Refusal ? new LdbError(launchFailure(launch, error)) : error;
  }
}

export const launchProgram = async (machine: Machine, launch: Launch): Promise<NubWire> =>
  wireTo(machine, await startProgram(launch));

/** Starts the command that starts a job's ranks, under a nub that does not trace it. */
export async function startLauncher(family: number, launch: Launch): Promise<Connection> {
  const { connection } = await startProgram({ ...launch, tracing: 'launcher' });
  // Only the last field matters here. If it has ended already, its listener will hear.
  connection.request('POLICY', 0, 0, false, 0, false, false, family).catch(() => {});
  return connection;
}

export async function attachProgram(machine: Machine, pid: number): Promise<NubWire> {
  try {
    return wireTo(machine, await startTracer(false, 'ATTACH', pid, sessionsFolder()));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const socket = error.code === 'EPERM' && socketAnywhere(pid);
    if (socket)
      throw new LdbError(`an ldb nub holds process ${pid}; ldb resume ${pid} takes it up`);
    const remedy = `; it may be another user's or traced already, or else ${PTRACE_REMEDY}`;
    const cause = systemCause(error.code) + (error.code === 'EPERM' ? remedy : '');
    throw new LdbError(`cannot attach to process ${pid}: ${cause}`);
  }
}
