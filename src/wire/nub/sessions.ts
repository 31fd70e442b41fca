// The programs that this user's nubs hold, found by their sockets.

import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, LdbError } from '../../base/errors.ts';
import { readText } from '../../base/files.ts';
import { privateFolder } from '../../base/paths.ts';
import type { Greeting } from './connection.ts';
import { dial } from './dial.ts';

export interface HeldProgram extends Greeting {
  /** The id that its process had when the nub took it. */
  id: number;
  socket: string;
  since: number;
}

export const socketOf = (id: number): string => join(privateFolder(), `${id}.sock`);

/** A session may have been begun with another TMPDIR. The kernel lists every socket's path. */
export function socketAnywhere(id: number): string | undefined {
  const name = `/ldb-${process.getuid?.()}/${id}.sock`;
  const listed = attempt(() => readText('/proc/net/unix')) ?? ''; // there may be no /proc
  const paths = listed.match(/(?<= )\/.*$/gm) ?? [];
  // Anyone can make a socket of that name, so it must be the user's own.
  const isOurs = (path: string): boolean => statSync(path).uid === process.getuid?.();
  return paths.find((path) => path.endsWith(name) && existsSync(path) && isOurs(path));
}

/** Gives nothing for a nub that does not answer, and removes the socket of one that has died. */
async function lookAt(id: number, socket = socketOf(id)): Promise<HeldProgram[]> {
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
  const found = await Promise.all(ids.map((id) => lookAt(Number(id))));
  return found.flat().sort((a, b) => a.since - b.since);
}

/** By default the newest that has no debugger, or else the newest. */
export async function heldProgram(id: string | undefined): Promise<HeldProgram> {
  const all = await heldPrograms();
  const found = id
    ? all.find((each) => String(each.id) === id || String(each.pid) === id)
    : (all.findLast((each) => !each.isHeld) ?? all.at(-1));
  if (found) return found;
  const socket = id && socketAnywhere(Number(id));
  const [elsewhere] = socket ? await lookAt(Number(id), socket) : [];
  if (elsewhere) return elsewhere;
  throw new LdbError(
    id
      ? `there is no session ${id}; ldb sessions lists them`
      : 'no program is waiting for a debugger',
  );
}
