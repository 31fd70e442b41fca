// What a nub can ask of the kernel about its program.

import type { SystemQueries } from '../wire.ts';
import { type Connection, Refusal } from './connection.ts';
import { type Field, type Request, TRANSFER_LIMIT } from './protocol.ts';

export class NubSystem implements SystemQueries {
  constructor(
    private readonly connection: Connection,
    private readonly isLinked: boolean,
  ) {}

  /** Undefined if the nub refuses, as one from an older release does what it does not know. */
  private async block(request: Request, ...fields: Field[]): Promise<Buffer | undefined> {
    try {
      return (await this.connection.request(request, ...fields)).block();
    } catch (error) {
      if (error instanceof Refusal) return undefined;
      throw error;
    }
  }

  async signalInfo(thread: number): Promise<Uint8Array | undefined> {
    const bytes = await this.block('SIGNAL_INFO', thread);
    return bytes?.length ? bytes : undefined;
  }

  async registerSet(thread: number, set: number): Promise<Uint8Array | undefined> {
    return this.isLinked ? undefined : this.block('GET_REGISTERS', thread, set);
  }

  /** A short piece is not the end: an older nub gives only a page of /proc at a time. */
  async readFile(
    path: string,
    start = 0,
    length = Number.POSITIVE_INFINITY,
  ): Promise<Buffer | undefined> {
    const parts: Buffer[] = [];
    for (let done = 0; done < length; ) {
      const wanted = Math.min(length - done, TRANSFER_LIMIT);
      const part = await this.block('READ_FILE', start + done, wanted, path);
      if (!part) return undefined;
      if (part.length === 0) break;
      parts.push(part);
      done += part.length;
    }
    return Buffer.concat(parts);
  }

  async readLink(path: string): Promise<string | undefined> {
    return (await this.block('READ_LINK', path))?.toString();
  }
}
