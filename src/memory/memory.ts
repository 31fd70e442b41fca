// Abstract memories (the thesis's Chapter 3): spaces of bytes that stand for a machine's memory
// and registers, each kind doing one job and passing the rest to another.

import { fromInteger, hex, toUnsigned } from '../base/bytes.ts';
import { Unavailable } from '../base/errors.ts';
import { Other } from '../ps/objects.ts';

/** Data, code, registers by DWARF number, and the extra registers that only ldb knows. */
export type Space = 'd' | 'c' | 'r' | 'x';

/** The extra registers: the counter, and the canonical frame address (a virtual frame pointer). */
export const EXTRA_PC = 0n;

export interface Layout {
  wordSize: number;
  littleEndian: boolean;
}

export const unreadable = (address: bigint): Unavailable =>
  new Unavailable(`unreadable at ${hex(address)}`, `cannot read memory at ${hex(address)}`);

export abstract class Memory extends Other {
  readonly typeName = 'memory';

  constructor(readonly layout: Layout) {
    super();
  }

  /** Throws Pending if the bytes are on their way, and Unavailable if there are none. */
  abstract fetch(space: Space, offset: bigint, size: number): Uint8Array;

  abstract store(space: Space, offset: bigint, bytes: Uint8Array): Promise<void>;

  fetchUnsigned(space: Space, offset: bigint, size = this.layout.wordSize): bigint {
    return toUnsigned(this.fetch(space, offset, size), this.layout.littleEndian);
  }

  /** The word of data at an address. */
  word(address: bigint): bigint {
    return this.fetchUnsigned('d', address);
  }

  register(number: number): bigint {
    return this.fetchUnsigned('r', BigInt(number));
  }

  encode(value: bigint, size = this.layout.wordSize): Uint8Array {
    return fromInteger(value, size, this.layout.littleEndian);
  }

  /** Zero-terminated text, such as a library's path. */
  string(address: bigint, limit = 4096): string {
    const bytes: number[] = [];
    while (bytes.length < limit) {
      const [byte] = this.fetch('d', address + BigInt(bytes.length), 1);
      if (!byte) break;
      bytes.push(byte);
    }
    return Buffer.from(bytes).toString();
  }
}

/** Sends each request to the memory that serves its space. */
export class JoinedMemory extends Memory {
  constructor(
    layout: Layout,
    private readonly spaces: Partial<Record<Space, Memory>>,
  ) {
    super(layout);
  }

  private serving(space: Space): Memory {
    const memory = this.spaces[space];
    if (!memory) throw new Unavailable('no process', 'there are no registers without a process');
    return memory;
  }

  fetch(space: Space, offset: bigint, size: number): Uint8Array {
    return this.serving(space).fetch(space, offset, size);
  }

  override fetchUnsigned(space: Space, offset: bigint, size?: number): bigint {
    return this.serving(space).fetchUnsigned(space, offset, size);
  }

  async store(space: Space, offset: bigint, bytes: Uint8Array): Promise<void> {
    await this.serving(space).store(space, offset, bytes);
  }
}
