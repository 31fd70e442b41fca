// `ldb serve`: a program offered over WebSocket. It only relays between a client and the nub, so
// that neither its end nor the client's is the program's.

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
  const [cert, key = cert] = [values.get('cert'), values.get('key')];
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
export interface Farewell {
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
  farewell: Farewell,
): Promise<number> {
  const gone = new AbortController();
  let path = '';
  const relay = async (socket: WebSocket): Promise<void> => {
    const client = createWebSocketStream(socket).on('error', () => {});
    const nub = await openSocket(path).catch(() => undefined);
    if (nub) {
      client
        .on('close', () => nub.destroy())
        .pipe(nub.on('error', () => {}))
        .pipe(client);
      await once(nub, 'close').catch(() => {});
    }
    await dial(path, true).then(
      ({ connection }) => connection.close('only looking'),
      () => gone.abort(),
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
    if (isAttached) farewell.run = () => detach(path).catch(() => {}); // a client may have done so
    await session.close('wait');
    console.error(
      `to debug: ldb --connect ${server.url}\n` +
        `from another machine, set LDB_TOKEN to the contents of ${server.tokenFile}`,
    );
    await once(gone.signal, 'abort');
  } finally {
    server.close();
  }
  return 0;
}
