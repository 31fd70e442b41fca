// .debug_abbrev: the shapes of entries.

import type { Cursor } from '../../base/cursor.ts';
import { FORM } from './constants.ts';
import { type Encoding, fixedSize } from './forms.ts';

export interface AttributeShape {
  name: number;
  form: number;
  /** -1 if it varies. */
  size: number;
  implicit: bigint | undefined;
}

export interface Abbreviation {
  code: number;
  tag: number;
  hasChildren: boolean;
  attributes: AttributeShape[];
}

export function readAbbreviations(c: Cursor, encoding: Encoding): Map<number, Abbreviation> {
  const table = new Map<number, Abbreviation>();
  for (let code = c.uleb(); code !== 0; code = c.done ? 0 : c.uleb()) {
    const entry: Abbreviation = { code, tag: c.uleb(), hasChildren: c.u8() !== 0, attributes: [] };
    for (let name = c.uleb(), form = c.uleb(); name || form; name = c.uleb(), form = c.uleb()) {
      const implicit = form === FORM.implicit_const ? c.bigLeb(true) : undefined;
      entry.attributes.push({ name, form, size: fixedSize(form, encoding), implicit });
    }
    table.set(code, entry);
  }
  return table;
}
