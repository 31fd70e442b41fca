// An ELF file's header, segments, sections and notes, read on demand.
//
// Throughout src/symbols a link-time address is a number, packed as addresses.ts describes, and a
// run-time address is a bigint.

import { closeSync, constants, fstatSync, openSync, readSync, type Stats, statSync } from 'node:fs';
import { tagsPointers } from '../../arch/all/machines.ts';
import { hexDigits, roundUp } from '../../base/bytes.ts';
import { Cursor } from '../../base/cursor.ts';
import { attempt, FormatError, systemCause, UsageError } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { ifReadable } from '../../base/proc.ts';
import { AddressMap } from './addresses.ts';
import { decompress } from './compression.ts';
import { type Range, RangeIndex } from './ranges.ts';

export const ET = { REL: 1, EXEC: 2, DYN: 3, CORE: 4 };
export const PT = { LOAD: 1, DYNAMIC: 2, INTERP: 3, NOTE: 4, TLS: 7, EH_FRAME: 0x6474e550 };
export const SHT = { PROGBITS: 1, SYMTAB: 2, NOTE: 7, NOBITS: 8, DYNSYM: 11, SYMTAB_SHNDX: 18 };
export const SHF = { WRITE: 1, ALLOC: 2, EXECINSTR: 4, TLS: 0x400, COMPRESSED: 0x800 };
export const PF = { X: 1, W: 2 };
const NT_GNU_BUILD_ID = 3;
const NT_GNU_GOLD_VERSION = 4;
/** In a 16-bit field of the header: the real value is in the first section header. */
const EXTENDED_COUNT = 0xffff;
/** The header's last five fields, of 16 bits each. */
const DIMENSIONS = ['phentsize', 'phnum', 'shentsize', 'shnum', 'shstrndx'] as const;

export interface Segment {
  type: number;
  flags: number;
  offset: number;
  address: number;
  /** Where a board's copy of it is to be loaded. */
  physical: bigint;
  fileSize: number;
  size: number;
  align: number;
}

export interface Section {
  name: string;
  type: number;
  flags: number;
  address: number;
  offset: number;
  size: number;
  link: number;
  info: number;
}

export interface Note {
  owner: string;
  type: number;
  data: Buffer;
}

export const isCompressed = ({ flags, name }: Section): boolean =>
  (flags & SHF.COMPRESSED) !== 0 || name.startsWith('.zdebug');

export const wasLinkedByGold = (elf: ElfFile): boolean =>
  elf.notes().some(({ owner, type }) => owner === 'GNU' && type === NT_GNU_GOLD_VERSION);

const spanning = <T extends Segment | Section>(parts: T[]): RangeIndex<T> =>
  new RangeIndex(parts.map((part): [Range, T] => [[part.address, part.address + part.size], part]));

const identityFrom = ({ dev, ino, mtimeMs, size }: Stats): string =>
  `${dev} ${ino} ${mtimeMs} ${size}`;

/** The identity that a file would have if it were opened now. */
export function identityOf(path: string): string | undefined {
  const status = ifReadable(() => statSync(path, { throwIfNoEntry: false }));
  return status && identityFrom(status);
}

export class ElfFile {
  readonly wordSize: number;
  readonly littleEndian: boolean;
  readonly type: number;
  readonly machine: number;
  readonly exactEntry: bigint;
  /** Where it can be opened again, if `path` means something only to the process that loaded it. */
  readFrom: string;
  /** The folder that is `/` to that process, if it has another root than ldb. */
  root: string | undefined;
  /** The same for two that are one file in one state. Absent if that cannot be told. */
  identity: string | undefined;
  private addressMap: AddressMap | undefined;
  private readonly tables: { segments: number; sections: number; sizes: Cursor };
  private readonly contents = new Map<Section, Buffer>();

  /** `source` is an open file, or the whole image. */
  constructor(
    readonly path: string,
    private source: number | Buffer,
    readonly length: number,
    readonly modified = 0,
  ) {
    this.readFrom = path;
    const head = this.readUpTo(0, 64);
    if (head.toString('latin1', 0, 2) === '#!') {
      const interpreter = head.toString('latin1', 2).split('\n')[0]?.trim();
      throw new UsageError(`${path} is a script, not an ELF program; debug ${interpreter} instead`);
    }
    if (head.toString('latin1', 0, 4) !== '\x7fELF') {
      throw new UsageError(`${path} is not an ELF program; give ldb the compiled executable`);
    }
    this.wordSize = head[4] === 2 ? 8 : 4;
    this.littleEndian = head[5] !== 2;
    if (head.length < 40 + 3 * this.wordSize) throw new UsageError(`${path} is truncated`);
    const header = this.cursor(head, 16);
    this.type = header.u16();
    this.machine = header.u16();
    header.skip(4);
    this.exactEntry = header.word(this.wordSize);
    const segments = header.unsigned(this.wordSize);
    const sections = header.unsigned(this.wordSize);
    header.skip(6);
    this.tables = { segments, sections, sizes: header };
  }

  static open(path: string, readFrom = path): ElfFile {
    let file: number;
    try {
      file = openSync(readFrom, constants.O_RDONLY | constants.O_NONBLOCK); // a FIFO must not block
    } catch (error) {
      throw new UsageError(`cannot open ${path}: ${systemCause(error)}`);
    }
    try {
      const status = fstatSync(file);
      if (status.isFile()) {
        const elf = new ElfFile(path, file, status.size, status.mtimeMs);
        elf.readFrom = readFrom;
        elf.identity = identityFrom(status);
        return elf;
      }
      const kind = status.isDirectory() ? 'a directory' : 'a special file';
      throw new UsageError(`${path} is ${kind}, not a program`);
    } catch (error) {
      closeSync(file);
      throw error;
    }
  }

  /** Where to look for a file that this one names: under its process's root first. */
  placesOf(path: string): string[] {
    return this.root && path.startsWith('/') ? [this.root + path, path] : [path];
  }

  close(): void {
    if (typeof this.source === 'number') closeSync(this.source);
    this.source = Buffer.alloc(0);
  }

  cursor(data: Buffer, at = 0): Cursor {
    return new Cursor(data, this.littleEndian, at);
  }

  readUpTo(offset: number, length: number): Buffer {
    const wanted = Math.max(0, Math.min(length, this.length - offset));
    return typeof this.source === 'number'
      ? this.readInto(Buffer.allocUnsafe(wanted), offset)
      : this.source.subarray(offset, offset + wanted);
  }

  /** Gives the part of `data` that it filled. */
  readInto(data: Buffer, offset: number): Buffer {
    const { source } = this;
    if (typeof source !== 'number') return data.subarray(0, source.subarray(offset).copy(data));
    let done = 0;
    for (let got = 1; done < data.length && got > 0; done += got) {
      got = readSync(source, data, done, Math.min(data.length - done, 1 << 30), offset + done);
    }
    return data.subarray(0, done);
  }

  read(offset: number, length: number): Buffer {
    const data = offset + length <= this.length ? this.readUpTo(offset, length) : undefined;
    if (data?.length !== length) throw new FormatError(`${this.path} is truncated`);
    return data;
  }

  private dimension(field: (typeof DIMENSIONS)[number]): number {
    const { sizes } = this.tables;
    return this.cursor(sizes.data, sizes.at + 2 * DIMENSIONS.indexOf(field)).u16();
  }

  private table<T>(offset: number, size: number, count: number, parse: (c: Cursor) => T): T[] {
    if (offset === 0 || size === 0) return [];
    const data = this.read(offset, size * count);
    return Array.from({ length: count }, (_, i) => parse(this.cursor(data, i * size)));
  }

  /** The first section header holds the counts that are too large for the file's header. */
  private firstSection(): { size: number; info: number } | undefined {
    return this.table(this.tables.sections, this.dimension('shentsize'), 1, (c) => {
      c.skip(8 + 3 * this.wordSize);
      const size = c.unsigned(this.wordSize);
      c.skip(4);
      return { size, info: c.u32() };
    })[0];
  }

  private readonly programHeaders = lazy(() => {
    const declared = this.dimension('phnum');
    const count = declared === EXTENDED_COUNT ? (this.firstSection()?.info ?? 0) : declared;
    return this.table(this.tables.segments, this.dimension('phentsize'), count, (c) => {
      const word = (): number => c.unsigned(this.wordSize);
      const type = c.u32();
      const wideFlags = this.wordSize === 8 ? c.u32() : undefined;
      const offset = word();
      const start = c.word(this.wordSize);
      const physical = c.word(this.wordSize);
      const fileSize = word();
      const size = word();
      const flags = wideFlags ?? c.u32();
      return { type, offset, start, physical, fileSize, size, flags, align: word() };
    });
  });

  /** How its link-time addresses are packed. Damaged segments are reported by `segments`. */
  get addresses(): AddressMap {
    this.addressMap ??= new AddressMap(
      (attempt(this.programHeaders) ?? [])
        .filter(({ type }) => type === PT.LOAD)
        .map(({ start, size }) => [start, start + BigInt(size)]),
    );
    return this.addressMap;
  }

  /** For a debug file, before anything is read from it: its own segments may have been dropped. */
  packAddressesAs(program: ElfFile): void {
    this.addressMap = program.addresses;
  }

  get entry(): number {
    const tag = tagsPointers(this.machine) ? this.exactEntry & 1n : 0n;
    return this.addresses.pack(this.exactEntry - tag);
  }

  readonly segments = lazy((): Segment[] =>
    this.programHeaders().map(({ start, ...rest }) => ({
      ...rest,
      address: this.addresses.pack(start),
    })),
  );

  /** A program runs without its section table, so a damaged one counts as none. */
  readonly sections = lazy((): Section[] => attempt(() => this.readSections()) ?? []);

  private readSections(): Section[] {
    const { wordSize, addresses } = this;
    const index = this.dimension('shstrndx');
    const count = this.dimension('shnum') || (this.firstSection()?.size ?? 0);
    const namesAt: number[] = [];
    const sections = this.table(
      this.tables.sections,
      this.dimension('shentsize'),
      count,
      (c): Section => {
        namesAt.push(c.u32());
        return {
          name: '',
          type: c.u32(),
          flags: c.unsigned(wordSize),
          address: addresses.read(c, wordSize),
          offset: c.unsigned(wordSize),
          size: c.unsigned(wordSize),
          link: c.u32(),
          info: c.u32(),
        };
      },
    );
    const names = sections[index === EXTENDED_COUNT ? (sections[0]?.link ?? 0) : index];
    if (!names) return [];
    const text = this.read(names.offset, names.size);
    for (const [i, section] of sections.entries()) {
      section.name = this.cursor(text, namesAt[i]).string();
    }
    return sections;
  }

  private readonly firstSegments = lazy(
    () =>
      new Map(
        this.segments()
          .toReversed()
          .map((each) => [each.type, each]),
      ),
  );

  segment(type: number): Segment | undefined {
    return this.firstSegments().get(type);
  }

  private readonly loadedSegments = lazy(() =>
    spanning(this.segments().filter(({ type }) => type === PT.LOAD)),
  );

  /** The loadable segment that covers a link-time address. */
  segmentAt(address: number): Segment | undefined {
    return this.loadedSegments().at(address);
  }

  private readonly sectionsByName = lazy(() => {
    const byName = new Map<string, Section[]>();
    for (const section of this.sections().filter(({ type }) => type !== SHT.NOBITS)) {
      const name = section.name.replace(/^\.zdebug/, '.debug');
      cached(byName, name, (): Section[] => []).push(section);
    }
    return byName;
  });

  /** Only sections that have contents; `.zdebug_info` answers to `.debug_info`. */
  sectionsNamed(name: string): Section[] {
    return this.sectionsByName().get(name) ?? [];
  }

  section(name: string): Section | undefined {
    return this.sectionsNamed(name)[0];
  }

  /** .tbss is left out: it takes no room in the image, and overlaps what follows it. */
  private readonly loadedSections = lazy(() =>
    spanning(
      this.sections().filter(
        ({ flags, type }) => flags & SHF.ALLOC && !(flags & SHF.TLS && type === SHT.NOBITS),
      ),
    ),
  );

  sectionAt(address: number): Section | undefined {
    return this.loadedSections().at(address);
  }

  /** Nearly every question to `isCode` is about the same section as the last. */
  private lastCode: Section | undefined;

  /** Whether a link-time address is in a section of instructions. */
  isCode(address: number): boolean {
    const last = this.lastCode;
    if (last && address >= last.address && address < last.address + last.size) return true;
    const sections = this.loadedSections().allAt(address);
    this.lastCode = sections.find(({ flags }) => flags & SHF.EXECINSTR);
    return this.lastCode !== undefined;
  }

  data(section: Section): Buffer {
    return cached(this.contents, section, () => {
      const raw = this.read(section.offset, section.size);
      return isCompressed(section)
        ? decompress(section.name, this.cursor(raw), this.wordSize)
        : raw;
    });
  }

  sectionData(name: string): Buffer | undefined {
    const section = this.section(name);
    return section && this.data(section);
  }

  /** What the file puts at a link-time address, up to the end of that segment. */
  readLoaded(address: number, length: number): Buffer {
    const segment = this.segmentAt(address);
    if (!segment) return Buffer.alloc(0);
    const skip = address - segment.address;
    const stored = this.readUpTo(segment.offset + skip, Math.min(length, segment.fileSize - skip));
    if (skip + stored.length < segment.fileSize) return stored;
    return Buffer.concat([stored], Math.min(length, segment.size - skip));
  }

  notes(): Note[] {
    const sections = this.sections().filter((section) => section.type === SHT.NOTE);
    const segments = this.segments().filter((segment) => segment.type === PT.NOTE);
    const areas = sections.length
      ? sections
      : segments.map(({ offset, fileSize }) => ({ offset, size: fileSize }));
    const notes: Note[] = [];
    for (const { offset, size } of areas) {
      const c = this.cursor(this.readUpTo(offset, size));
      // A truncated core still has the notes before the cut.
      attempt(() => {
        while (!c.done) {
          const nameSize = c.u32();
          const dataSize = c.u32();
          const type = c.u32();
          const owner = c.bytes(roundUp(nameSize, 4)).toString('latin1').replace(/\0+$/, '');
          notes.push({ owner, type, data: c.bytes(roundUp(dataSize, 4)).subarray(0, dataSize) });
        }
      });
    }
    return notes;
  }

  readonly buildId = lazy((): string | undefined => {
    const note = this.notes().find((n) => n.owner === 'GNU' && n.type === NT_GNU_BUILD_ID);
    return note && hexDigits(note.data);
  });

  /** The dynamic linker that the program asks for. */
  interpreter(): string | undefined {
    const segment = this.segment(PT.INTERP);
    return segment && this.cursor(this.read(segment.offset, segment.fileSize)).string();
  }
}
