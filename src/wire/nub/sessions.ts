// The programs that this user's nubs hold, found by their sockets.

import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { attempt, LdbError } from '../../base/errors.ts';
import { readText } from '../../base/files.ts';
import { cached } from '../../base/lazy.ts';
import { privateFolder } from '../../base/paths.ts';
import type { Greeting } from './connection.ts';
import { dial } from './dial.ts';

export interface HeldProgram extends Greeting {
  /** The id that its process had when the nub took it. */
  id: number;
  socket: string;
  since: number;
}

/** The programs that one debugger held together. The rest is that of the first. */
export interface HeldSession extends HeldProgram {
  /** A launcher comes first, and otherwise the oldest. */
  members: HeldProgram[];
}

/** Where the debugger of a family listens for the ranks of its job. */
export const jobSocketOf = (family: number, folder = privateFolder()): string =>
  join(folder, `${family}.job`);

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
async function lookAt(id: number, socket: string): Promise<HeldProgram[]> {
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

function sessionsOf(programs: HeldProgram[]): HeldSession[] {
  const families = new Map<number | string, HeldProgram[]>();
  for (const each of programs) cached(families, each.family || each.socket, () => []).push(each);
  return [...families.values()].flatMap((members) => {
    members.sort((a, b) => Number(b.role === 'launcher') - Number(a.role === 'launcher'));
    const isHeld = members.every((member) => member.isHeld);
    return members.slice(0, 1).map((first) => ({ ...first, isHeld, members }));
  });
}

/** The oldest first. */
export async function heldPrograms(folder = privateFolder()): Promise<HeldSession[]> {
  const ids = readdirSync(folder).flatMap((name) => /^(\d+)\.sock$/.exec(name)?.[1] ?? []);
  const found = await Promise.all(ids.map((id) => lookAt(Number(id), join(folder, `${id}.sock`))));
  return sessionsOf(found.flat().sort((a, b) => a.since - b.since));
}

/** By default the newest that has no debugger, or else the newest. A session goes by the id of
 * any of its members. */
export async function heldProgram(id: string | undefined): Promise<HeldSession> {
  const all = await heldPrograms();
  const isNamed = ({ members }: HeldSession): boolean =>
    members.some((each) => String(each.id) === id || String(each.pid) === id);
  const found = id ? all.find(isNamed) : (all.findLast((each) => !each.isHeld) ?? all.at(-1));
  if (found) return found;
  const socket = id && socketAnywhere(Number(id));
  const elsewhere = socket && (await heldPrograms(dirname(socket))).find(isNamed);
  if (elsewhere) return elsewhere;
  throw new LdbError(
    id
      ? `there is no session ${id}; ldb sessions lists them`
      : 'no program is waiting for a debugger',
  );
}
