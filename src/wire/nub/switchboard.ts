// Where the nubs of a job's ranks call the debugger: a private socket, or a TCP port.
//
// The job's secret has two halves. A nub begins with the first, its ticket, and only then is it
// greeted with the second, which is the token that it demands of a debugger.

import { randomBytes, timingSafeEqual } from 'node:crypto';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { closeSync, openSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { basename, dirname } from 'node:path';
import { LdbError, systemCause } from '../../base/errors.ts';
import { Connection } from './connection.ts';
import type { Dialled } from './dial.ts';

/** nub/tracer/rank.c says why it has this name. */
export const SECRET_VARIABLE = 'OMPI_LDB_TOKEN';

const TICKET_LENGTH = 32;
const BACKLOG = 4096;
/** Of the callers that have yet to show a ticket, the newer push out the older. */
const STRANGER_LIMIT = 512;
const KEEPALIVE_MS = 5000;

export const newSecret = (): string => randomBytes(TICKET_LENGTH).toString('hex');

/** HOST or HOST:PORT. The nub takes only a numeric IPv4 address, which must be one to call. */
async function resolve(address: string): Promise<{ host: string; port: number }> {
  const [, name = '', port = '0'] = /^([^:]+)(?::(\d{1,5}))?$/.exec(address) ?? [];
  if (!name) throw new LdbError('it is not HOST or HOST:PORT');
  const host = (await lookup(name, { family: 4 })).address;
  if (host === '0.0.0.0') throw new LdbError('name an address that the ranks can call');
  return { host, port: Number(port) };
}

export class Switchboard {
  private readonly server = createServer({ noDelay: true }, (socket) => this.screen(socket));
  private readonly strangers = new Set<Socket>();
  /** A socket is made by way of its folder's descriptor, so that its path may be of any length. */
  private folder: number | undefined;

  constructor(
    private readonly secret: string,
    /** Given each nub that has called and been greeted. */
    private readonly answer: (dialled: Dialled) => void,
  ) {}

  /** At a socket's path, or at HOST[:PORT]. Gives the address that the nubs are to call. */
  async listen(address: string): Promise<string> {
    const { server } = this;
    const isPath = address.startsWith('/');
    try {
      if (isPath) {
        rmSync(address, { force: true });
        this.folder = openSync(dirname(address), 'r');
        const path = `/proc/self/fd/${this.folder}/${basename(address)}`;
        server.listen({ path, backlog: BACKLOG });
      } else server.listen({ ...(await resolve(address)), backlog: BACKLOG });
      await once(server, 'listening');
    } catch (error) {
      this.close();
      throw new LdbError(`cannot listen for ranks at ${address}: ${systemCause(error)}`);
    }
    server.on('error', () => {}); // a call that could not be accepted, whose nub calls again
    if (isPath) return address;
    const bound = server.address() as AddressInfo;
    return `${bound.address}:${bound.port}`;
  }

  private screen(socket: Socket): void {
    const { strangers, secret } = this;
    const [oldest] = strangers;
    if (strangers.size >= STRANGER_LIMIT) oldest?.destroy();
    strangers.add(socket);
    socket.on('error', () => {}); // 'close' follows
    socket.on('close', () => strangers.delete(socket));
    let ticket = Buffer.alloc(0);
    const read = (chunk: Buffer): void => {
      ticket = Buffer.concat([ticket, chunk]);
      if (ticket.length < TICKET_LENGTH) return;
      socket.off('data', read);
      const wanted = Buffer.from(secret.slice(0, TICKET_LENGTH));
      if (ticket.length === wanted.length && timingSafeEqual(ticket, wanted))
        void this.greet(socket);
      else socket.destroy();
    };
    socket.on('data', read);
  }

  private async greet(socket: Socket): Promise<void> {
    this.strangers.delete(socket);
    socket.setKeepAlive(true, KEEPALIVE_MS);
    const connection = new Connection(socket);
    const greeting = await connection.greet(this.secret.slice(TICKET_LENGTH)).catch(() => {
      connection.close('refused'); // it has gone, as its launcher will tell
    });
    if (greeting) this.answer({ connection, greeting });
  }

  /** The nubs that have been answered stay connected. */
  close(): void {
    this.server.close();
    for (const socket of this.strangers) socket.destroy();
    if (this.folder !== undefined) closeSync(this.folder);
    this.folder = undefined;
  }
}
