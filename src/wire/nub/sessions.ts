// The programs that this user's nubs hold, found by their sockets.

import { readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { LdbError } from '../../base/errors.ts';
import { privateFolder } from '../../base/paths.ts';
import { dial } from './address.ts';
import type { Greeting } from './connection.ts';

export interface HeldProgram extends Greeting {
  /** The id that its process had when the nub took it. */
  id: number;
  socket: string;
  since: number;
}

export const socketOf = (id: number): string => join(privateFolder(), `${id}.sock`);

async function lookAt(id: number): Promise<HeldProgram[]> {
  const socket = socketOf(id);
  try {
    const since = statSync(socket).mtimeMs;
    const { connection, greeting } = await dial(socket, true);
    connection.close('only looking');
    return [{ ...greeting, id, socket, since }];
  } catch (error) {
    const isStale = error instanceof LdbError && Object(error.cause).code === 'ECONNREFUSED';
    if (isStale) rmSync(socket, { force: true });
    return [];
  }
}

/** The oldest first. */
export async function heldPrograms(): Promise<HeldProgram[]> {
  const ids = readdirSync(privateFolder()).flatMap((name) => /^(\d+)\.sock$/.exec(name)?.[1] ?? []);
  return (await Promise.all(ids.map((id) => lookAt(Number(id)))))
    .flat()
    .sort((a, b) => a.since - b.since);
}

/** By default the newest that has no debugger, or else the newest. */
export async function heldProgram(id: string | undefined): Promise<HeldProgram> {
  const all = await heldPrograms();
  const found = id
    ? all.find((each) => String(each.id) === id || String(each.pid) === id)
    : (all.findLast((each) => !each.isHeld) ?? all.at(-1));
  if (found) return found;
  throw new LdbError(
    id
      ? `there is no session ${id}; ldb sessions lists them`
      : 'no program is waiting for a debugger',
  );
}
