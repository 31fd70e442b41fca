// The memories that make up a frame's registers.

import { toUnsigned } from '../base/bytes.ts';
import { Unavailable } from '../base/errors.ts';
import { decodeFloat, encodeFloat, F32, F64, type FloatFormat } from '../base/float/format.ts';
import { awaited, settle } from '../base/pending.ts';
import type { Location } from './location.ts';
import { type Layout, Memory, type Space } from './memory.ts';

export type RegisterValues = Map<number, Uint8Array>;

/** What a wire offers for one thread. A read gives the register and any that come with it. */
export interface RegisterSource {
  read(number: number): Promise<RegisterValues>;
  write(values: RegisterValues): Promise<void>;
}

/** A stopped thread's registers, each fetched and stored whole. */
export class ContextMemory extends Memory {
  private readonly reads = new Map<number, () => RegisterValues>();

  constructor(
    layout: Layout,
    private readonly source: RegisterSource,
    private readonly known: RegisterValues = new Map(),
  ) {
    super(layout);
  }

  fetch(_space: Space, offset: bigint): Uint8Array {
    const number = Number(offset);
    if (!this.known.has(number)) {
      const read = this.reads.get(number) ?? awaited(() => this.source.read(number));
      this.reads.set(number, read);
      for (const [other, bytes] of read()) if (!this.known.has(other)) this.known.set(other, bytes);
    }
    const bytes = this.known.get(number);
    if (!bytes) throw new Unavailable('unavailable', `register ${number} is unavailable`);
    return bytes;
  }

  async store(_space: Space, offset: bigint, bytes: Uint8Array): Promise<void> {
    await this.source.write(new Map([[Number(offset), bytes]]));
    this.known.set(Number(offset), bytes);
  }
}

/** Where each register of a frame is to be found, if anywhere. */
export type Bindings = (number: number) => Location | undefined;

/** Makes the places where a frame's registers were saved appear to be those registers. */
export class AliasMemory extends Memory {
  constructor(
    private readonly underlying: Memory,
    private readonly bindings: Bindings,
  ) {
    super(underlying.layout);
  }

  private binding(offset: bigint): Location {
    const location = this.bindings(Number(offset));
    if (!location) throw new Unavailable('not saved', 'the register was not saved in this frame');
    return location;
  }

  fetch(_space: Space, offset: bigint, size: number): Uint8Array {
    return this.binding(offset).fetch(this.underlying, size);
  }

  async store(_space: Space, offset: bigint, bytes: Uint8Array): Promise<void> {
    await this.binding(offset).store(this.underlying, bytes);
  }
}

export interface RegisterShape {
  /** As DWARF numbers it. A register that is asked for as the first of a pair gives its own. */
  number: number;
  size: number;
  /** Set if the register holds every real in this one format, as the x87's do. */
  format?: FloatFormat;
  /** The register that holds the following bytes of a value too wide for this one. */
  next?: number;
}

const NARROW_REALS: Record<number, FloatFormat> = { 4: F32, 8: F64 };

/** Fits values of any size to whole registers, so that nothing above depends on byte order. */
export class RegisterMemory extends Memory {
  constructor(
    private readonly underlying: Memory,
    private readonly shapeOf: (number: number) => RegisterShape | undefined,
  ) {
    super(underlying.layout);
  }

  private whole(space: Space, offset: bigint): RegisterShape & { bits: bigint } {
    const shape = this.shapeOf(Number(offset));
    if (!shape) throw new Unavailable('unavailable', `ldb does not know register ${offset}`);
    return {
      ...shape,
      bits: this.underlying.fetchUnsigned(space, BigInt(shape.number), shape.size),
    };
  }

  override fetchUnsigned(space: Space, offset: bigint, size = this.layout.wordSize): bigint {
    const shape = this.shapeOf(Number(offset));
    return shape?.size === size && !shape.format
      ? this.underlying.fetchUnsigned(space, BigInt(shape.number), size)
      : super.fetchUnsigned(space, offset, size);
  }

  fetch(space: Space, offset: bigint, size: number): Uint8Array {
    const { bits, format, size: room, next } = this.whole(space, offset);
    if (size > room && next !== undefined)
      return Buffer.concat([this.encode(bits, room), this.fetch(space, BigInt(next), size - room)]);
    if (size > room && !format) throw new Unavailable('unavailable', 'the register is too small');
    const narrow = format && NARROW_REALS[size];
    return this.encode(narrow ? encodeFloat(decodeFloat(bits, format), narrow) : bits, size);
  }

  async store(space: Space, offset: bigint, bytes: Uint8Array): Promise<void> {
    const { bits, format, size, next, number } = await settle(() => this.whole(space, offset));
    if (bytes.length > size && next !== undefined) {
      await this.store(space, BigInt(next), bytes.subarray(size));
      return this.store(space, offset, bytes.subarray(0, size));
    }
    const value = toUnsigned(bytes, this.layout.littleEndian);
    const narrow = format && NARROW_REALS[bytes.length];
    const width = BigInt(bytes.length * 8);
    const merged = narrow
      ? encodeFloat(decodeFloat(value, narrow), format)
      : ((bits >> width) << width) | value;
    await this.underlying.store(space, BigInt(number), this.encode(merged, size));
  }
}
