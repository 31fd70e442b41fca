// A process's folder in /proc, read through its wire, on whichever machine it runs (proc(5)).

import { sameBytes } from '../../base/bytes.ts';
import type { Region, Wire } from '../../wire/wire.ts';

/** With what `smaps` adds, if it could be read. */
export interface MappedRegion extends Region {
  /** The bytes of it that are the process's own and no file's, in memory or swapped out. */
  ownBytes?: number;
  /** The kernel's two-letter flags, such as `dd` for "do not dump". */
  flags?: string[];
}

function parseRegions(text: string): MappedRegion[] {
  const regions: MappedRegion[] = [];
  for (const line of text.split('\n')) {
    const [, start, end, permissions = '', offset = '', path = ''] =
      /^([\da-f]+)-([\da-f]+) (\S+) ([\da-f]+) \S+ \d+ *(.*)/.exec(line) ?? [];
    const [, kilobytes] = /^(?:Anonymous|Swap|Private_Hugetlb): +(\d+)/.exec(line) ?? [];
    const last = regions.at(-1);
    if (start) {
      const range = { start: BigInt(`0x${start}`), end: BigInt(`0x${end}`) };
      regions.push({ ...range, permissions, offset: Number.parseInt(offset, 16), path });
    } else if (last && kilobytes) last.ownBytes = (last.ownBytes ?? 0) + 1024 * Number(kilobytes);
    else if (last && line.startsWith('VmFlags:')) last.flags = line.trim().split(' ').slice(1);
  }
  return regions;
}

export class ProcFolder {
  private constructor(
    private readonly wire: Wire,
    private readonly path: string,
  ) {}

  /** Undefined if the wire cannot read it. A thread's id proves nothing, since it may be an
   * emulator's or from another pid namespace, so the auxiliary vector there must be the process's.
   * Once the main thread has ended, only the others' folders have one. */
  static async of(wire: Wire): Promise<ProcFolder | undefined> {
    const { pid, auxiliaryVector } = await wire.describe();
    const ids = new Set([pid, ...(await wire.threads()).map(({ systemId }) => systemId)]);
    for (const id of ids) {
      const folder = new ProcFolder(wire, `/proc/${id}`);
      const found = await folder.file('auxv');
      if (found?.length && sameBytes(found, auxiliaryVector)) return folder;
    }
    return undefined;
  }

  async file(name: string, offset?: number, length?: number): Promise<Buffer | undefined> {
    return this.wire.system.readFile?.(`${this.path}/${name}`, offset, length);
  }

  async text(name: string): Promise<string | undefined> {
    return (await this.file(name))?.toString();
  }

  async link(name: string): Promise<string | undefined> {
    return this.wire.system.readLink?.(`${this.path}/${name}`);
  }

  async regions(): Promise<MappedRegion[]> {
    return parseRegions((await this.text('maps')) ?? '');
  }

  /** QEMU makes up `maps` for its guest, but leaves `smaps` as its own. */
  async detailedRegions(): Promise<MappedRegion[]> {
    const plain = await this.regions();
    const detailed = parseRegions((await this.text('smaps')) ?? '');
    const isSame = plain.every(({ start }, i) => start === detailed[i]?.start);
    return isSame && plain.length === detailed.length ? detailed : plain;
  }
}
