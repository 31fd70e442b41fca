// .debug_info: a unit's header, and the tables that its entries refer to by index.

import { hex } from '../../base/bytes.ts';
import { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';
import { type Abbreviation, Abbreviations } from './abbrev.ts';
import { AT, FORM, UT } from './constants.ts';
import { Die } from './die.ts';
import type { DwarfFile } from './file.ts';
import { type Encoding, openUnit, readNumber, STRING_INDEXES, STRINGS } from './forms.ts';

export class DwarfUnit implements Encoding {
  readonly offset: number;
  readonly end: number;
  readonly version: number;
  readonly offsetSize: number;
  readonly addressSize: number;
  /** A type unit's signature, or the id that pairs a DWARF 5 skeleton with its split unit. */
  readonly signature: bigint | undefined;
  readonly isType: boolean;
  readonly typeOffset: number = 0;
  /** For a split unit, its half in the program, which holds the addresses and the lines. */
  skeleton: DwarfUnit | undefined;
  private readonly data: Buffer;
  readonly abbreviationsAt: number;
  private readonly rootAt: number;
  private rootEnd = 0;
  private isFilled = false;
  // A library may have thousands of units, most never looked into, so these are not `lazy`
  // closures.
  private knownShapes: Abbreviations | undefined;
  private knownRoot: Die | undefined;
  private knownBase: number | undefined;
  private knownAddressesAt: number | undefined;
  private knownStringOffsetsAt: number | undefined;

  constructor(
    readonly file: DwarfFile,
    c: Cursor,
    holdsTypes: boolean,
    /** Brings a part of the cursor's data in from the file. */
    private readonly fill: (from: number, to: number) => void,
  ) {
    this.offset = c.at;
    this.data = c.data;
    const { body, offsetSize } = openUnit(c);
    this.end = body.end;
    this.offsetSize = offsetSize;
    this.version = body.u16();
    if (this.version < 2 || this.version > 5) {
      throw new FormatError(`the unit at ${hex(this.offset)} is in DWARF ${this.version}`);
    }
    const impliedType = holdsTypes ? UT.type : UT.compile;
    const type = this.version === 5 ? body.u8() : impliedType;
    const earlySize = this.version === 5 ? body.u8() : undefined;
    this.abbreviationsAt = body.unsigned(offsetSize);
    this.addressSize = earlySize ?? body.u8();
    if (this.addressSize !== 4 && this.addressSize !== 8) {
      throw new FormatError(
        `the unit at ${hex(this.offset)} has ${this.addressSize}-byte addresses`,
      );
    }
    if (type < UT.compile || type > UT.split_type) {
      throw new FormatError(`the unit at ${hex(this.offset)} is of unknown kind ${hex(type)}`);
    }
    const isType = type === UT.type || type === UT.split_type;
    this.isType = isType;
    if (isType || type === UT.skeleton || type === UT.split_compile) this.signature = body.word(8);
    if (isType) this.typeOffset = body.unsigned(offsetSize);
    this.rootAt = body.at;
  }

  abbreviations(): Abbreviations {
    this.knownShapes ??= new Abbreviations(this.file.cursor('abbrev', this.abbreviationsAt), this);
    return this.knownShapes;
  }

  /** Many searches need only the root entry of each unit, so it is read without the rest. */
  root(): Die {
    const at = this.rootAt;
    this.knownRoot ??= this.readDie(this.cursorWithoutFilling(at)) ?? this.dieAt(at);
    this.rootEnd = this.knownRoot.end;
    return this.knownRoot;
  }

  private cursorWithoutFilling(at: number): Cursor {
    const fill = this.isFilled ? undefined : this.fill;
    return new Cursor(this.data, this.file.elf.littleEndian, at, this.end, fill);
  }

  /** The first cursor past the root reads in the whole unit, so later ones need no checks. */
  cursor(at: number): Cursor {
    if (!this.isFilled && at >= this.rootEnd) {
      this.fill(this.offset, this.end);
      this.isFilled = true;
    }
    return this.cursorWithoutFilling(at);
  }

  /** Undefined for the null that ends a list. */
  private readAbbreviationCode(c: Cursor, shapes: Abbreviations): Abbreviation | undefined {
    const offset = c.at;
    const code = c.uleb();
    if (code === 0) return undefined;
    const shape = shapes.get(code);
    if (!shape) throw new FormatError(`unknown abbreviation ${code} at ${hex(offset)}`);
    return shape;
  }

  /** Moves past an entry's attributes, and gives the offset of its sibling, or 0. */
  private passAttributes(c: Cursor, { variableFields, tail }: Abbreviation): number {
    let sibling = 0;
    for (let i = 0, field = variableFields[0]; field; field = variableFields[++i]) {
      c.at += field.gap;
      const value = readNumber(c, field.form, this);
      if (field.isSibling) sibling = this.offset + value;
    }
    c.at += tail;
    return sibling;
  }

  /** The entry at the cursor, which moves past it; undefined for the null that ends a list. */
  readDie(c: Cursor): Die | undefined {
    const offset = c.at;
    const shape = this.readAbbreviationCode(c, this.abbreviations());
    if (!shape) return undefined;
    const start = c.at;
    const sibling = this.passAttributes(c, shape);
    return new Die(this, offset, shape, start, c.at, sibling);
  }

  /** Moves along a list to the next entry with one of the tags, or else past the list's end. */
  seekInList(c: Cursor, tags: number[]): boolean {
    const shapes = this.abbreviations();
    for (let depth = 0; depth >= 0 && c.at < c.end; ) {
      const offset = c.at;
      const shape = this.readAbbreviationCode(c, shapes);
      if (!shape) depth--;
      else if (depth === 0 && tags.includes(shape.tag)) {
        c.at = offset;
        return true;
      } else {
        const sibling = this.passAttributes(c, shape);
        if (shape.hasChildren && sibling > offset) c.at = sibling;
        else if (shape.hasChildren) depth++;
      }
    }
    return false;
  }

  dieAt(offset: number): Die {
    const die = this.readDie(this.cursor(offset));
    if (!die) throw new FormatError(`a reference to ${hex(offset)} finds no entry`);
    return die;
  }

  /** The entries with some tags, in order and whatever their depth. */
  diesTagged(tags: number[], from = this.rootAt, to = this.end): Die[] {
    const shapes = this.abbreviations();
    const found: Die[] = [];
    for (const c = this.cursor(from); c.at < to; ) {
      const offset = c.at;
      const shape = this.readAbbreviationCode(c, shapes);
      if (shape && tags.includes(shape.tag)) found.push(this.dieAt(offset));
      if (shape) this.passAttributes(c, shape);
    }
    return found;
  }

  /** The unit in the program's own file, which has the addresses and the line table. */
  get linked(): DwarfUnit {
    return this.skeleton ?? this;
  }

  baseAddress(): number {
    this.knownBase ??= this.linked.root().address(AT.low_pc) ?? 0;
    return this.knownBase;
  }

  private addressesAt(): number {
    const root = this.linked.root();
    this.knownAddressesAt ??= root.number(AT.addr_base) ?? root.number(AT.GNU_addr_base) ?? 0;
    return this.knownAddressesAt;
  }

  /** Reads a link-time address. */
  readAddress(c: Cursor, size = this.addressSize): number {
    return this.linked.file.elf.addresses.read(c, size);
  }

  /** Whether a link-time address is among the program's instructions. What the linker discarded
   * is mostly left at an address that is not. */
  isCode(address: number): boolean {
    return this.linked.file.elf.isCode(address);
  }

  private addressSlot(index: number): Cursor {
    return this.linked.file.cursor('addr', this.addressesAt() + index * this.addressSize);
  }

  indexedAddress(index: number): number {
    return this.readAddress(this.addressSlot(index));
  }

  /** An entry of .debug_addr as it stands, for an expression. */
  indexedWord(index: number): bigint {
    return this.addressSlot(index).word(this.addressSize);
  }

  stringOffsetsAt(): number {
    const headerSize = this.version === 5 ? 2 * this.offsetSize : 0;
    this.knownStringOffsetsAt ??= this.root().number(AT.str_offsets_base) ?? headerSize;
    return this.knownStringOffsetsAt;
  }

  readString(c: Cursor, form: number, encoding: Encoding = this): string {
    if (form === FORM.string) return c.string();
    if (!STRINGS.has(form)) throw new FormatError(`form ${hex(form)} at ${hex(c.at)} is no string`);
    const { file } = this;
    let at = readNumber(c, form, encoding);
    if (STRING_INDEXES.has(form)) {
      const slot = this.stringOffsetsAt() + at * this.offsetSize;
      at = file.cursor('str_offsets', slot).unsigned(this.offsetSize);
    }
    const holder = form === FORM.GNU_strp_alt || form === FORM.strp_sup ? file.supplement : file;
    return holder.stringAt(form === FORM.line_strp ? 'line_str' : 'str', at);
  }

  /** Where the list of a given index starts in .debug_rnglists or .debug_loclists. */
  indexedList(section: 'rnglists' | 'loclists', index: number): number {
    const attribute = section === 'rnglists' ? AT.rnglists_base : AT.loclists_base;
    const headerSize = this.offsetSize === 8 ? 20 : 12;
    const base = this.root().number(attribute) ?? headerSize;
    return (
      base + this.file.cursor(section, base + index * this.offsetSize).unsigned(this.offsetSize)
    );
  }
}
