// `ldb sessions` and `ldb kill`: the programs that nubs are holding.

import { existsSync } from 'node:fs';
import { UsageError } from '../base/errors.ts';
import { columns, harmless } from '../base/text.ts';
import { dial } from '../wire/nub/dial.ts';
import { heldProgram, heldPrograms } from '../wire/nub/sessions.ts';
import { type Subcommand, takeOption } from './subcommands.ts';

function age(since: number): string {
  const seconds = Math.max(0, Math.round((Date.now() - since) / 1000));
  return seconds < 120
    ? `${seconds} s`
    : seconds < 7200
      ? `${Math.round(seconds / 60)} min`
      : `${Math.round(seconds / 3600)} h`;
}

export const sessions: Subcommand = async (args, isJson) => {
  const asJson = takeOption(args, 'json', true) !== undefined || isJson;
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
    console.log(
      asJson
        ? JSON.stringify({
            type: 'message',
            text,
            session: { id, state, held: isHeld, program: path },
          })
        : text,
    );
  }
  return 0;
};

export const kill: Subcommand = async (ids) => {
  if (ids.length === 0) throw new UsageError('usage: ldb kill ID; ldb sessions lists them');
  for (const id of ids) {
    const { socket } = await heldProgram(id);
    const terminal = socket.replace(/\.sock$/, '.term');
    for (const each of [socket, terminal].filter((path) => existsSync(path))) {
      const { connection } = await dial(each).catch(() => ({ connection: undefined }));
      await connection?.request('RELEASE', 0).catch(() => {}); // one that has ended only says so
      connection?.close('killed');
    }
  }
  return 0;
};
