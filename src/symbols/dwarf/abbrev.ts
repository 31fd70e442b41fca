// .debug_abbrev: the shapes of entries.

import type { Cursor } from '../../base/cursor.ts';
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
  code: number;
  tag: number;
  hasChildren: boolean;
  attributes: AttributeShape[];
  names: number[];
  variableFields: VariableField[];
  /** The bytes of fixed-size attributes after the last variable field. */
  tail: number;
}

function readAbbreviation(c: Cursor, code: number, encoding: Encoding): Abbreviation {
  const tag = c.uleb();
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
  return { code, tag, hasChildren, attributes, names, variableFields, tail: gap };
}

export function readAbbreviations(c: Cursor, encoding: Encoding): Map<number, Abbreviation> {
  const table = new Map<number, Abbreviation>();
  for (let code = c.uleb(); code !== 0; code = c.done ? 0 : c.uleb())
    table.set(code, readAbbreviation(c, code, encoding));
  return table;
}
