// A large section, of which only the parts that are wanted are read, or decompressed.

import { Cursor } from '../../base/cursor.ts';
import { decompress, HEADER_SIZE, readHeader } from './compression.ts';
import { type ElfFile, isCompressed, type Section } from './file.ts';

/** An uncompressed section is read in blocks of this size. */
const BLOCK = 1 << 14;
/** A search of the whole section takes it in pieces of this size. */
const PIECE = 1 << 18;

/** zlib can only decompress from the start. For a part that lies beyond this fraction of the
 * section, the whole section is decompressed. */
const EARLY = 1 / 8;

export class PartialSection {
  /** Zeros, which take no memory, but for what has been filled. The first filling may replace
   * it. */
  data: Buffer;
  private readonly isPlain: boolean;
  /** How much of a compressed section has been filled. */
  private done = 0;
  /** The blocks of an uncompressed section that have been read. */
  private readonly blocks = new Set<number>();

  constructor(
    private readonly elf: ElfFile,
    private readonly section: Section,
  ) {
    const { name, offset, size } = section;
    this.isPlain = !isCompressed(section);
    const head = elf.cursor(elf.read(offset, Math.min(size, HEADER_SIZE)));
    elf.read(offset + size, 0); // refuses a file that is cut short
    const header = this.isPlain ? undefined : readHeader(name, head, elf.wordSize);
    this.data = Buffer.alloc(header?.size ?? size);
    if (header && !header.isZlib) this.decompressAll();
  }

  private inflateStart(share: number): void {
    const { elf, section } = this;
    const length = Math.min(section.size, Math.ceil(section.size * share) + BLOCK);
    const raw = elf.cursor(elf.read(section.offset, length));
    const start = decompress(section.name, raw, elf.wordSize, true);
    this.done = Math.max(this.done, start.copy(this.data));
  }

  /** Call this before a walk from end to end, which would otherwise decompress it many times. */
  decompressAll(): void {
    if (this.isPlain || this.done >= this.data.length) return;
    const whole = this.elf.data(this.section);
    if (this.done === 0) this.data = whole;
    else whole.copy(this.data);
    this.done = this.data.length;
  }

  private read(from: number, to: number): void {
    const { blocks, data } = this;
    for (let block = Math.floor(from / BLOCK); block * BLOCK < to; block++) {
      const start = block * BLOCK;
      while (block * BLOCK < to && !blocks.has(block)) blocks.add(block++);
      const end = block * BLOCK;
      if (end > start) this.elf.readInto(data.subarray(start, end), this.section.offset + start);
    }
  }

  /** Makes sure that `data` holds a part of the section. */
  readonly fill = (from: number, to: number): void => {
    const { length } = this.data;
    if (this.isPlain) this.read(from, Math.min(to, length));
    else if (to > this.done && to < EARLY * length) this.inflateStart((2 * to) / length);
    if (to > this.done) this.decompressAll();
  };

  cursor(at: number): Cursor {
    if (this.done === 0 && !this.isPlain) this.fill(0, Math.max(at, 0) + 1);
    return new Cursor(this.data, this.elf.littleEndian, at, this.data.length, this.fill);
  }

  whole(): Buffer {
    this.fill(0, this.data.length);
    return this.data;
  }

  /** All of it, in overlapping pieces, each with its offset and good only until the next. */
  *pieces(overlap: number): Generator<[Buffer, number]> {
    const { offset, size } = this.section;
    this.decompressAll();
    if (!this.isPlain) return yield [this.data, 0];
    const buffer = Buffer.allocUnsafe(PIECE + overlap);
    for (let at = 0; at < size; at += PIECE)
      yield [this.elf.readInto(buffer.subarray(0, size - at), offset + at), at];
  }
}
