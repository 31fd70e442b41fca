// `ldb serve`: a program offered over WebSocket. It only relays between a client and the nub, so
// the program survives the loss of either the client or this server.

import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createWebSocketStream, type WebSocket } from 'ws';
import { systemCause, UsageError } from '../base/errors.ts';
import type { Session } from '../engine/index.ts';
import { dial } from '../wire/nub/dial.ts';
import { socketOf } from '../wire/nub/sessions.ts';
import { openSocket } from '../wire/transport/streams.ts';
import { newToken } from '../wire/transport/tokens.ts';
import { listen } from '../wire/web/server.ts';
import type { Options } from './options.ts';

const RELEASE_DETACH = 1;

function certificate({ values }: Options): { cert: string; key: string } | undefined {
  const cert = values.get('cert');
  const key = values.get('key') ?? cert; // one file may hold both
  if (!cert && values.has('key')) throw new UsageError('--key needs --cert');
  try {
    return cert && key
      ? { cert: readFileSync(cert, 'utf8'), key: readFileSync(key, 'utf8') }
      : undefined;
  } catch (error) {
    throw new UsageError(`cannot read the certificate or its key: ${systemCause(error)}`);
  }
}

/** What is left to do if a signal ends ldb after its session has closed. */
export interface ExitCleanup {
  run?: () => Promise<void>;
}

async function detach(path: string): Promise<void> {
  const { connection } = await dial(path);
  await connection.request('RELEASE', RELEASE_DETACH);
}

/** `open` gives the session its process, which is then left to the clients. */
export async function serve(
  session: Session,
  options: Options,
  open: () => Promise<void>,
  cleanup: ExitCleanup,
): Promise<number> {
  const programGone = new AbortController();
  let path = '';
  const relay = async (socket: WebSocket): Promise<void> => {
    // An error on either side closes that side, and the close is what ends the relay.
    const client = createWebSocketStream(socket).on('error', () => {});
    const nub = await openSocket(path).catch(() => undefined); // a nub that has gone is seen below
    if (nub) {
      nub.on('error', () => {});
      client.on('close', () => nub.destroy());
      client.pipe(nub).pipe(client);
      await new Promise((resolve) => nub.once('close', resolve).once('error', resolve));
    }
    // The server lasts for as long as the nub still answers.
    await dial(path, true).then(
      ({ connection }) => connection.close('only looking'),
      () => programGone.abort(),
    );
    client.end();
  };
  const server = await listen(
    options.values.get('listen') ?? '127.0.0.1:0',
    newToken(true),
    (socket) => void relay(socket),
    certificate(options),
  );
  try {
    await open();
    const { address, pid = 0, isAttached } = session.status.process ?? {};
    path = address ?? socketOf(pid);
    if (isAttached) cleanup.run = () => detach(path).catch(() => {}); // a client may have done so
    await session.close('wait');
    console.error(
      `to debug: ldb --connect ${server.url}\n` +
        `from another machine, set LDB_TOKEN to the contents of ${server.tokenFile}`,
    );
    await once(programGone.signal, 'abort');
  } finally {
    server.close();
  }
  return 0;
}
