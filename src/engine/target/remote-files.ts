// Finding here the files that a nub's program runs from, or else fetching them.

import { createHash } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { sameBytes } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import { writeWhole } from '../../base/files.ts';
import { cacheFolder, isFile } from '../../base/paths.ts';
import { ElfFile } from '../../symbols/elf/file.ts';
import type { Connection } from '../../wire/nub/connection.ts';
import { readRemoteFile } from '../../wire/nub/keeper.ts';

const HEAD = 4096;
const ELF_HEADER = 64;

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

  /** By build id; failing that by the first page, past the header that strip rewrites. */
  matches(local: string): boolean {
    const elf = attempt(() => ElfFile.open(local));
    const { head } = this;
    const id = attempt(() => new ElfFile(this.path, head, head.length).buildId());
    const isSame =
      !!elf &&
      (id
        ? id === attempt(() => elf.buildId())
        : sameBytes(head.subarray(ELF_HEADER), elf.readUpTo(ELF_HEADER, head.length - ELF_HEADER)));
    elf?.close();
    return isSame;
  }

  /** The first of some files here that is this one, or else a copy of it under `name`. */
  async locate(candidates: string[], name: string, announce: () => void): Promise<string> {
    const copy = join(
      cacheFolder(),
      'remote',
      createHash('sha256').update(this.head).digest('hex').slice(0, 20),
      basename(name),
    );
    const found = [...candidates, copy].find((each) => isFile(each) && this.matches(each));
    if (found) return found;
    announce();
    mkdirSync(dirname(copy), { recursive: true });
    writeWhole(copy, await readRemoteFile(this.connection, this.path));
    return copy;
  }
}
