// .debug_line: a unit's file names, and the program that generates its line table (§6.2).

import { isAbsolute, join, normalize } from 'node:path';
import type { Cursor } from '../../base/cursor.ts';
import { attempt, FormatError } from '../../base/errors.ts';
import { lazy } from '../../base/lazy.ts';
import { LineTable, ROW, ROW_WIDTH } from '../table/lines.ts';
import { AT } from './constants.ts';
import { type Encoding, openUnit, readNumber } from './forms.ts';
import type { DwarfUnit } from './info.ts';
import type { Sequence, SequenceChoice } from './sequence.ts';

const LNCT_PATH = 1;
const LNCT_DIRECTORY = 2;
const COPY = 1;
const ADVANCE_PC = 2;
const ADVANCE_LINE = 3;
const SET_FILE = 4;
const SET_COLUMN = 5;
const NEGATE_STMT = 6;
const CONST_ADD_PC = 8;
const FIXED_ADVANCE_PC = 9;
const SET_PROLOGUE_END = 10;
const END_SEQUENCE = 1;
const SET_ADDRESS = 2;

export interface LineHeader {
  unit: DwarfUnit;
  /** Paths by their number in the program and in `decl_file`. */
  files(): string[];
  /** By the last part of its path. */
  hasFile(name: string): boolean;
  instructionSize: number;
  isStatement: boolean;
  lineBase: number;
  lineRange: number;
  operandCounts: Buffer;
  program: Cursor;
}

interface Entry {
  path: string;
  directory: number;
}

function describedEntries(c: Cursor, unit: DwarfUnit, encoding: Encoding): Entry[] {
  const layout = Array.from({ length: c.u8() }, () => ({ content: c.uleb(), form: c.uleb() }));
  const length = c.uleb();
  if (length > c.end - c.at) throw new FormatError(`a line table claims ${length} files`);
  const entries: Entry[] = [];
  while (entries.length < length) {
    const entry = { path: '', directory: 0 };
    for (let i = 0, field = layout[0]; field; field = layout[++i]) {
      const { content, form } = field;
      if (content === LNCT_PATH) entry.path = unit.readString(c, form, encoding);
      else if (content === LNCT_DIRECTORY) entry.directory = readNumber(c, form, encoding);
      else readNumber(c, form, encoding);
    }
    entries.push(entry);
  }
  return entries;
}

/** Before DWARF 5 both lists count from 1. */
function plainEntries(c: Cursor, first: string, areFiles: boolean): Entry[] {
  const entries = [{ path: first, directory: 0 }];
  for (let path = c.string(); path; path = c.string()) {
    const [directory = 0] = areFiles ? [c.uleb(), c.uleb(), c.uleb()] : [];
    entries.push({ path, directory });
  }
  return entries;
}

const under = (folder: string, path: string): string =>
  isAbsolute(path) ? normalize(path) : join(folder, path);

export function readLineHeader(unit: DwarfUnit): LineHeader | undefined {
  const root = unit.root();
  const offset = root.number(AT.stmt_list);
  if (offset === undefined) return undefined;
  const { body: c, offsetSize } = openUnit(unit.file.cursor('line', offset));
  const version = c.u16();
  if (version >= 5) c.skip(2);
  const header = c.slice(c.unsigned(offsetSize));
  const instructionSize = header.u8();
  if (version >= 4) header.skip(1);
  const isStatement = header.u8() !== 0;
  const lineBase = (header.u8() << 24) >> 24; // a signed byte
  const lineRange = header.u8() || 1;
  const operandCounts = header.bytes(header.u8() - 1);

  const home = root.string(AT.comp_dir) ?? '';
  const encoding = { version, offsetSize, addressSize: unit.addressSize };
  const read = (first: string, areFiles: boolean): Entry[] =>
    version >= 5 ? describedEntries(header, unit, encoding) : plainEntries(header, first, areFiles);
  const folderEntries = read(home, false);
  const entries = read('', true);
  const files = lazy(() => {
    const folders = folderEntries.map(({ path }, i) => (i ? under(home, path) : path || home));
    return entries.map(({ path, directory }) => path && under(folders[directory] ?? home, path));
  });
  const hasFile = (name: string): boolean => {
    const tail = `/${name}`;
    return entries.some(({ path }) => path === name || path.endsWith(tail));
  };
  return {
    unit,
    files,
    hasFile,
    instructionSize,
    isStatement,
    lineBase,
    lineRange,
    operandCounts,
    program: c,
  };
}

/** Runs the program up to the end of one sequence, and gives its rows end to end. */
function readSequence(header: LineHeader, c: Cursor): number[] {
  const { instructionSize, lineRange, operandCounts } = header;
  const firstSpecial = operandCounts.length + 1;
  const rows: number[] = [];
  let address = 0;
  let file = 1;
  let line = 1;
  let column = 0;
  let flags = header.isStatement ? ROW.statement : 0;
  // Where gcc writes the table itself and knows of no views, it sets the address for every row.
  let isJustSet = false;
  let setsEveryAddress = true;
  const emit = (): void => {
    setsEveryAddress &&= isJustSet;
    isJustSet = false;
    rows.push(address, file, line, column, flags);
    flags &= ROW.statement;
  };
  const dropCodeless = (): void => {
    while (rows.at(-ROW_WIDTH) === address) rows.length -= ROW_WIDTH;
  };
  for (;;) {
    const code = c.u8();
    if (code >= firstSpecial) {
      address += Math.floor((code - firstSpecial) / lineRange) * instructionSize;
      line += header.lineBase + ((code - firstSpecial) % lineRange);
      emit();
    } else if (code === 0) {
      const extended = c.slice(c.uleb());
      const kind = extended.u8();
      if (kind === SET_ADDRESS)
        address = header.unit.readAddress(extended, extended.end - extended.at);
      // Setting the address starts its views again, as the assembler does for a function that
      // begins where the one before it has trailing rows.
      if ((kind === SET_ADDRESS && !setsEveryAddress) || kind === END_SEQUENCE) dropCodeless();
      isJustSet ||= kind === SET_ADDRESS;
      if (kind !== END_SEQUENCE) continue;
      flags = ROW.end;
      emit();
      return rows;
    } else if (code === COPY) emit();
    else if (code === ADVANCE_PC) address += c.uleb() * instructionSize;
    else if (code === ADVANCE_LINE) line += c.sleb();
    else if (code === SET_FILE) file = c.uleb();
    else if (code === SET_COLUMN) column = c.uleb();
    else if (code === NEGATE_STMT) flags ^= ROW.statement;
    else if (code === SET_PROLOGUE_END) flags |= ROW.prologueEnd;
    else if (code === FIXED_ADVANCE_PC) address += c.u16();
    else if (code === CONST_ADD_PC) {
      address += Math.floor((255 - firstSpecial) / lineRange) * instructionSize;
    } else for (let n = operandCounts[code - 1] ?? 0; n > 0; n--) c.uleb();
  }
}

/** Damage loses the rest of the table, but not the sequences before it. */
export function readLineTable(
  header: LineHeader,
  choose: SequenceChoice = (all) => all.filter(({ start }) => start > 1),
): LineTable {
  const { program } = header;
  const c = program.slice(program.end - program.at);
  program.at = c.at; // the header may be read from again
  const sequences: (Sequence & { rows: number[] })[] = [];
  attempt(() => {
    while (!c.done) {
      const rows = readSequence(header, c);
      const [start = 0, file = 0, line = 0] = rows;
      const end = rows.at(-ROW_WIDTH) ?? start;
      sequences.push({ start, end, file: header.files()[file], line, rows });
    }
  });
  const kept = choose(sequences)
    .toSorted((a, b) => a.start - b.start)
    .map(({ rows }) => rows);
  const all = new Float64Array(kept.reduce((total, rows) => total + rows.length, 0));
  let used = 0;
  for (const rows of kept) {
    all.set(rows, used);
    used += rows.length;
  }
  return new LineTable(header.files(), all);
}
