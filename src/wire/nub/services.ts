// What only a nub offers, by way of a connection to one; and reading the target's files.

import { readsFloatSet } from '../../arch/bytecode.ts';
import { MARKS, type Patch } from '../../arch/patch.ts';
import type { Slot } from '../../arch/registers.ts';
import type { Catches, Detour, HitFilter, NubServices, PatchState, Purpose } from '../wire.ts';
import type { Connection } from './connection.ts';
import { type Field, PURPOSES, type Request, TRANSFER_LIMIT } from './protocol.ts';

const FILTER_ON = 1;
const FILTER_TRACES = 2;
const FILTER_READS_FLOATS = 4;
const PATCH_DROPS = 1;
/** In the order of their numbers, from 1. */
const PATCH_PROBLEMS = [
  'seccomp confines the program',
  'the program has a shadow stack',
  'the code in memory is not that of the file',
  'no memory can be mapped for it',
  'the program uses the register by which a patch finds its memory',
  'other code often jumps to just after it',
  'another trap is too near for a jump',
  'a watchpoint is set',
];
const CATCH_FORK = 1;
const CATCH_VFORK = 2;

export class ConnectedServices implements NubServices {
  constructor(
    private readonly connection: Connection,
    readonly general: Map<number, Slot>,
    readonly floats = new Map<number, Slot>(),
  ) {}

  async putNote(page: number, text: string): Promise<void> {
    await this.connection.request('PUT_NOTE', page, text);
  }

  flush(): void {
    this.connection.flush();
  }

  async getNote(page: number): Promise<string> {
    return (await this.connection.request('GET_NOTE', page)).text();
  }

  private async pairs(request: Request): Promise<[bigint, number][]> {
    const reply = await this.connection.request(request);
    const pairs: [bigint, number][] = [];
    while (!reply.done) pairs.push([reply.word(), reply.number()]);
    return pairs;
  }

  async traps(): Promise<Map<bigint, Purpose>> {
    return new Map(
      (await this.pairs('TRAPS')).map(([address, purpose]) => [
        address,
        PURPOSES[purpose] ?? 'user',
      ]),
    );
  }

  async contexts(): Promise<{ context: number; thread: number }[]> {
    return (await this.pairs('CONTEXTS')).map(([context, thread]) => ({
      context: Number(context),
      thread,
    }));
  }

  /** The seccomp filters of a container, which the tracer has too, do not count. */
  async isConfined(systemId: number, isLinked: boolean): Promise<boolean> {
    const filtersOf = async (task: string): Promise<string | undefined> => {
      const reading = this.connection.request('READ_FILE', 0, 1 << 16, `/proc/${task}/status`);
      const status = (await reading.catch(() => undefined))?.text() ?? ''; // there may be no /proc
      return /^Seccomp:\t[12]\n(?:Seccomp_filters:.*)?/m.exec(status)?.[0];
    };
    const [its, nubs] = await Promise.all([filtersOf(String(systemId)), filtersOf('self')]);
    return its !== undefined && (isLinked || its !== nubs || !its.includes('filters'));
  }

  async setCatches({ forks, vforks, systemCalls }: Catches): Promise<void> {
    const bits = new Uint8Array((Math.max(-1, ...systemCalls) >> 3) + 1);
    for (const number of systemCalls)
      bits[number >> 3] = (bits[number >> 3] ?? 0) | (1 << (number % 8));
    const flags = (forks ? CATCH_FORK : 0) | (vforks ? CATCH_VFORK : 0);
    await this.connection.request('CATCH', flags, bits);
  }

  async setFilter(
    address: bigint,
    filter: HitFilter | undefined,
    detour: Detour | undefined,
  ): Promise<void> {
    const readsFloats = [filter?.test, filter?.values].some((code) => code && readsFloatSet(code));
    const flags =
      (filter ? FILTER_ON : 0) |
      (filter?.values ? FILTER_TRACES : 0) |
      (readsFloats ? FILTER_READS_FLOATS : 0);
    const numbers = [
      address,
      flags,
      filter?.thread ?? 0,
      filter?.skips ?? 0,
      detour?.address ?? 0,
      detour?.moved ?? 0,
    ];
    const blocks: Field[] = [detour?.code ?? '', filter?.test ?? '', filter?.values ?? ''];
    await this.connection.request('FILTER', ...numbers, ...blocks);
  }

  async setPatch(address: bigint, patch: Patch, drops: boolean): Promise<void> {
    const { valueCount, guards, jump, original, code, marks, fixups, places } = patch;
    await this.connection.request(
      'PATCH',
      ...[address, drops ? PATCH_DROPS : 0, valueCount, guards, jump, original, code],
      ...MARKS.map((name) => marks[name] ?? 0),
      ...[fixups.length, ...fixups, places.length],
      ...places.flatMap((place) => [place.offset, place.address, place.pushed]),
    );
  }

  async patches(): Promise<Map<bigint, PatchState>> {
    const reply = await this.connection.request('PATCHES');
    const states = new Map<bigint, PatchState>();
    while (!reply.done) {
      const address = reply.word();
      const problem = PATCH_PROBLEMS[reply.number() - 1];
      states.set(address, { problem, timesLaid: reply.number() });
    }
    return states;
  }
}

const FILE_LIMIT = 2 ** 31;
/** Pieces asked for at once, so that a slow link's round trip is shared among them. */
const WINDOW = 4;

export async function readRemoteFile(connection: Connection, path: string): Promise<Buffer> {
  const parts: Buffer[] = [];
  const piece = async (index: number): Promise<Buffer> =>
    (await connection.request('READ_FILE', index * TRANSFER_LIMIT, TRANSFER_LIMIT, path)).block();
  while (
    parts.every(({ length }) => length === TRANSFER_LIMIT) &&
    parts.length * TRANSFER_LIMIT < FILE_LIMIT
  ) {
    const pieces = Array.from({ length: WINDOW }, (_, i) => piece(parts.length + i));
    parts.push(...(await Promise.all(pieces)));
  }
  return Buffer.concat(parts);
}
