// Addresses, and streams to them: a socket's path, HOST:PORT, or a command's pipes.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { basename, dirname } from 'node:path';
import { Duplex } from 'node:stream';

const SOCKET_PATH_LIMIT = 107;
export const ANSWER_MS = 10_000;

export function hostAndPort(address: string): { host: string; port: number } | undefined {
  const [, bracketed, plain, port] = /^(?:(?:\[(.+)\]|([^/:|]*)):)?(\d+)$/.exec(address) ?? [];
  if (!port || Number(port) >= 65536) return undefined;
  return { host: bracketed ?? (plain || '127.0.0.1'), port: Number(port) };
}

export const isWebSocket = (address: string): boolean => /^wss?:\/\//.test(address);

export const isOverNetwork = (address: string): boolean =>
  isWebSocket(address) || !!hostAndPort(address);

/** Whether the nub at an address is on this machine. A tracer that ldb started has no address. */
export const isOnThisMachine = (address: string): boolean =>
  !address.startsWith('|') && !isOverNetwork(address);

/** To a path of any length, or to HOST:PORT. */
export async function openSocket(address: string): Promise<Socket> {
  const tcp = hostAndPort(address);
  // A path that is too long for a socket's address is reached through its folder's descriptor.
  const folder =
    !tcp && Buffer.byteLength(address) > SOCKET_PATH_LIMIT
      ? openSync(dirname(address), 'r')
      : undefined;
  const socket = tcp
    ? connect({ ...tcp, noDelay: true, keepAlive: true, keepAliveInitialDelay: 5000 })
    : connect(folder ? `/proc/self/fd/${folder}/${basename(address)}` : address);
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(ANSWER_MS) });
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    if (folder) closeSync(folder);
  }
}

/** The command is the user's own, and so a shell may read it. */
export function openCommand(command: string, complain: (text: string) => void): Duplex {
  const child = spawn('/bin/sh', ['-c', command], { stdio: 'pipe' });
  child.stderr.setEncoding('utf8').on('data', complain);
  const stream = new Duplex({
    read() {},
    write: (chunk, _, done) => child.stdin.write(chunk, () => done()),
  });
  child.stdin.on('error', () => {}); // the command has ended, which 'close' reports
  child.stdout.on('data', (chunk) => stream.push(chunk));
  child.on('close', () => setImmediate(() => stream.destroy()));
  return stream.on('close', () => {
    for (const each of [child.stdin, child.stdout, child.stderr]) each.destroy();
    child.unref();
  });
}
