// `ldb sessions` and `ldb kill`: the programs that nubs are holding.

import { existsSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { UsageError } from '../base/errors.ts';
import { columns, harmless, plural } from '../base/text.ts';
import { dial } from '../wire/nub/dial.ts';
import {
  type HeldProgram,
  type HeldSession,
  heldProgram,
  heldPrograms,
  jobSocketOf,
} from '../wire/nub/sessions.ts';
import type { Subcommand } from './subcommands.ts';

function age(since: number): string {
  const seconds = Math.max(0, Math.round((Date.now() - since) / 1000));
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return `${Math.round(seconds / 3600)} h`;
}

/** A job is known by its ranks, if any is on this machine; and a tree by its first process. */
function summaryOf(session: HeldSession) {
  const { id, isHeld, since, role, members } = session;
  const programs = members.filter((each) => each.role !== 'launcher');
  const live = programs.filter(({ state }) => state !== 'ended');
  const { state, path } = live[0] ?? programs[0] ?? session;
  const isAnyStopped = live.some((each) => each.state === 'stopped');
  const ranks = live.filter((each) => each.role === 'rank').length;
  let company = programs.length > 1 ? ` (${programs.length} processes)` : '';
  if (role === 'launcher') company = ` (a job, with ${plural(ranks, 'rank')} here)`;
  if (programs.length === 0) company = 'a job with no rank on this machine';
  const processes = programs.length;
  return { id, state: isAnyStopped ? 'stopped' : state, isHeld, since, path, company, processes };
}

export const sessions: Subcommand = async (args, flags) => {
  const asJson = flags.has('json');
  if (args.length > 0) throw new UsageError('usage: ldb sessions');
  const all = (await heldPrograms()).map(summaryOf);
  const rows = all.map(({ id, state, isHeld, since, path, company, processes }) => [
    String(id),
    state,
    isHeld ? 'has a debugger' : 'waiting',
    `for ${age(since)}`,
    (processes > 0 ? path : '') + company,
  ]);
  const lines = columns(rows);
  if (all.length === 0 && !asJson) console.log('no sessions');
  for (const [i, { id, state, isHeld, path, processes }] of all.entries()) {
    const text = harmless(lines[i] ?? '');
    const session = {
      id,
      state,
      held: isHeld,
      program: path,
      ...(processes !== 1 && { processes }),
    };
    console.log(asJson ? JSON.stringify({ type: 'message', text, session }) : text);
  }
  return 0;
};

/** A nub that has gone, or whose program has ended already, leaves nothing to do. */
async function killThrough(socket: string): Promise<void> {
  const dialled = await dial(socket).catch(() => undefined);
  await dialled?.connection.dismiss('KILL');
}

/** A program under QEMU has a second nub, which holds its terminal. */
async function killProgram({ socket }: HeldProgram): Promise<void> {
  const terminal = socket.replace(/\.sock$/, '.term');
  for (const each of [socket, terminal].filter((path) => existsSync(path))) await killThrough(each);
}

/** A member may have had a child since the list was made, so it is made again. */
async function killSession({ members, family, socket }: HeldSession): Promise<void> {
  const folder = dirname(socket);
  const killed = new Set<string>();
  for (let left = members; left.length > 0; ) {
    for (const each of left) killed.add(each.socket);
    await Promise.all(left.map(killProgram));
    const rest = (await heldPrograms(folder)).find((each) => family && each.family === family);
    left = rest?.members.filter((each) => !killed.has(each.socket)) ?? [];
  }
  rmSync(jobSocketOf(family, folder), { force: true });
}

export const kill: Subcommand = async (ids) => {
  if (ids.length === 0) throw new UsageError('usage: ldb kill ID; ldb sessions lists them');
  for (const id of ids) await killSession(await heldProgram(id));
  return 0;
};
