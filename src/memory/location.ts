// Locations: the ways in which a value can lie in an abstract memory.

import { fromInteger, hex, toUnsigned } from '../base/bytes.ts';
import { LdbError, Unavailable } from '../base/errors.ts';
import { settle } from '../base/pending.ts';
import { Other } from '../ps/objects.ts';
import type { Memory, Space } from './memory.ts';

export abstract class Location extends Other {
  readonly typeName = 'location';

  abstract fetch(memory: Memory, size: number): Uint8Array;

  abstract store(memory: Memory, bytes: Uint8Array): Promise<void>;

  abstract shifted(offset: bigint): Location;

  address(_memory: Memory): bigint {
    throw new Unavailable('not in memory', 'the value is not in memory, so it has no address');
  }

  fetchUnsigned(memory: Memory, size = memory.layout.wordSize): bigint {
    return toUnsigned(this.fetch(memory, size), memory.layout.littleEndian);
  }
}

export class Absolute extends Location {
  constructor(
    readonly space: Space,
    readonly offset: bigint,
  ) {
    super();
  }

  private get inMemory(): boolean {
    return this.space === 'd' || this.space === 'c';
  }

  fetch(memory: Memory, size: number): Uint8Array {
    return memory.fetch(this.space, this.offset, size);
  }

  override fetchUnsigned(memory: Memory, size?: number): bigint {
    return memory.fetchUnsigned(this.space, this.offset, size);
  }

  store(memory: Memory, bytes: Uint8Array): Promise<void> {
    return memory.store(this.space, this.offset, bytes);
  }

  shifted(offset: bigint): Location {
    if (this.inMemory) return new Absolute(this.space, this.offset + offset);
    if (offset === 0n) return this;
    throw new LdbError('a location in a register cannot be shifted');
  }

  override address(memory: Memory): bigint {
    if (this.inMemory) return BigInt.asUintN(memory.layout.wordSize * 8, this.offset);
    throw new Unavailable('in a register', 'the value is in a register, so it has no address');
  }

  override toString(): string {
    return this.inMemory ? hex(this.offset) : `$${this.space}${this.offset}`;
  }
}

export const inData = (address: bigint): Absolute => new Absolute('d', address);

export const inRegister = (number: number): Absolute => new Absolute('r', BigInt(number));

/** A place in memory whose address is itself fetched from `base`. */
export class Indirect extends Location {
  constructor(
    private readonly offset: bigint,
    private readonly space: Space,
    readonly base: Location,
  ) {
    super();
  }

  fetch(memory: Memory, size: number): Uint8Array {
    return memory.fetch(this.space, this.address(memory), size);
  }

  async store(memory: Memory, bytes: Uint8Array): Promise<void> {
    await memory.store(this.space, await settle(() => this.address(memory)), bytes);
  }

  shifted(offset: bigint): Location {
    return new Indirect(this.offset + offset, this.space, this.base);
  }

  override address(memory: Memory): bigint {
    return this.base.fetchUnsigned(memory) + this.offset;
  }
}

/** A value that lies nowhere in the target: an integer of any size, or bytes. If they are a copy,
 * `origin` is the address that they were copied from. */
export class Immediate extends Location {
  constructor(
    readonly value: bigint | Uint8Array,
    private readonly origin?: bigint,
  ) {
    super();
  }

  override address(memory: Memory): bigint {
    return this.origin ?? super.address(memory);
  }

  fetch(memory: Memory, size: number): Uint8Array {
    if (typeof this.value === 'bigint') return memory.encode(this.value, size);
    if (size > this.value.length) throw new Unavailable('out of bounds');
    return this.value.subarray(0, size);
  }

  store(): Promise<void> {
    return Promise.reject(
      new LdbError('the value is not stored anywhere, so it cannot be changed'),
    );
  }

  shifted(offset: bigint): Location {
    if (offset === 0n) return this;
    if (typeof this.value === 'bigint' || offset < 0n) return new Missing('out of bounds');
    return new Immediate(this.value.subarray(Number(offset)), this.origin && this.origin + offset);
  }
}

/** Bytes of the debugger's own that can be stored into: a result under construction. */
export class Scratch extends Immediate {
  constructor(private readonly bytes: Uint8Array) {
    super(bytes);
  }

  override async store(_memory?: Memory, bytes: Uint8Array = new Uint8Array()): Promise<void> {
    this.bytes.set(bytes.subarray(0, this.bytes.length));
  }

  override shifted(offset: bigint): Location {
    return offset < 0n ? super.shifted(offset) : new Scratch(this.bytes.subarray(Number(offset)));
  }
}

export class Missing extends Location {
  constructor(readonly reason: string) {
    super();
  }

  fetch(): never {
    throw new Unavailable(this.reason);
  }

  async store(): Promise<void> {
    this.fetch();
  }

  shifted(): Location {
    return this;
  }

  override address(): bigint {
    return this.fetch();
  }
}

export const OPTIMIZED_OUT = new Missing('optimized out');

/** A pointer that the compiler did away with, though it says what that would have pointed to. */
export class SyntheticPointer extends Missing {
  constructor(readonly target: () => Location) {
    super('synthetic pointer');
  }
}

/** A bit field. `start` counts from the first bit in the target's order: on a big-endian machine,
 * the most significant bit of the first byte. It is fetched as an integer of any size. If
 * `isReversed`, its bytes and bits are numbered as on a machine of the other byte order. */
export class Bits extends Location {
  private readonly base: Location;
  private readonly start: number;
  private readonly span: number;

  constructor(
    base: Location,
    start: number,
    private readonly width: number,
    private readonly signed: boolean,
    private readonly isReversed = false,
  ) {
    super();
    this.base = base.shifted(BigInt(Math.floor(start / 8)));
    this.start = start & 7;
    this.span = Math.ceil((this.start + width) / 8);
  }

  /** The bytes that hold it, as an integer; and how far up in that it lies. */
  private container(memory: Memory): { whole: bigint; shift: bigint; littleEndian: boolean } {
    const littleEndian = memory.layout.littleEndian !== this.isReversed;
    const whole = toUnsigned(this.base.fetch(memory, this.span), littleEndian);
    const shift = BigInt(littleEndian ? this.start : this.span * 8 - this.start - this.width);
    return { whole, shift, littleEndian };
  }

  fetch(memory: Memory, size: number): Uint8Array {
    const { whole, shift } = this.container(memory);
    const extend = this.signed ? BigInt.asIntN : BigInt.asUintN;
    return memory.encode(extend(this.width, whole >> shift), size);
  }

  async store(memory: Memory, bytes: Uint8Array): Promise<void> {
    const { whole, shift, littleEndian } = await settle(() => this.container(memory));
    const mask = ((1n << BigInt(this.width)) - 1n) << shift;
    const value = toUnsigned(bytes, memory.layout.littleEndian);
    const merged = (whole & ~mask) | ((value << shift) & mask);
    await this.base.store(memory, fromInteger(merged, this.span, littleEndian));
  }

  shifted(offset: bigint): Location {
    return offset === 0n ? this : new Missing('out of bounds');
  }

  override address(): bigint {
    throw new LdbError('a bit field has no address');
  }
}

/** A location that always uses one memory, whichever it is given: a variable of another frame. */
export class Bound extends Location {
  constructor(
    private readonly memory: Memory,
    readonly location: Location,
  ) {
    super();
  }

  fetch(_memory: Memory, size: number): Uint8Array {
    return this.location.fetch(this.memory, size);
  }

  store(_memory: Memory, bytes: Uint8Array): Promise<void> {
    return this.location.store(this.memory, bytes);
  }

  shifted(offset: bigint): Location {
    return new Bound(this.memory, this.location.shifted(offset));
  }

  override address(): bigint {
    return this.location.address(this.memory);
  }
}
