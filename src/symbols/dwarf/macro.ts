// .debug_macro and .debug_macinfo: what the preprocessor did, in order (§6.3).

import type { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { MacroEvent } from '../table/macros.ts';
import { AT, FORM } from './constants.ts';
import type { DwarfFile } from './file.ts';
import type { DwarfUnit } from './info.ts';

const EVENT_LIMIT = 1_000_000;
const IMPORT_DEPTH_LIMIT = 16;
const START_FILE = 3;
const END_FILE = 4;
const IMPORT = 7;
const IMPORT_SUP = 10;
const WIDE_OFFSETS = 1;
const HAS_LINE_OFFSET = 2;
const HAS_OPERAND_TABLE = 4;

/** By the code that defines; the next code undefines. */
const TEXT_FORMS: Record<number, number> = {
  1: FORM.string,
  5: FORM.strp,
  8: FORM.strp_sup,
  11: FORM.strx,
};

class MacroReader {
  readonly events: MacroEvent[] = [];
  /** Whether some import was passed over, for want of its offset. */
  hasLostImports = false;
  private budget = EVENT_LIMIT;

  constructor(
    private readonly unit: DwarfUnit,
    private readonly files: string[],
    /** False for .debug_macinfo, whose lists have no header. */
    private readonly isModern: boolean,
  ) {}

  /** Gives the size of the list's offsets. */
  private readHeader(c: Cursor): number {
    const [, flags = 0] = this.isModern ? [c.u16(), c.u8()] : [];
    const offsetSize = flags & WIDE_OFFSETS ? 8 : 4;
    if (flags & HAS_LINE_OFFSET) c.skip(offsetSize);
    for (let count = flags & HAS_OPERAND_TABLE ? c.u8() : 0; count > 0; count--) {
      c.skip(1);
      c.skip(c.uleb());
    }
    return offsetSize;
  }

  private textForm(stated: number, file: DwarfFile): number {
    const { unit } = this;
    if (stated !== FORM.strp) return stated;
    if (file !== unit.file) return FORM.strp_sup;
    // Split DWARF 4 has no code for a string's index, so gcc uses the one for an offset.
    return unit.skeleton && unit.version < 5 ? FORM.strx : stated;
  }

  read(file: DwarfFile, c: Cursor, depth = 0): void {
    const { unit, events } = this;
    const offsetSize = this.readHeader(c);
    const encoding = { version: unit.version, addressSize: unit.addressSize, offsetSize };
    for (let code = c.u8(); code !== 0; code = c.u8()) {
      const form = TEXT_FORMS[code] ?? TEXT_FORMS[code - 1];
      if (this.budget-- < 0 || depth > IMPORT_DEPTH_LIMIT) throw new FormatError('too many macros');
      if (code === START_FILE) {
        events.push({ kind: 'include', line: c.uleb(), text: this.files[c.uleb()] ?? '' });
      } else if (code === END_FILE) {
        events.push({ kind: 'return', line: 0, text: '' });
      } else if (code === IMPORT || code === IMPORT_SUP) {
        const from = code === IMPORT ? file : file.supplement;
        const at = c.unsigned(offsetSize);
        if (unit.skeleton && at === 0) this.hasLostImports = true;
        else this.read(from, from.cursor('macro', at), depth + 1);
      } else if (form) {
        const kind = TEXT_FORMS[code] ? 'define' : 'undef';
        const line = c.uleb();
        events.push({ kind, line, text: unit.readString(c, this.textForm(form, file), encoding) });
      } else {
        throw new FormatError(`unknown macro entry ${code}`);
      }
    }
  }
}

const isMacro = ({ kind }: MacroEvent): boolean => kind === 'define' || kind === 'undef';

const nameIn = ({ text }: MacroEvent): string => text.replace(/[ (].*/s, '');

/** In a .dwo file gcc puts each header's macros in a section of their own, and leaves the offset of
 * every import at 0. Their order among the unit's own is then unknown, so a macro that a header
 * touches is kept only if it never has another meaning. */
function withLostImports(own: MacroEvent[], headers: MacroEvent[]): MacroEvent[] {
  const precedesDefinition = (event: MacroEvent, next: MacroEvent | undefined): boolean =>
    event.kind === 'undef' && next?.kind === 'define' && nameIn(next) === event.text;
  const imported = headers.filter((event, i) => !precedesDefinition(event, headers[i + 1]));
  const meanings = new Map<string, Set<string>>();
  for (const event of [...own, ...imported].filter(isMacro)) {
    cached(meanings, nameIn(event), () => new Set<string>()).add(`${event.kind} ${event.text}`);
  }
  const touched = new Set(imported.map(nameIn));
  const constant = imported.filter((event) => meanings.get(nameIn(event))?.size === 1);
  const untouched = own.filter((event) => !isMacro(event) || !touched.has(nameIn(event)));
  return [...constant.map((event) => ({ ...event, line: 0 })), ...untouched];
}

export function readMacros(unit: DwarfUnit, files: string[]): MacroEvent[] {
  const { file } = unit;
  const root = unit.root();
  const modern = root.number(AT.macros) ?? root.number(AT.GNU_macros);
  const offset = modern ?? root.number(AT.macro_info);
  if (offset === undefined) return [];
  const own = new MacroReader(unit, files, modern !== undefined);
  own.read(file, file.cursor(modern === undefined ? 'macinfo' : 'macro', offset));
  if (!own.hasLostImports) return own.events;

  const headers = new MacroReader(unit, files, true);
  for (const section of file.elf.sectionsNamed('.debug_macro.dwo').slice(1)) {
    headers.read(file, file.elf.cursor(file.elf.data(section)));
  }
  return withLostImports(own.events, headers.events);
}
