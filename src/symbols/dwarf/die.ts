// One debugging information entry. Its attributes are decoded when they are asked for.

import { hex } from '../../base/bytes.ts';
import type { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';
import type { Abbreviation, AttributeShape } from './abbrev.ts';
import { AT, FORM } from './constants.ts';
import { ADDRESS_INDEXES, BLOCKS, blockLength, CONSTANTS, readNumber } from './forms.ts';
import type { DwarfUnit } from './info.ts';

/** Origins and specifications are a few links long, unless damage has made them a loop. */
const ORIGIN_LIMIT = 8;

export interface Attribute {
  form: number;
  /** At the value. */
  c: Cursor;
  implicit: bigint | undefined;
}

export class Die {
  constructor(
    readonly unit: DwarfUnit,
    readonly offset: number,
    private readonly shape: Abbreviation,
    private readonly start: number,
    /** Where its attributes end, and its children begin. */
    readonly end: number,
    private readonly sibling: number,
  ) {}

  get tag(): number {
    return this.shape.tag;
  }

  /** The names of all its attributes. */
  get attributeNames(): readonly number[] {
    return this.shape.names;
  }

  has(name: number): boolean {
    return this.shape.names.includes(name);
  }

  attribute(wanted: number): Attribute | undefined {
    const { names, attributes } = this.shape;
    const index = names.indexOf(wanted);
    if (index < 0) return undefined;
    const c = this.unit.cursor(this.start);
    for (let i = 0; i < index; i++) {
      const { form, size } = attributes[i] as AttributeShape;
      if (size >= 0) c.at += size;
      else readNumber(c, form, this.unit);
    }
    const { form, implicit } = attributes[index] as AttributeShape;
    return { form: form === FORM.indirect ? c.uleb() : form, c, implicit };
  }

  number(name: number): number | undefined {
    const found = this.attribute(name);
    if (!found || BLOCKS.has(found.form)) return undefined;
    if (found.implicit !== undefined) return Number(found.implicit);
    return found.form === FORM.flag_present ? 1 : readNumber(found.c, found.form, this.unit);
  }

  flag(name: number): boolean {
    return !!this.number(name);
  }

  /** Only signed forms give negative values; the others leave the sign to the context. */
  constant(name: number): bigint | undefined {
    const found = this.attribute(name);
    if (!found || !CONSTANTS.has(found.form)) return undefined;
    const { form, c, implicit } = found;
    if (form === FORM.sdata || form === FORM.udata) return c.bigLeb(form === FORM.sdata);
    return implicit ?? (form === FORM.data8 ? c.word(8) : BigInt(readNumber(c, form, this.unit)));
  }

  block(name: number): Cursor | undefined {
    const found = this.attribute(name);
    if (found?.form === FORM.data16) return found.c.slice(16);
    if (!found || !BLOCKS.has(found.form)) return undefined;
    return found.c.slice(blockLength(found.c, found.form));
  }

  string(name: number): string | undefined {
    const found = this.attribute(name);
    return found && this.unit.readString(found.c, found.form);
  }

  /** Undefined for a constant, which in `high_pc` and `entry_pc` is an offset. */
  address(name: number): number | undefined {
    const found = this.attribute(name);
    if (!found || CONSTANTS.has(found.form)) return undefined;
    const { unit } = this;
    const { form, c } = found;
    if (form === FORM.addr) return unit.readAddress(c);
    if (form === FORM.LLVM_addrx_offset) return unit.indexedAddress(c.uleb()) + c.u32();
    if (ADDRESS_INDEXES.has(form)) return unit.indexedAddress(readNumber(c, form, unit));
    throw new FormatError(`form ${hex(form)} at ${hex(c.at)} is no address`);
  }

  reference(name: number): Die | undefined {
    const found = this.attribute(name);
    if (!found || BLOCKS.has(found.form) || CONSTANTS.has(found.form)) return undefined;
    const { unit } = this;
    const { form, c } = found;
    if (form === FORM.ref_sig8) return unit.file.typeWithSignature(c.word(8));
    const offset = readNumber(c, form, unit);
    if (form === FORM.ref_addr) return unit.file.dieAt(offset);
    const isSupplementary =
      form === FORM.GNU_ref_alt || form === FORM.ref_sup4 || form === FORM.ref_sup8;
    return isSupplementary ? unit.file.supplement.dieAt(offset) : unit.dieAt(unit.offset + offset);
  }

  /** The offset of the entry that a reference leads to, if its form is one of the usual two, which
   * stay within the file. */
  referredAt(name: number): number | undefined {
    const found = this.attribute(name);
    if (found?.form === FORM.ref4) return this.unit.offset + found.c.u32();
    return found?.form === FORM.ref_addr ? readNumber(found.c, found.form, this.unit) : undefined;
  }

  /** This entry, or the abstract origin or declaration from which it inherits an attribute. */
  holder(name: number): Die | undefined {
    let die: Die | undefined = this;
    for (let i = 0; die && i < ORIGIN_LIMIT; i++) {
      if (die.has(name)) return die;
      die = die.reference(AT.abstract_origin) ?? die.reference(AT.specification);
    }
    return undefined;
  }

  get name(): string | undefined {
    return this.holder(AT.name)?.string(AT.name);
  }

  /** Where the entry and all its descendants end. */
  get treeEnd(): number {
    if (!this.shape.hasChildren) return this.end;
    if (this.sibling > this.offset) return this.sibling;
    const c = this.unit.cursor(this.end);
    this.unit.seekInList(c, []);
    return c.at;
  }

  /** All of them, or those with some tags. */
  *children(tags?: number[]): Generator<Die> {
    if (!this.shape.hasChildren) return;
    for (const c = this.unit.cursor(this.end); tags ? this.unit.seekInList(c, tags) : !c.done; ) {
      const child = this.unit.readDie(c);
      if (!child) return;
      yield child;
      c.at = child.treeEnd;
    }
  }
}
