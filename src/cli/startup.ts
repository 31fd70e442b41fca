// What every front end does first: the user's configuration, the target, and the given commands.

import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { LdbError, UsageError } from '../base/errors.ts';
import { configFolder, isFile } from '../base/paths.ts';
import type { Session } from '../engine/index.ts';
import { heldProgram, heldPrograms } from '../wire/nub/sessions.ts';
import type { Options } from './options.ts';

const sourceCommand = (path: string): string => `source '${path.replaceAll("'", "'\\''")}'`;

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
function configuration(): string[] {
  const folder = configFolder();
  return [
    ...printersIn(folder),
    ...printersIn(join(folder, 'printers')),
    join(folder, 'init'),
  ].filter(isFile);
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

/** Reads `PROGRAM [ARG…]`, `target PROGRAM [ARG…]` or `target PROGRAM connect HOST PORT`. */
function programIn(words: string[]): {
  program?: string | undefined;
  args: string[];
  address?: string;
} {
  const isTarget = words[0] === 'target' && words.length > 1;
  const [program, ...args] = isTarget ? words.slice(1) : words;
  if (!isTarget || args[0] !== 'connect') return { program, args };
  return { program, args: [], address: args.slice(1).join(':') };
}

/** Throws UsageError if there is nothing usable to debug. */
export async function openTarget(
  session: Session,
  { rest, values, startup, verb }: Options,
): Promise<void> {
  const named = programIn(verb === 'resume' ? [] : rest);
  const { program, args } = named;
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
  const scripts = startup.flatMap((each) => ('script' in each ? [each.script] : []));
  const missing = scripts.find((path) => !existsSync(path));
  if (missing) throw new UsageError(`cannot read ${missing}: no such file or directory`);
  for (const path of configuration()) await session.execute(sourceCommand(path));
  try {
    const address = verb === 'resume' ? (await heldProgram(rest[0])).socket : given;
    const id = pid === undefined ? undefined : Number(pid);
    const staysStopped = verb === 'serve';
    await session.open({
      program,
      arguments: args,
      pid: id,
      core,
      stub: remote,
      nub: address,
      staysStopped,
    });
    if ([pid, core, remote, address].every((each) => each === undefined))
      session.say(...(await waitingRunNotices(session)));
  } catch (error) {
    throw error instanceof LdbError ? new UsageError(error.message) : error;
  }
}

/** Runs the commands of -x and --script. All are queued at once, so that nothing typed meanwhile
 * comes between them. The empty first line waits for whatever was queued earlier. */
export async function runStartup(session: Session, { startup }: Options): Promise<void> {
  const lines = startup.map((each) =>
    'script' in each ? sourceCommand(each.script) : each.command,
  );
  await Promise.all(['', ...lines].map((line) => session.enqueue(line)));
}
