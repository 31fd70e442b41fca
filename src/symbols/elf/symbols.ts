// The linker's symbols: names for addresses, with or without debug information.

import { constants, isAscii } from 'node:buffer';
import { tagsPointers } from '../../arch/all/machines.ts';
import { partitionPoint } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { occurrences } from '../../base/searching.ts';
import { PACKED_FROM } from './addresses.ts';
import { type ElfFile, type Section, SHF, SHT } from './file.ts';

export interface LinkerSymbol {
  name: string;
  /** For thread-local data, the offset in its block. */
  address: number;
  size: number;
  /** An indirect function's address is that of the resolver that chooses its code. */
  kind: 'function' | 'indirect' | 'data' | 'threadlocal';
  global: boolean;
  /** For a function, on a machine with two instruction sets: whether pointers to it are odd. */
  isOdd?: boolean;
}

/** A mapping symbol, such as `$d`, which says what a section holds from there on. */
export interface Mark {
  name: string;
  address: number;
}

export interface LinkerSymbols {
  named(name: string): LinkerSymbol[];
  all(): LinkerSymbol[];
  /** Those with some text in their names, if that is quicker than looking through all. */
  containing?(text: string): LinkerSymbol[];
  /** The names of `all`, and others that `named` does not find, if that is quicker. */
  names?(): string[];
  /** Those whose value is exactly this, thread-local ones too. */
  at(address: number): LinkerSymbol[];
  /** At least those at the greatest address that is no greater than this, if that is quick. */
  near?(address: number): LinkerSymbol[] | undefined;
}

const KINDS: Record<number, LinkerSymbol['kind']> = {
  1: 'data',
  2: 'function',
  6: 'threadlocal',
  10: 'indirect',
};
const FUNCTION_TYPES = [2, 10];
/** Where a 32-bit entry has its type. */
const INFO_OFFSET = 12;
const HIDDEN_VERSION = 0x8000;
/** Section numbers from here on have special meanings. */
const SHN_LORESERVE = 0xff00;
/** The real section number is in the table's .symtab_shndx. */
const SHN_XINDEX = 0xffff;
/** For this many addresses or names, a pass over the symbols each is quicker than an index of them
 * all. */
export const FEW_LOOKUPS = 300;
/** `near` passes over the table again for each address that has only unusable symbols, such as
 * those of sections. After this many passes it gives up. */
const PASS_LIMIT = 16;

function indexesOf(values: Uint32Array | Float64Array, wanted: number): number[] {
  const indexes: number[] = [];
  for (let i = values.indexOf(wanted); i >= 0; i = values.indexOf(wanted, i + 1)) indexes.push(i);
  return indexes;
}

/** One `.symtab` or `.dynsym`. A damaged table counts as none, and a damaged entry is left out. */
export class ElfSymbols implements LinkerSymbols {
  private readonly entrySize: number;
  private readonly hasTags: boolean;
  private readonly found = new Map<string, LinkerSymbol[]>();

  private constructor(
    private readonly elf: ElfFile,
    private readonly entries: Buffer,
    private readonly strings: Buffer,
    private readonly versions: Buffer | undefined,
    /** Section numbers that do not fit their entries. */
    private readonly wideIndexes: Buffer | undefined,
  ) {
    this.entrySize = elf.wordSize === 8 ? 24 : 16;
    this.hasTags = tagsPointers(elf.machine);
  }

  static of(elf: ElfFile, name: '.symtab' | '.dynsym'): ElfSymbols | undefined {
    const table = elf.section(name);
    const strings = table && elf.sections()[table.link];
    if (!table || !strings) return undefined;
    return attempt(() => {
      const versions = name === '.dynsym' ? elf.sectionData('.gnu.version') : undefined;
      const all = elf.sections();
      const wide = all.find(({ type, link }) => type === SHT.SYMTAB_SHNDX && all[link] === table);
      const wideIndexes = wide && elf.data(wide);
      return new ElfSymbols(elf, elf.data(table), elf.data(strings), versions, wideIndexes);
    });
  }

  private get count(): number {
    return Math.floor(this.entries.length / this.entrySize);
  }

  private sectionOf(index: number, stated: number): Section | undefined {
    const { elf, wideIndexes } = this;
    if (stated < SHN_LORESERVE) return elf.sections()[stated];
    if (stated !== SHN_XINDEX || !wideIndexes) return undefined;
    return attempt(() => elf.sections()[elf.cursor(wideIndexes, 4 * index).u32()]);
  }

  private entry(index: number): LinkerSymbol | undefined {
    const { elf } = this;
    const c = elf.cursor(this.entries, index * this.entrySize);
    const nameAt = c.u32();
    const readExtent = () => ({
      address: elf.addresses.read(c, elf.wordSize),
      size: c.unsigned(elf.wordSize),
    });
    // The address and size come second in a 32-bit entry, and last in a 64-bit one.
    const earlyExtent = elf.wordSize === 4 ? readExtent() : undefined;
    const info = c.u8();
    c.skip(1); // its visibility
    const sectionIndex = c.u16();
    const { address, size } = earlyExtent ?? readExtent();
    const section = this.sectionOf(index, sectionIndex);
    if (!section || !(section.flags & SHF.ALLOC)) return undefined;
    const untyped = section.flags & SHF.EXECINSTR ? 'function' : 'data';
    const kind = (info & 15) === 0 ? untyped : KINDS[info & 15];
    const name = attempt(() => elf.cursor(this.strings, nameAt).string())?.replace(/@.*/, '');
    // Names such as $x and .L5 mark places for the assembler's own use.
    if (!kind || !name || /^(\$|\.L)/.test(name)) return undefined;
    const symbol = { name, address, size, kind, global: info >> 4 !== 0 };
    if (!this.isTagged(index)) return symbol;
    return { ...symbol, address: address - (address % 2), isOdd: address % 2 === 1 };
  }

  /** Whether its value is a pointer to code, with the instruction set in the lowest bit. */
  private isTagged(index: number): boolean {
    const info = this.hasTags ? this.entries[index * this.entrySize + INFO_OFFSET] : 0;
    return FUNCTION_TYPES.includes((info ?? 0) & 15);
  }

  /** In order of address. Of those at one address, all but the last cover nothing. */
  marks(): Mark[] {
    const { elf, strings } = this;
    const marks: Mark[] = [];
    for (const [index, address] of this.addresses().entries()) {
      const c = elf.cursor(this.entries, index * this.entrySize);
      const nameAt = c.u32();
      const name = /^\$[a-z](?=[.\0])/.exec(strings.toString('latin1', nameAt, nameAt + 3))?.[0];
      c.skip(this.entrySize - 6);
      const section = name ? this.sectionOf(index, c.u16()) : undefined;
      const isLoaded = section && section.flags & SHF.ALLOC && !(section.flags & SHF.TLS);
      if (name && isLoaded && address < section.address + section.size)
        marks.push({ name, address });
    }
    const isData = ({ name }: Mark): number => Number(name === '$d');
    return marks.sort((a, b) => a.address - b.address || isData(b) - isData(a));
  }

  private isOldVersion(index: number): boolean {
    const { versions } = this;
    if (!versions || versions.length < 2 * index + 2) return false;
    return (this.elf.cursor(versions, 2 * index).u16() & HIDDEN_VERSION) !== 0;
  }

  /** Where each entry's name is in the string table. */
  private readonly nameOffsets = lazy(() => {
    const { entries, entrySize } = this;
    const isLittle = this.elf.littleEndian;
    const view = new DataView(entries.buffer, entries.byteOffset, entries.length);
    const offsets = new Uint32Array(this.count);
    for (let i = 0; i < offsets.length; i++) offsets[i] = view.getUint32(i * entrySize, isLittle);
    return offsets;
  });

  /** Searches the string table, which is far quicker than decoding every name. */
  private searchFor(name: string): number[] {
    const places = [...occurrences(this.strings, Buffer.from(`${name}\0`))];
    return places.flatMap((place) => indexesOf(this.nameOffsets(), place));
  }

  /** By index. Cutting them out of one string is far quicker than decoding each. */
  readonly names = lazy((): string[] => {
    const { strings } = this;
    const text =
      isAscii(strings) &&
      strings.length < constants.MAX_STRING_LENGTH &&
      strings.toString('latin1');
    const nameAt = (at: number): string =>
      text
        ? text.substring(at, Math.max(at, text.indexOf('\0', at)))
        : (attempt(() => this.elf.cursor(strings, at).string()) ?? '');
    return Array.from(this.nameOffsets(), nameAt);
  });

  private readonly indexesByName = lazy(() => {
    const indexes = new Map<string, number[]>();
    for (const [i, name] of this.names().entries())
      cached(indexes, name, (): number[] => []).push(i);
    return indexes;
  });

  containing(text: string): LinkerSymbol[] {
    const { strings } = this;
    const starts = new Set<number>();
    for (const at of occurrences(strings, Buffer.from(text)))
      starts.add(strings.lastIndexOf(0, at) + 1);
    const found: LinkerSymbol[] = [];
    for (const [index, at] of starts.size > 0 ? this.nameOffsets().entries() : []) {
      const symbol = starts.has(at) && this.entry(index);
      if (symbol) found.push(symbol);
    }
    return found;
  }

  named(name: string): LinkerSymbol[] {
    return cached(this.found, name, () => {
      const isMany = this.found.size > FEW_LOOKUPS;
      const indexes = isMany ? (this.indexesByName().get(name) ?? []) : this.searchFor(name);
      indexes.sort((a, b) => Number(this.isOldVersion(a)) - Number(this.isOldVersion(b)) || a - b);
      return indexes.flatMap((index) => this.entry(index) ?? []);
    });
  }

  private readonly addresses = lazy(() => {
    const { entries, entrySize, elf } = this;
    const view = new DataView(entries.buffer, entries.byteOffset, entries.length);
    const isLittle = elf.littleEndian;
    const addresses = new Float64Array(this.count);
    const lowHalf = isLittle ? 8 : 12;
    const highHalf = isLittle ? 12 : 8;
    for (let i = 0, at = 0; i < addresses.length; i++, at += entrySize) {
      if (elf.wordSize === 4) {
        const value = view.getUint32(at + 4, isLittle);
        addresses[i] = value % 2 && this.isTagged(i) ? value - 1 : value;
        continue;
      }
      const high = view.getUint32(at + highHalf, isLittle);
      const address = high * 2 ** 32 + view.getUint32(at + lowHalf, isLittle);
      addresses[i] =
        address < PACKED_FROM ? address : elf.addresses.pack(view.getBigUint64(at + 8, isLittle));
    }
    return addresses;
  });

  private readonly indexesByAddress = lazy(() => {
    const indexes = new Map<number, number[]>();
    for (const [i, address] of this.addresses().entries()) {
      cached(indexes, address, (): number[] => []).push(i);
    }
    return indexes;
  });

  private searches = 0;

  private indexesAt(address: number): number[] {
    this.searches++;
    if (this.searches > FEW_LOOKUPS) return this.indexesByAddress().get(address) ?? [];
    return indexesOf(this.addresses(), address);
  }

  at(address: number): LinkerSymbol[] {
    return this.indexesAt(address).flatMap((index) => this.entry(index) ?? []);
  }

  near(address: number): LinkerSymbol[] | undefined {
    const addresses = this.addresses();
    for (let limit = address, pass = 0; pass < PASS_LIMIT; pass++) {
      let best = -1;
      for (let i = 0; i < addresses.length; i++) {
        const each = addresses[i] as number;
        if (each <= limit && each > best) best = each;
      }
      const found = this.at(best).filter(({ kind }) => kind !== 'threadlocal');
      if (found.length > 0 || best <= 0) return found;
      limit = best - 1;
    }
    return undefined;
  }

  readonly all = lazy(() =>
    Array.from({ length: this.count }, (_, i) => this.entry(i)).filter((each) => !!each),
  );
}

/** Among names for one address, a global one with a size and few underscores reads best. */
function merit({ global, size, name }: LinkerSymbol): number {
  const forSize = size ? 200 : 0;
  const forScope = global ? 100 : 0;
  const underscores = name.search(/[^_]|$/);
  return forSize + forScope - underscores * 10 - name.length / 100;
}

export class AddressIndex {
  private readonly sorted: LinkerSymbol[];

  constructor(symbols: LinkerSymbol[]) {
    this.sorted = symbols
      .filter((symbol) => symbol.kind !== 'threadlocal')
      .sort((a, b) => a.address - b.address || merit(a) - merit(b));
  }

  /** The symbol that covers an address. Code without a size reaches as far back as `floor`. */
  at(address: number, floor: number): LinkerSymbol | undefined {
    const { sorted } = this;
    const end = partitionPoint(sorted.length, (i) => (sorted[i]?.address ?? 0) <= address);
    const nearest = sorted[end - 1];
    if (!nearest) return undefined;
    if (address < nearest.address + nearest.size) return nearest;
    const reaches =
      nearest.kind === 'data' ? nearest.address === address : nearest.address >= floor;
    return nearest.size === 0 && reaches ? nearest : undefined;
  }
}
