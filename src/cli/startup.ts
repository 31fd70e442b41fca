// What every front end does first: the user's configuration, the target, and the given commands.

import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, LdbError, UsageError } from '../base/errors.ts';
import { configFolder, isFile } from '../base/paths.ts';
import type { Session } from '../engine/index.ts';
import { ElfFile, ET } from '../symbols/elf/file.ts';
import { heldProgram, heldPrograms } from '../wire/nub/sessions.ts';
import { type Options, quoted, type Startup } from './options.ts';

const sourceCommand = (path: string): string => `source ${quoted(path)}`;

function printersIn(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => name.endsWith('.ps'))
      .sort()
      .map((name) => join(folder, name));
  } catch {
    return []; // most users have no such folder
  }
}

/** Only the user's own folder is read: never the current one, nor the program's. */
export function configurationCommands(): string[] {
  const folder = configFolder();
  return [...printersIn(folder), ...printersIn(join(folder, 'printers')), join(folder, 'init')]
    .filter(isFile)
    .map(sourceCommand);
}

async function waitingRunNotices({ status: { program } }: Session): Promise<string[]> {
  if (!program?.path) return [];
  const held = await heldPrograms().catch(() => []); // a courtesy, which must not stop ldb starting
  const waiting = held.filter(
    ({ isHeld, path }) =>
      !isHeld && path.replace(/ \(deleted\)$/, '') === realpathSync(program.path),
  );
  return waiting.map(
    ({ id }) =>
      `an earlier run of ${program.name} is waiting for a debugger; ` +
      `ldb resume ${id} takes it up`,
  );
}

/** Reads `PROGRAM [ARG…]`, or after `target` also `PROGRAM connect HOST PORT`. */
function programIn({ verb, rest }: Options): {
  program?: string | undefined;
  args: string[];
  address?: string;
} {
  const [program, ...args] = verb === 'resume' ? [] : rest;
  if (verb !== 'target' || args[0] !== 'connect') return { program, args };
  return { program, args: [], address: args.slice(1).join(':') };
}

function isCoreFile(path: string): boolean {
  const elf = isFile(path) ? attempt(() => ElfFile.open(path)) : undefined;
  elf?.close();
  return elf?.type === ET.CORE;
}

/** GDB reads a core, and options, after the program's name. Here those go to the program. */
function misplacedNotices(program: string | undefined, args: string[]): string[] {
  const [first = ''] = args;
  if (args.length === 1 && isCoreFile(first)) {
    const remedy = `you probably want ldb --core ${first} ${program}`;
    return [`${first} is a core file, but here it is only an argument of the program; ${remedy}`];
  }
  const option = args.find((each) => /^--?(ex|core)$/.test(each));
  return option
    ? [`${option} follows ${program}, so it is the program's; ldb's options go first`]
    : [];
}

/** After -x, a command is never taken for a file, since a file of that name may have come with the
 * program. A name such as `run.gdb` is no command, although it starts with one. */
function lineFor(session: Session, step: Startup): string {
  if ('script' in step) return sourceCommand(step.script);
  const { command, mayBeFile } = step;
  if (!mayBeFile) return command;
  const hasExtension = /^[\w/-]+(\.[A-Za-z]\w*)+$/.test(command);
  const isScript = session.isCommand(command)
    ? hasExtension && isFile(command)
    : hasExtension || isFile(command);
  return isScript ? sourceCommand(command) : command;
}

/** Changes folder, and runs all that comes before the program is loaded. */
async function prepare(
  session: Session,
  { values, flags, early, startup }: Options,
): Promise<void> {
  const folder = values.get('cd');
  if (folder !== undefined && !(await session.execute(`cd ${quoted(folder)}`)))
    throw new UsageError(`cannot start in ${folder}`);
  const scripts = [...early, ...startup].flatMap((each) => ('script' in each ? [each.script] : []));
  const missing = scripts.find((path) => !existsSync(path));
  if (missing) throw new UsageError(`cannot read ${missing}: no such file or directory`);
  const configured = flags.has('nx') ? [] : configurationCommands();
  for (const line of configured) await session.execute(line);
  for (const step of early) await session.execute(lineFor(session, step));
}

/** Throws UsageError if there is nothing usable to debug. */
export async function openTarget(session: Session, options: Options): Promise<void> {
  const { rest, values, flags, verb } = options;
  const named = programIn(options);
  const { program, args } = named;
  if (flags.has('args') && !program) throw new UsageError('--args needs PROGRAM after it');
  const given = named.address ?? values.get('connect');
  const pid = values.get('pid');
  const core = values.get('core');
  const remote = values.get('remote');
  if ([pid, core, remote, given].filter((each) => each !== undefined).length > 1)
    throw new UsageError('give only one of -p, --core, --connect and --remote');
  if (pid !== undefined && !/^[1-9]\d{0,8}$/.test(pid))
    throw new UsageError(`${pid} is not a process id`);
  if (remote !== undefined && !program)
    throw new UsageError('--remote needs the PROGRAM that the stub is running');
  const launcher = values.get('launch');
  const launchAddress = values.get('launch-address');
  if (launcher !== undefined && [pid, core, remote, given].some((each) => each !== undefined))
    throw new UsageError('--launch cannot go with -p, --core, --connect or --remote');
  if (launcher !== undefined && !(launcher.trim() && program))
    throw new UsageError("usage: ldb --launch 'LAUNCHER…' PROGRAM [ARG…]");
  if (launchAddress !== undefined && !launcher)
    throw new UsageError('--launch-address needs --launch');
  await prepare(session, options);
  try {
    const held = verb === 'resume' ? await heldProgram(rest[0]) : undefined;
    const id = pid === undefined ? undefined : Number(pid);
    const staysStopped = verb === 'serve';
    await session.open({
      program,
      arguments: args,
      pid: id,
      core,
      stub: remote,
      nub: given,
      session: held,
      job: { ...(launcher && { launcher }), ...(launchAddress && { address: launchAddress }) },
      staysStopped,
    });
    if (!flags.has('args')) session.say(...misplacedNotices(program, args));
    if ([pid, core, remote, given, held].every((each) => each === undefined))
      session.say(...(await waitingRunNotices(session)));
  } catch (error) {
    throw error instanceof LdbError ? new UsageError(error.message) : error;
  }
}

/** Runs the commands of -x and --script. All are queued at once, so that nothing typed meanwhile
 * comes between them. The empty first line waits for whatever was queued earlier. */
export async function runStartup(session: Session, { startup }: Options): Promise<void> {
  const lines = startup.map((step) => lineFor(session, step));
  await Promise.all(['', ...lines].map((line) => session.enqueue(line)));
}
