// `ldb sessions` and `ldb kill`: the programs that nubs are holding.

import { existsSync } from 'node:fs';
import { UsageError } from '../base/errors.ts';
import { columns, harmless } from '../base/text.ts';
import { dial } from '../wire/nub/dial.ts';
import { heldProgram, heldPrograms } from '../wire/nub/sessions.ts';
import type { Subcommand } from './subcommands.ts';

function age(since: number): string {
  const seconds = Math.max(0, Math.round((Date.now() - since) / 1000));
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return `${Math.round(seconds / 3600)} h`;
}

export const sessions: Subcommand = async (args, flags) => {
  const asJson = flags.has('json');
  if (args.length > 0) throw new UsageError('usage: ldb sessions');
  const all = await heldPrograms();
  const rows = all.map(({ id, state, isHeld, since, path }) => [
    String(id),
    state,
    isHeld ? 'has a debugger' : 'waiting',
    `for ${age(since)}`,
    path,
  ]);
  const lines = columns(rows);
  if (all.length === 0 && !asJson) console.log('no sessions');
  for (const [i, { id, state, isHeld, path }] of all.entries()) {
    const text = harmless(lines[i] ?? '');
    const session = { id, state, held: isHeld, program: path };
    console.log(asJson ? JSON.stringify({ type: 'message', text, session }) : text);
  }
  return 0;
};

const RELEASE_KILL = 0;

/** A nub that has gone, or whose program has ended already, leaves nothing to do. */
async function killThrough(socket: string): Promise<void> {
  const dialled = await dial(socket).catch(() => undefined);
  if (!dialled) return;
  await dialled.connection.request('RELEASE', RELEASE_KILL).catch(() => {});
  dialled.connection.close('killed');
}

export const kill: Subcommand = async (ids) => {
  if (ids.length === 0) throw new UsageError('usage: ldb kill ID; ldb sessions lists them');
  for (const id of ids) {
    const { socket } = await heldProgram(id);
    // A program under QEMU has a second nub, which holds its terminal.
    const terminal = socket.replace(/\.sock$/, '.term');
    for (const each of [socket, terminal].filter((path) => existsSync(path)))
      await killThrough(each);
  }
  return 0;
};
