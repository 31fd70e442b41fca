// .debug_macro and .debug_macinfo: what the preprocessor did, in order (§6.3).

import { FormatError } from '../../base/errors.ts';
import type { MacroEvent } from '../table/macros.ts';
import { AT, FORM } from './constants.ts';
import type { DwarfFile } from './file.ts';
import type { DwarfUnit } from './info.ts';

const EVENT_LIMIT = 1_000_000;
const IMPORT_DEPTH_LIMIT = 16;
const [START_FILE, END_FILE, IMPORT, IMPORT_SUP] = [3, 4, 7, 10];
const [WIDE_OFFSETS, HAS_LINE_OFFSET] = [1, 2];

/** By the code that defines; the next code undefines. */
const TEXT_FORMS: Record<number, number> = {
  1: FORM.string,
  5: FORM.strp,
  8: FORM.strp_sup,
  11: FORM.strx,
};

export function readMacros(unit: DwarfUnit, files: string[]): MacroEvent[] {
  const events: MacroEvent[] = [];
  let budget = EVENT_LIMIT;

  const read = (file: DwarfFile, section: string, offset: number, depth: number): void => {
    const c = file.cursor(section, offset);
    const [, flags = 0] = section === 'macro' ? [c.u16(), c.u8()] : [];
    const offsetSize = flags & WIDE_OFFSETS ? 8 : 4;
    const encoding = { version: unit.version, addressSize: unit.addressSize, offsetSize };
    if (flags & HAS_LINE_OFFSET) c.skip(offsetSize);
    for (let code = c.u8(); code !== 0; code = c.u8()) {
      const form = TEXT_FORMS[code] ?? TEXT_FORMS[code - 1];
      if (budget-- < 0 || depth > IMPORT_DEPTH_LIMIT) throw new FormatError('too many macros');
      if (code === START_FILE) {
        events.push({ kind: 'include', line: c.uleb(), text: files[c.uleb()] ?? '' });
      } else if (code === END_FILE) {
        events.push({ kind: 'return', line: 0, text: '' });
      } else if (code === IMPORT || code === IMPORT_SUP) {
        read(code === IMPORT ? file : file.supplement, section, c.unsigned(offsetSize), depth + 1);
      } else if (form) {
        const actual = form === FORM.strp && file !== unit.file ? FORM.strp_sup : form;
        const kind = TEXT_FORMS[code] ? 'define' : 'undef';
        events.push({ kind, line: c.uleb(), text: unit.readString(c, actual, encoding) });
      } else {
        throw new FormatError(`unknown macro entry ${code}`);
      }
    }
  };

  const root = unit.root();
  const modern = root.number(AT.macros) ?? root.number(AT.GNU_macros);
  const offset = modern ?? root.number(AT.macro_info);
  if (offset !== undefined) read(unit.file, modern === undefined ? 'macinfo' : 'macro', offset, 0);
  return events;
}
