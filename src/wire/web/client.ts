// Connecting to a WebSocket, with a token.

import type { Duplex } from 'node:stream';
import { createWebSocketStream, WebSocket } from 'ws';
import { LdbError } from '../../base/errors.ts';
import { TOKEN_REFUSED } from '../transport/tokens.ts';

/** Twice the longest frame of the nub's protocol. */
export const MESSAGE_LIMIT = 8 << 20;
const HEARTBEAT_MS = 5000;
const SILENCE_LIMIT = 3;

/** Closes a socket whose far end has fallen silent, as one does when a network goes away. */
export function keepAlive(socket: WebSocket): void {
  let silences = 0;
  const timer = setInterval(() => {
    silences++;
    if (silences > SILENCE_LIMIT) socket.terminate();
    else socket.ping();
  }, HEARTBEAT_MS).unref();
  const heard = (): void => {
    silences = 0;
  };
  socket
    .on('pong', heard)
    .on('message', heard)
    .on('close', () => clearInterval(timer));
}

/** `prepare` sees the socket before any message can have come. */
export function openWebSocket<T>(
  url: string,
  token: string,
  prepare: (socket: WebSocket) => T,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const headers = { authorization: `Bearer ${token}` };
    const socket = new WebSocket(url, {
      headers,
      maxPayload: MESSAGE_LIMIT,
      handshakeTimeout: 10_000,
      perMessageDeflate: false,
    });
    socket.on('error', (error) =>
      reject(error.message.endsWith(': 401') ? new LdbError(TOKEN_REFUSED) : error),
    );
    socket.on('open', () => {
      keepAlive(socket);
      resolve(prepare(socket));
    });
  });
}

export const openStream = (url: string, token: string): Promise<Duplex> =>
  openWebSocket(url, token, (socket) => {
    const stream = createWebSocketStream(socket);
    return stream.on('end', () => stream.destroy());
  });
