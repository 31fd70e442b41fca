// Reading binary data in order, within bounds.

import { hex, toUnsigned } from './bytes.ts';
import { FormatError } from './errors.ts';

/** How far a cursor reads ahead in data that is brought in on demand. */
const AHEAD = 1 << 12;

export class Cursor {
  /** From the cursor up to here, the data is at hand. */
  private limit: number;

  constructor(
    readonly data: Buffer,
    readonly littleEndian: boolean,
    public at = 0,
    readonly end = data.length,
    /** Brings a part of the data in. With this, the cursor must not be moved back. */
    private readonly fill?: (from: number, to: number) => void,
  ) {
    this.limit = fill ? 0 : end;
    if (end > data.length) throw new FormatError(`a length at ${hex(at)} runs past the data`);
  }

  get done(): boolean {
    return this.at >= this.end;
  }

  private reach(count: number): void {
    const { at, end, fill } = this;
    if (!fill || !(count >= 0 && at >= 0 && at + count <= end))
      throw new FormatError(`the data ends early, at ${hex(at)}`);
    const limit = Math.min(end, at + count + AHEAD);
    fill(at, limit);
    this.limit = limit;
  }

  /** Moves past `count` bytes and gives the offset of the first. */
  skip(count: number): number {
    const start = this.at;
    if (!(count >= 0 && start >= 0 && start + count <= this.limit)) this.reach(count);
    this.at = start + count;
    return start;
  }

  u8(): number {
    if (!(this.at >= 0 && this.at < this.limit)) this.reach(1);
    return this.data[this.at++] as number;
  }

  u16(): number {
    return this.unsigned(2);
  }

  u32(): number {
    return this.unsigned(4);
  }

  /** For sizes and offsets, which fit a number whenever they are valid. */
  unsigned(size: number): number {
    const { data } = this;
    const at = this.skip(size);
    let value = 0;
    if (this.littleEndian)
      for (let i = at + size - 1; i >= at; i--) value = value * 256 + (data[i] as number);
    else for (let i = at; i < at + size; i++) value = value * 256 + (data[i] as number);
    return value;
  }

  word(size: number): bigint {
    if (size > 8) throw new FormatError(`words of ${size} bytes are not supported`);
    if (size < 8) return BigInt(this.unsigned(size));
    return toUnsigned(this.data, this.littleEndian, this.skip(8), 8);
  }

  signedWord(size: number): bigint {
    return BigInt.asIntN(size * 8, this.word(size));
  }

  uleb(): number {
    // Most are of one byte. Until V8 has optimised this, a further call would double its cost.
    const { at } = this;
    let value = at >= 0 && at < this.limit ? (this.data[this.at++] as number) : this.u8();
    if (value < 0x80) return value;
    value -= 0x80;
    for (let scale = 128; scale < 2 ** 140; scale *= 128) {
      const byte = this.u8();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new FormatError(`an overlong number ends at ${hex(this.at)}`);
  }

  sleb(): number {
    const start = this.at;
    const value = this.uleb();
    const length = this.at - start;
    if (length <= 4) return (value << (32 - 7 * length)) >> (32 - 7 * length);
    this.at = start;
    return Number(this.bigLeb(true));
  }

  bigLeb(signed: boolean): bigint {
    let value = 0n;
    for (let shift = 0; shift < 140; shift += 7) {
      const byte = this.u8();
      value |= BigInt(byte & 0x7f) << BigInt(shift);
      if (byte < 0x80) return signed ? BigInt.asIntN(shift + 7, value) : value;
    }
    throw new FormatError(`an overlong number ends at ${hex(this.at)}`);
  }

  bytes(count: number): Buffer {
    const at = this.skip(count);
    return this.data.subarray(at, at + count);
  }

  /** Text that ends with a zero byte. */
  string(): string {
    let zero = this.data.indexOf(0, this.at);
    // What has not been brought in reads as zeros.
    while (this.fill && zero >= this.limit) {
      this.reach(zero + 1 - this.at);
      zero = this.data.indexOf(0, this.at);
    }
    const start = this.skip(zero < 0 ? -1 : zero + 1 - this.at);
    return this.data.toString('utf8', start, zero);
  }

  /** A cursor over the next `length` bytes, which this one moves past. */
  slice(length: number): Cursor {
    const at = this.skip(length);
    return new Cursor(this.data, this.littleEndian, at, at + length);
  }
}
