// A WebSocket listener that lets in only those who have its token, and no browser.

import { createHash, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { type WebSocket, WebSocketServer } from 'ws';
import { systemCause, UsageError } from '../../base/errors.ts';
import { hostAndPort } from '../transport/streams.ts';
import { leaveToken } from '../transport/tokens.ts';
import { keepAlive, MESSAGE_LIMIT } from './client.ts';

/** Connections that have yet to show a token. A new one pushes out the oldest. */
const CANDIDATE_LIMIT = 64;

export interface Listening {
  url: string;
  tokenFile: string;
  close(): void;
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** The HTTP status with which to turn a request away, if any. Only a browser sends an Origin. */
function refusalOf({ headers }: IncomingMessage, token: string): string | undefined {
  const { origin, authorization = '' } = headers;
  if (origin !== undefined) return '403 Forbidden';
  const hasToken = timingSafeEqual(digest(authorization), digest(`Bearer ${token}`));
  return hasToken ? undefined : '401 Unauthorized';
}

function hostInUrl(host: string): string {
  if (host === '0.0.0.0') return '127.0.0.1';
  return host.includes(':') ? `[${host}]` : host;
}

export async function listen(
  address: string,
  token: string,
  welcome: (socket: WebSocket) => void,
  tls?: { cert: string; key: string },
): Promise<Listening> {
  const where = hostAndPort(address);
  if (!where) throw new UsageError(`${address} is not an address to listen on; give HOST:PORT`);
  const sockets = new WebSocketServer({ noServer: true, maxPayload: MESSAGE_LIMIT });
  const candidates = new Map<string, { destroy(): void }>();
  const nameOf = (socket: {
    remoteAddress?: string | undefined;
    remotePort?: number | undefined;
  }): string => `${socket.remoteAddress} ${socket.remotePort}`;
  try {
    const server = tls ? createSecureServer(tls) : createServer();
    server.on('request', (_, response) => response.writeHead(426, { connection: 'close' }).end());
    server.on('connection', (socket) => {
      const name = nameOf(socket);
      candidates.set(name, socket);
      socket.on('close', () => candidates.delete(name));
      if (candidates.size > CANDIDATE_LIMIT) candidates.values().next().value?.destroy();
    });
    server.on('upgrade', (request, socket, head) => {
      const refusal = refusalOf(request, token);
      socket.on('error', () => {}); // a client that goes away only closes its own socket
      if (refusal) {
        socket.end(`HTTP/1.1 ${refusal}\r\nconnection: close\r\n\r\n`);
        return;
      }
      candidates.delete(nameOf(request.socket));
      sockets.handleUpgrade(request, socket, head, (each) => {
        each.on('error', () => {}); // 'close' follows, and its user hears of that
        keepAlive(each);
        welcome(each);
      });
    });
    await once(server.listen(where), 'listening');
    const host = hostInUrl(where.host);
    const url = `${tls ? 'wss' : 'ws'}://${host}:${(server.address() as AddressInfo).port}`;
    const close = (): void => {
      server.close();
      for (const each of candidates.values()) each.destroy();
      for (const each of sockets.clients) each.close();
      setTimeout(() => {
        for (const each of sockets.clients) each.terminate();
      }, 1000).unref();
    };
    return { url, tokenFile: leaveToken(url, token), close };
  } catch (error) {
    throw new UsageError(`cannot listen on ${address}: ${systemCause(error)}`);
  }
}
