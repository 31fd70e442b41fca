// The memory on a wire, fetched by pages and kept until the target next runs.

import { toUnsigned } from '../base/bytes.ts';
import { attempt } from '../base/errors.ts';
import { cached } from '../base/lazy.ts';
import { awaited, Pending } from '../base/pending.ts';
import { type Layout, Memory, type Space, unreadable } from './memory.ts';

const PAGE = 4096;
const PAGE_BITS = 12n;
const MOST_PAGES = 64;
/** A board's page that has had this many reads is being scanned, as a stack or an array is. */
const SCAN_READS = 48;

/** What a wire offers. A read is cut short where readable memory ends. */
export interface Blocks {
  read(address: bigint, length: number): Promise<Uint8Array>;
  write(address: bigint, bytes: Uint8Array): Promise<void>;
}

/** For a board, where a read can take a byte from a device's queue or clear its flags. */
export interface Board {
  isBoard(): boolean;
  /** Whether an address is known to be of plain memory, and so its page too. */
  isPlain(address: bigint): boolean;
}

export class CacheMemory extends Memory {
  private pages = new Map<number, Uint8Array>();
  /** By address and size, what has been read of a board with nothing around it. */
  private exact = new Map<string, () => Uint8Array>();
  /** How many of those each page has had. */
  private exactCounts = new Map<number, number>();
  /** The page after those that were last loaded, and how many pages a miss there will load. */
  private nextPage = -1;
  private readAhead = 1;

  constructor(
    layout: Layout,
    private readonly blocks: Blocks,
    private readonly board?: Board,
  ) {
    super(layout);
  }

  forget(): void {
    this.pages = new Map();
    this.forgetDevices();
  }

  /** A device's registers change while the processor stands still. */
  forgetDevices(): void {
    for (const page of this.exactCounts.keys()) this.pages.delete(page);
    this.exact = new Map();
    this.exactCounts = new Map();
  }

  /** Caches the whole pages among bytes that the wire sent by itself, as it does with a stop. */
  prime(address: bigint, bytes: Uint8Array): void {
    for (let i = 0; (i + 1) * PAGE <= bytes.length; i++)
      this.pages.set(Number(address >> PAGE_BITS) + i, bytes.subarray(i * PAGE, (i + 1) * PAGE));
  }

  /** Misses in a row, as in a deep stack or a long array, fetch more pages each time. */
  private async load(first: number, needed: number): Promise<void> {
    const { pages } = this;
    this.readAhead = first === this.nextPage && !this.board?.isBoard() ? this.readAhead * 2 : 1;
    const count = Math.min(Math.max(this.readAhead, needed), MOST_PAGES);
    this.nextPage = first + count;
    const bytes = await this.blocks.read(BigInt(first) << PAGE_BITS, count * PAGE);
    for (let i = 0; i < count && i * PAGE <= bytes.length; i++) {
      pages.set(first + i, bytes.subarray(i * PAGE, (i + 1) * PAGE));
    }
  }

  fetch(_space: Space, offset: bigint, size: number): Uint8Array {
    const address = BigInt.asUintN(this.layout.wordSize * 8, offset);
    const { board } = this;
    if (!board?.isBoard()) return this.fetchPaged(address, size);
    const page = Number(address >> PAGE_BITS);
    const countOf = (each: number): number => this.exactCounts.get(each) ?? 0;
    if (countOf(page - 1) >= SCAN_READS) this.exactCounts.set(page, SCAN_READS);
    const isPlain = countOf(page) >= SCAN_READS || board.isPlain(address);
    // A board's memory need not begin or end with a page, so a page's failure is not the last word.
    const paged = isPlain && attempt(() => this.fetchPaged(address, size));
    if (paged) return paged;
    const read = (): (() => Uint8Array) => {
      this.exactCounts.set(page, countOf(page) + 1);
      return awaited(() => this.blocks.read(address, size));
    };
    const bytes = cached(this.exact, `${address}+${size}`, read)();
    if (bytes.length < size) throw unreadable(address + BigInt(bytes.length));
    return bytes;
  }

  private fetchPaged(address: bigint, size: number): Uint8Array {
    const parts: Uint8Array[] = [];
    let start = Number(address & BigInt(PAGE - 1));
    for (let page = Number(address >> PAGE_BITS), done = 0; done < size; page++, start = 0) {
      const bytes = this.pages.get(page);
      if (!bytes) throw new Pending(this.load(page, Math.ceil((start + size - done) / PAGE)));
      const part = bytes.subarray(start, start + size - done);
      if (part.length === size) return part;
      done += part.length;
      if (done < size && bytes.length < PAGE) throw unreadable(address + BigInt(done));
      parts.push(part);
    }
    return Buffer.concat(parts);
  }

  /** A fast path for the usual case, in which the number lies within one cached page. */
  override fetchUnsigned(space: Space, offset: bigint, size = this.layout.wordSize): bigint {
    const page = this.pages.get(Number(offset >> PAGE_BITS));
    const start = Number(offset & BigInt(PAGE - 1));
    return page && start + size <= page.length
      ? toUnsigned(page, this.layout.littleEndian, start, size)
      : super.fetchUnsigned(space, offset, size);
  }

  async store(_space: Space, address: bigint, bytes: Uint8Array): Promise<void> {
    try {
      await this.blocks.write(address, bytes);
    } finally {
      this.forgetDevices();
      const last = Number((address + BigInt(bytes.length)) >> PAGE_BITS);
      for (let page = Number(address >> PAGE_BITS); page <= last; page++) this.pages.delete(page);
    }
  }
}
