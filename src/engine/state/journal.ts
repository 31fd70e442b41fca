// What an expression has read and done so far. If its debugger dies while one of its calls is
// suspended, the next debugger evaluates it again with this standing in for the target, and so
// arrives at the same point without doing anything twice.

import { hexDigits } from '../../base/bytes.ts';
import { Memory, type Space } from '../../memory/memory.ts';
import { FrameMemory } from '../../symbols/table/where.ts';

export interface JournalData {
  /** The bytes of each read, in hexadecimal, by how many effects came before it and its place. */
  reads: Record<string, string>;
  /** The result of each store, call and placing of a literal, in hexadecimal. */
  effects: string[];
}

const READ_LIMIT = 4096;

export class Journal {
  private done = 0;

  constructor(readonly data: JournalData = { reads: {}, effects: [] }) {}

  private get isReplaying(): boolean {
    return this.done < this.data.effects.length;
  }

  async effect(perform: () => Promise<Uint8Array>): Promise<Uint8Array> {
    if (!this.isReplaying) this.data.effects.push(hexDigits(await perform()));
    return Buffer.from(this.data.effects[this.done++] ?? '', 'hex');
  }

  read(place: string, fetch: () => Uint8Array): Uint8Array {
    const key = `${this.done} ${place}`;
    const known = this.isReplaying ? this.data.reads[key] : undefined;
    const bytes = known === undefined ? fetch() : Buffer.from(known, 'hex');
    if (bytes.length <= READ_LIMIT) this.data.reads[key] = hexDigits(bytes);
    return bytes;
  }

  around(memory: FrameMemory): FrameMemory {
    const noted = new JournalMemory(this, memory);
    return new FrameMemory(
      memory.layout,
      { d: noted, c: noted, r: noted, x: noted },
      memory.activation,
    );
  }
}

class JournalMemory extends Memory {
  constructor(
    private readonly journal: Journal,
    private readonly underlying: Memory,
  ) {
    super(underlying.layout);
  }

  fetch(space: Space, offset: bigint, size: number): Uint8Array {
    return this.journal.read(`${space} ${offset} ${size}`, () =>
      this.underlying.fetch(space, offset, size),
    );
  }

  async store(space: Space, offset: bigint, bytes: Uint8Array): Promise<void> {
    await this.journal.effect(() =>
      this.underlying.store(space, offset, bytes).then(() => new Uint8Array()),
    );
  }
}
