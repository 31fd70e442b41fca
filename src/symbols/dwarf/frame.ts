// .eh_frame and .debug_frame: finding the entry that describes an address (§6.4, and the Linux
// Standard Base on exception frames).

import { hex, partitionPoint } from '../../base/bytes.ts';
import type { Cursor } from '../../base/cursor.ts';
import { attempt, FormatError } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import type { ElfFile } from '../elf/file.ts';
import { type Range, RangeIndex } from '../elf/ranges.ts';
import { openUnit } from './forms.ts';

const PE = { pcrel: 0x10, datarel: 0x30, sdata4: 0x0b };

/** A common information entry. */
export interface Cie {
  codeAlign: number;
  dataAlign: number;
  returnRegister: number;
  isSignalFrame: boolean;
  addressSize: number;
  pointerEncoding: number;
  /** Reads a link-time address in that encoding. */
  readAddress(c: Cursor): number;
  hasAugmentationData: boolean;
  instructions: Cursor;
}

/** A frame description entry. */
export interface Fde {
  cie: Cie;
  range: Range;
  instructions: Cursor;
}

export interface FrameData {
  cursor(at: number): Cursor;
  address: number;
  /** Whether the code of an entry is in the program. Linkers see to that in .eh_frame. */
  isLive?(range: Range): boolean;
}

export interface Placed {
  data: Buffer;
  address: number;
}

/** An address in one of the DW_EH_PE encodings; `origin` is the address of the data's start. */
export function readPointer(c: Cursor, encoding: number, size: number, origin = 0n): bigint {
  const place = origin + BigInt(c.at);
  const width = [size, 0, 2, 4, 8][encoding & 7];
  if (width === undefined) throw new FormatError(`unknown pointer encoding ${hex(encoding)}`);
  const signed = (encoding & 8) !== 0;
  const fixed = (): bigint => (signed ? c.signedWord(width) : c.word(width));
  const value = width === 0 ? c.bigLeb(signed) : fixed();
  const base = (encoding & 0x70) === PE.pcrel ? place : 0n;
  return BigInt.asUintN(size * 8, value + base);
}

export class FrameSection {
  private readonly cies = new Map<number, Cie>();

  /** `search` is .eh_frame_hdr, whose table saves reading every entry. */
  constructor(
    private readonly elf: ElfFile,
    private readonly isEh: boolean,
    private readonly section: FrameData,
    private readonly search?: Placed,
  ) {}

  private readCie(offset: number): Cie {
    const { body: c, offsetSize } = openUnit(this.section.cursor(offset));
    c.skip(this.isEh ? 4 : offsetSize);
    const version = c.u8();
    const augmentation = c.string();
    const [addressSize = 0] = version >= 4 ? [c.u8(), c.u8()] : [this.elf.wordSize];
    const codeAlign = c.uleb();
    const dataAlign = c.sleb();
    const returnRegister = version === 1 ? c.u8() : c.uleb();
    const hasAugmentationData = augmentation.startsWith('z');
    const data = c.slice(hasAugmentationData ? c.uleb() : 0);
    let pointerEncoding = 0;
    for (const letter of augmentation) {
      if (letter === 'R') pointerEncoding = data.u8();
      else if (letter === 'L') data.skip(1);
      else if (letter === 'P') readPointer(data, data.u8(), addressSize);
    }
    const { addresses } = this.elf;
    const origin = addresses.unpack(this.section.address);
    return {
      codeAlign,
      dataAlign,
      returnRegister,
      isSignalFrame: augmentation.includes('S'),
      addressSize,
      pointerEncoding,
      readAddress: (at) => addresses.pack(readPointer(at, pointerEncoding, addressSize, origin)),
      hasAugmentationData,
      instructions: c,
    };
  }

  /** Undefined if the entry at the cursor is a CIE or a terminator. */
  private readFde(entry: Cursor): Fde | undefined {
    const { body: c, offsetSize } = openUnit(entry);
    if (c.done) return undefined;
    const place = c.at;
    const id = c.signedWord(this.isEh ? 4 : offsetSize);
    if (id === (this.isEh ? 0n : -1n)) return undefined;
    const offset = this.isEh ? place - Number(id) : Number(id);
    const cie = cached(this.cies, offset, () => this.readCie(offset));
    const low = cie.readAddress(c);
    const length = Number(readPointer(c, cie.pointerEncoding & 0x0f, cie.addressSize));
    if (cie.hasAugmentationData) c.skip(c.uleb());
    return { cie, range: [low, low + length], instructions: c };
  }

  private readonly index = lazy(() => {
    const entries: [Range, Fde][] = [];
    // Damage loses the entries after it, and the stack is then walked by other methods.
    attempt(() => {
      for (const c = this.section.cursor(0); !c.done; ) {
        const fde = this.readFde(c);
        if (fde && (fde.range[0] > 0 || this.elf.isCode(0))) entries.push([fde.range, fde]);
      }
    });
    return new RangeIndex(entries);
  });

  private searchTable({ data, address: origin }: Placed, address: number): Fde | undefined {
    const c = this.elf.cursor(data, 4);
    readPointer(c, data[1] ?? 0, this.elf.wordSize);
    const count = Number(readPointer(c, data[2] ?? 0, this.elf.wordSize));
    const table = c.skip(count * 8);
    const field = (index: number): number => {
      c.at = table + 4 * index;
      return origin + (c.u32() | 0);
    };
    const row = partitionPoint(count, (i) => field(2 * i) <= address) - 1;
    if (row < 0) return undefined;
    const fde = this.readFde(this.section.cursor(field(2 * row + 1) - this.section.address));
    return fde && address >= fde.range[0] && address < fde.range[1] ? fde : undefined;
  }

  find(address: number): Fde | undefined {
    const { search } = this;
    const hasTable = search?.data[3] === (PE.datarel | PE.sdata4);
    if (hasTable) return this.searchTable(search, address);
    return this.index()
      .allAt(address)
      .find(({ range }) => this.section.isLive?.(range) ?? true);
  }
}
