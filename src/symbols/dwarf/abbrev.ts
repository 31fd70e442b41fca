// .debug_abbrev: the shapes of entries. A search touches many units and few entries of each, so a
// table is read only as far as it is needed, and a shape is built only when an entry has it.

import { Cursor } from '../../base/cursor.ts';
import { AT, FORM } from './constants.ts';
import { type Encoding, fixedSize } from './forms.ts';

export interface AttributeShape {
  name: number;
  form: number;
  /** -1 if it varies. */
  size: number;
  implicit: bigint | undefined;
}

/** An attribute that must be decoded to get past an entry: one of variable size, or the offset of
 * its sibling. `gap` bytes of fixed-size attributes come before it, and are simply skipped. */
interface VariableField {
  gap: number;
  form: number;
  isSibling: boolean;
}

export interface Abbreviation {
  tag: number;
  hasChildren: boolean;
  attributes: AttributeShape[];
  names: number[];
  variableFields: VariableField[];
  /** The bytes of fixed-size attributes after the last variable field. */
  tail: number;
}

/** What is noted of an abbreviation on the way past it. */
export interface Outline {
  code: number;
  tag: number;
  /** Where it goes on in the section, after its tag. */
  at: number;
  hasName: boolean;
  /** The bytes of the attributes before the name; NaN if that varies. */
  beforeName: number;
  isDeclaration: boolean;
}

function readOutline(c: Cursor, code: number, encoding: Encoding): Outline {
  const tag = c.uleb();
  const at = c.skip(1);
  let hasName = false;
  let beforeName = 0;
  let isDeclaration = false;
  for (let name = c.uleb(), form = c.uleb(); name || form; name = c.uleb(), form = c.uleb()) {
    if (form === FORM.implicit_const) c.uleb();
    if (name === AT.declaration) isDeclaration = true;
    if (name === AT.name) hasName = true;
    if (hasName) continue;
    const size = fixedSize(form, encoding);
    beforeName += size < 0 ? Number.NaN : size;
  }
  return { code, tag, at, hasName, beforeName, isDeclaration };
}

function readAbbreviation(c: Cursor, tag: number, encoding: Encoding): Abbreviation {
  const hasChildren = c.u8() !== 0;
  const attributes: AttributeShape[] = [];
  const names: number[] = [];
  const variableFields: VariableField[] = [];
  let gap = 0;
  for (let name = c.uleb(), form = c.uleb(); name || form; name = c.uleb(), form = c.uleb()) {
    const implicit = form === FORM.implicit_const ? c.bigLeb(true) : undefined;
    const size = fixedSize(form, encoding);
    const isSibling = name === AT.sibling && form !== FORM.ref_addr;
    attributes.push({ name, form, size, implicit });
    names.push(name);
    if (size < 0 || isSibling) {
      variableFields.push({ gap, form, isSibling });
      gap = 0;
    } else gap += size;
  }
  return { tag, hasChildren, attributes, names, variableFields, tail: gap };
}

export class Abbreviations {
  /** By code. */
  private readonly shapes: (Abbreviation | undefined)[] = [];
  private readonly passed: Outline[] = [];
  /** Where the first that has not been passed begins; undefined at the end of the table. */
  private unreadAt: number | undefined;

  constructor(
    private readonly c: Cursor,
    private readonly encoding: Encoding,
  ) {
    this.unreadAt = c.at;
  }

  /** Reads on, up to the one with a code or else to the end. */
  private seek(wanted: number): Outline | undefined {
    const { c, passed } = this;
    if (this.unreadAt === undefined) return undefined;
    c.at = this.unreadAt; // so that damage is met again, and not stepped over
    for (let code = c.uleb(); code !== 0; code = c.done ? 0 : c.uleb()) {
      const outline = readOutline(c, code, this.encoding);
      passed.push(outline);
      this.unreadAt = c.done ? undefined : c.at;
      if (code === wanted) return outline;
    }
    this.unreadAt = undefined;
    return undefined;
  }

  private build(code: number): Abbreviation | undefined {
    const { c, passed } = this;
    // Compilers number them in order, from 1.
    const usual = passed[code - 1];
    const outline =
      usual?.code === code ? usual : (passed.find((each) => each.code === code) ?? this.seek(code));
    if (!outline) return undefined;
    const own = new Cursor(c.data, c.littleEndian, outline.at);
    const shape = readAbbreviation(own, outline.tag, this.encoding);
    this.shapes[code] = shape;
    return shape;
  }

  get(code: number): Abbreviation | undefined {
    return this.shapes[code] ?? this.build(code);
  }

  outlines(): readonly Outline[] {
    this.seek(0);
    return this.passed;
  }

  all(): Abbreviation[] {
    return this.outlines().flatMap(({ code }) => this.get(code) ?? []);
  }
}
