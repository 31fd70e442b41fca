// Reaching a nub at an address: a socket's path, HOST:PORT, a WebSocket, or a command's pipes.

import type { Duplex } from 'node:stream';
import { LdbError, systemCause } from '../../base/errors.ts';
import {
  ANSWER_MS,
  hostAndPort,
  isWebSocket,
  openCommand,
  openSocket,
} from '../transport/streams.ts';
import { tokenFor } from '../transport/tokens.ts';
import { Connection, type Greeting } from './connection.ts';

export interface Dialled {
  connection: Connection;
  greeting: Greeting;
}

/** `complain` is given what a command writes to its standard error. */
async function openStreamTo(
  address: string,
  token: string,
  complain: (text: string) => void,
): Promise<Duplex> {
  if (address.startsWith('|')) return openCommand(address.slice(1), complain);
  if (!isWebSocket(address)) return openSocket(address);
  const { openStream } = await import('../web/client.ts');
  return openStream(address, token);
}

/** With `onlyLooks`, the nub gives its greeting and keeps any debugger that it has.
 * `outlastsProgram` is the connection's, from before anything is heard. */
export async function dial(
  address: string,
  onlyLooks = false,
  outlastsProgram = false,
): Promise<Dialled> {
  let complaints = '';
  let connection: Connection | undefined;
  const isCommand = address.startsWith('|');
  // A command may be waiting for a password, but anything else should answer at once.
  const timer = isCommand
    ? undefined
    : setTimeout(() => connection?.close('it does not answer'), ANSWER_MS);
  try {
    const token = isWebSocket(address) || hostAndPort(address) ? tokenFor(address) : '';
    const stream = await openStreamTo(address, token, (text) => {
      complaints = (complaints + text).slice(-2000);
    });
    connection = new Connection(stream);
    connection.outlastsProgram = outlastsProgram;
    return {
      connection,
      greeting: await connection.greet(isWebSocket(address) ? '' : token, onlyLooks),
    };
  } catch (error) {
    connection?.close('refused');
    const cause = complaints.trim().split('\n').at(-1) || systemCause(error);
    throw new LdbError(`cannot connect to ${address.replace(/#.*/, '')}: ${cause}`, {
      cause: error,
    });
  } finally {
    clearTimeout(timer);
  }
}
