// A large section, of which only the parts that are wanted are read, or decompressed.

import { decompress, HEADER_SIZE, readHeader } from './compression.ts';
import { type ElfFile, isCompressed, type Section } from './file.ts';

const PIECE = 1 << 18;

/** zlib can only start at the start. For a part beyond this share of the whole, all is done. */
const EARLY = 1 / 8;

export class PartialSection {
  /** Zeros, which take no memory, but for what has been filled. The first filling may replace it. */
  data: Buffer;
  private readonly isPlain: boolean;
  /** How much of a compressed section has been filled. */
  private done = 0;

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
    const length = Math.min(section.size, Math.ceil(section.size * share) + PIECE / 16);
    const raw = elf.cursor(elf.read(section.offset, length));
    const start = decompress(section.name, raw, elf.wordSize, true);
    this.done = Math.max(this.done, start.copy(this.data));
  }

  /** Before a walk from end to end, which would otherwise decompress it again and again. */
  decompressAll(): void {
    if (this.isPlain || this.done >= this.data.length) return;
    const whole = this.elf.data(this.section);
    if (this.done === 0) this.data = whole;
    else whole.copy(this.data);
    this.done = this.data.length;
  }

  fill(from: number, to: number): void {
    const { section, data } = this;
    if (this.isPlain) this.elf.readInto(data.subarray(from, to), section.offset + from);
    else if (to > this.done && to < EARLY * data.length) this.inflateStart((2 * to) / data.length);
    if (to > this.done) this.decompressAll();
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
