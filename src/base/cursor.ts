// Reading binary data in order, within bounds.

import { hex } from './bytes.ts';
import { FormatError } from './errors.ts';

export class Cursor {
  constructor(
    readonly data: Buffer,
    readonly littleEndian: boolean,
    public at = 0,
    readonly end = data.length,
  ) {
    if (end > data.length) throw new FormatError(`a length at ${hex(at)} runs past the data`);
  }

  get done(): boolean {
    return this.at >= this.end;
  }

  /** Moves past `count` bytes and gives the offset of the first. */
  skip(count: number): number {
    const start = this.at;
    if (!(count >= 0 && start >= 0 && start + count <= this.end)) {
      throw new FormatError(`the data ends early, at ${hex(start)}`);
    }
    this.at = start + count;
    return start;
  }

  u8(): number {
    return this.data[this.skip(1)] as number;
  }

  u16(): number {
    return this.unsigned(2);
  }

  u32(): number {
    const at = this.skip(4);
    return this.littleEndian ? this.data.readUInt32LE(at) : this.data.readUInt32BE(at);
  }

  /** For sizes and offsets, which fit a number whenever they are valid. */
  unsigned(size: number): number {
    if (size === 4) return this.u32();
    const at = this.skip(size);
    let value = 0;
    for (let i = 0; i < size; i++) {
      value = value * 256 + (this.data[this.littleEndian ? at + size - 1 - i : at + i] as number);
    }
    return value;
  }

  word(size: number): bigint {
    if (size > 8) throw new FormatError(`words of ${size} bytes are not supported`);
    if (size < 8) return BigInt(this.unsigned(size));
    const at = this.skip(8);
    return this.littleEndian ? this.data.readBigUInt64LE(at) : this.data.readBigUInt64BE(at);
  }

  signedWord(size: number): bigint {
    return BigInt.asIntN(size * 8, this.word(size));
  }

  uleb(): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 140; scale *= 128) {
      const byte = this.u8();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new FormatError(`an overlong number ends at ${hex(this.at)}`);
  }

  sleb(): number {
    const first = this.u8();
    if (first < 0x80) return first < 0x40 ? first : first - 0x80;
    this.at--;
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
    const zero = this.data.indexOf(0, this.at);
    const start = this.skip(zero < 0 ? -1 : zero + 1 - this.at);
    return this.data.toString('utf8', start, zero);
  }

  /** A cursor over the next `length` bytes, which this one moves past. */
  slice(length: number): Cursor {
    const at = this.skip(length);
    return new Cursor(this.data, this.littleEndian, at, at + length);
  }
}
