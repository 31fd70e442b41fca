// What every front end does first: the user's configuration, the target, and the given commands.

import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { LdbError, UsageError } from '../base/errors.ts';
import { configFolder, isFile } from '../base/paths.ts';
import type { Session } from '../engine/session.ts';
import type { Options } from './options.ts';

const sourcing = (path: string): string => `source '${path.replaceAll("'", "'\\''")}'`;

function printersIn(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => name.endsWith('.ps'))
      .sort()
      .map((name) => join(folder, name));
  } catch {
    return [];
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

/** Throws UsageError if there is nothing usable to debug. */
export async function openTarget(
  session: Session,
  { rest, values, startup }: Options,
): Promise<void> {
  const { lifecycle } = session;
  const [program, ...args] = rest[0] === 'target' && rest.length > 1 ? rest.slice(1) : rest;
  const [pid, core] = [values.get('pid'), values.get('core')];
  if (pid !== undefined && core !== undefined)
    throw new UsageError('give either -p or --core, not both');
  if (pid !== undefined && !/^[1-9]\d{0,8}$/.test(pid))
    throw new UsageError(`${pid} is not a process id`);
  const scripts = startup.flatMap((each) => ('script' in each ? [each.script] : []));
  const missing = scripts.find((path) => !existsSync(path));
  if (missing) throw new UsageError(`cannot read ${missing}: no such file or directory`);
  for (const path of configuration()) await session.execute(sourcing(path));
  try {
    if (program !== undefined) await lifecycle.load(program);
    if (args.length > 0) session.settings.arguments = args;
    if (pid !== undefined) await lifecycle.attach(Number(pid));
    if (core !== undefined) await lifecycle.openCore(core);
  } catch (error) {
    throw error instanceof LdbError ? new UsageError(error.message) : error;
  }
}

/** All are queued at once, so that nothing typed meanwhile comes between them. */
export async function runStartup(session: Session, { startup }: Options): Promise<void> {
  const lines = startup.map((each) => ('script' in each ? sourcing(each.script) : each.command));
  await Promise.all(lines.map((line) => session.execute(line)));
}
