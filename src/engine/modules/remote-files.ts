// Fetching from a nub the files that its program runs from, and keeping them.

import { createHash } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { attempt } from '../../base/errors.ts';
import { writeWhole } from '../../base/files.ts';
import { cacheFolder } from '../../base/paths.ts';
import { ElfFile } from '../../symbols/elf/file.ts';
import type { Connection } from '../../wire/nub/connection.ts';
import { readRemoteFile } from '../../wire/nub/services.ts';

const HEAD = 4096;

export class RemoteFile {
  private constructor(
    private readonly connection: Connection,
    private readonly path: string,
    private readonly head: Buffer,
  ) {}

  /** Undefined if the nub cannot read it. */
  static async open(connection: Connection, path: string): Promise<RemoteFile | undefined> {
    const reply = await connection.request('READ_FILE', 0, HEAD, path).catch(() => undefined);
    return reply && new RemoteFile(connection, path, Buffer.from(reply.block()));
  }

  /** Its first page, which has its headers and its build id. */
  get start(): ElfFile | undefined {
    return attempt(() => new ElfFile(this.path, this.head, this.head.length));
  }

  /** Where its copy is kept under `name`, whether or not it has been fetched. */
  copyPath(name: string): string {
    const digest = createHash('sha256').update(this.head).digest('hex').slice(0, 20);
    return join(cacheFolder(), 'remote', digest, basename(name));
  }

  async fetch(name: string): Promise<void> {
    const copy = this.copyPath(name);
    mkdirSync(dirname(copy), { recursive: true });
    writeWhole(copy, await readRemoteFile(this.connection, this.path));
  }
}
