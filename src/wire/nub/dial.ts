// Reaching a nub at an address: a socket's path, HOST:PORT, a WebSocket, or a command's pipes.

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

/** One who only looks gets the greeting, and disturbs no debugger. */
export async function dial(address: string, onlyLooks = false): Promise<Dialled> {
  let complaints = '';
  let connection: Connection | undefined;
  const isCommand = address.startsWith('|');
  // A command may be waiting for a password, but anything else should answer at once.
  const timer = isCommand
    ? undefined
    : setTimeout(() => connection?.close('it does not answer'), ANSWER_MS);
  try {
    const token = isWebSocket(address) || hostAndPort(address) ? tokenFor(address) : '';
    const stream = isCommand
      ? openCommand(address.slice(1), (text) => {
          complaints = (complaints + text).slice(-2000);
        })
      : isWebSocket(address)
        ? await (await import('../web/client.ts')).openStream(address, token)
        : await openSocket(address);
    connection = new Connection(stream);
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
