// Range lists and location lists, which differ little: .debug_ranges, .debug_rnglists,
// .debug_loc and .debug_loclists.

import { hex } from '../../base/bytes.ts';
import type { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';
import type { Range } from '../elf/ranges.ts';
import type { Views } from '../table/where.ts';
import { AT, FORM } from './constants.ts';
import type { Die } from './die.ts';
import type { DwarfUnit } from './info.ts';

const COMMON_KINDS = ['end', 'baseIndex', 'indexes', 'indexLength', 'offsets'] as const;
const RANGE_KINDS = [...COMMON_KINDS, 'base', 'addresses', 'addressLength'] as const;
const LOCATION_KINDS = [
  ...COMMON_KINDS,
  'default',
  'base',
  'addresses',
  'addressLength',
  'views',
] as const;

/** DWARF 5's lists, and those of split DWARF 4. What follows each range is the caller's to read. */
function* taggedRanges(
  c: Cursor,
  unit: DwarfUnit,
  kinds: readonly (typeof LOCATION_KINDS)[number][],
  onViews?: (views: Views) => void,
): Generator<Range> {
  let base = unit.baseAddress();
  const address = (): number => unit.readAddress(c);
  const indexed = (): number => unit.indexedAddress(c.uleb());
  const from = (low: number): Range => [low, low + (unit.version < 5 ? c.u32() : c.uleb())];
  for (;;) {
    const kind = kinds[c.u8()];
    if (kind === 'end') return;
    if (kind === 'base') base = address();
    else if (kind === 'baseIndex') base = indexed();
    else if (kind === 'offsets') yield [base + c.uleb(), base + c.uleb()];
    else if (kind === 'indexes') yield [indexed(), indexed()];
    else if (kind === 'addresses') yield [address(), address()];
    else if (kind === 'indexLength') yield from(indexed());
    else if (kind === 'addressLength') yield from(address());
    else if (kind === 'default') yield [0, Number.MAX_SAFE_INTEGER];
    else if (kind === 'views') onViews?.([c.uleb(), c.uleb()]);
    else throw new FormatError(`an unknown kind of list entry at ${hex(c.at - 1)}`);
  }
}

function* pairedRanges(c: Cursor, unit: DwarfUnit): Generator<Range> {
  let base = unit.baseAddress();
  const size = unit.addressSize;
  for (;;) {
    const isBase = c.signedWord(size) === -1n;
    c.at -= size;
    const low = unit.readAddress(c);
    const high = unit.readAddress(c);
    if (low === 0 && high === 0) return;
    if (isBase) base = high;
    else yield [base + low, base + high];
  }
}

function listedRanges(die: Die, value: number): Iterable<Range> {
  const { unit } = die;
  if (unit.version < 5) {
    const base = unit.skeleton?.root().number(AT.GNU_ranges_base) ?? 0;
    return pairedRanges(unit.linked.file.cursor('ranges', base + value), unit);
  }
  const isIndex = die.attribute(AT.ranges)?.form === FORM.rnglistx;
  const at = isIndex ? unit.indexedList('rnglists', value) : value;
  return taggedRanges(unit.file.cursor('rnglists', at), unit, RANGE_KINDS);
}

/** What an entry says of its code, whether or not the linker kept that. */
export function statedRanges(die: Die): Range[] {
  const list = die.number(AT.ranges);
  if (list !== undefined) return [...listedRanges(die, list)];
  const low = die.address(AT.low_pc);
  if (low === undefined) return [];
  return [[low, die.address(AT.high_pc) ?? low + (die.number(AT.high_pc) ?? 0)]];
}

/** The code of an entry, in the compiler's order. */
export const rangesOf = (die: Die): Range[] =>
  statedRanges(die).filter(([low, high]) => high > low && die.unit.isCode(low));

/** gcc gives a scope an empty range where it has statements but no instruction. */
export const emptyRangesOf = (die: Die): number[] =>
  statedRanges(die).flatMap(([low, high]) => (low === high && die.unit.isCode(low) ? [low] : []));

/** The views that DW_AT_GNU_locviews gives, a pair for each range. They come just before their
 * list. In a split unit of DWARF 5, gcc's offset counts from the end of the section's header. */
function listedViews(unit: DwarfUnit, offset: number, listAt: number, count: number): Views[] {
  const read = (at: number): { pairs: Views[]; end: number } => {
    const c = unit.file.cursor(unit.version < 5 ? 'loc' : 'loclists', at);
    const pairs = Array.from({ length: count }, (): Views => [c.uleb(), c.uleb()]);
    return { pairs, end: c.at };
  };
  const stated = read(offset);
  if (stated.end === listAt || unit.version < 5 || !unit.skeleton) return stated.pairs;
  return read(offset + (unit.offsetSize === 8 ? 20 : 12)).pairs;
}

/** Each range of a location list, with its expression and its views. gcc puts the views in a list
 * of their own, or each pair before its range (DW_LLE_GNU_view_pair). */
export function locationList(die: Die, name: number): [Range, Cursor, Views | undefined][] {
  const { unit } = die;
  const value = die.number(name) ?? 0;
  const at =
    die.attribute(name)?.form === FORM.loclistx ? unit.indexedList('loclists', value) : value;
  const c = unit.file.cursor(unit.version < 5 ? 'loc' : 'loclists', at);
  const start = c.at;
  const pending: Views[] = [];
  const ranges =
    unit.version === 5 || unit.skeleton
      ? taggedRanges(c, unit, LOCATION_KINDS, (views) => pending.push(views))
      : pairedRanges(c, unit);
  const entries = Array.from(ranges, (range): [Range, Cursor, Views | undefined] => [
    range,
    c.slice(unit.version < 5 ? c.u16() : c.uleb()),
    pending.pop(),
  ]);
  const offset = name === AT.location ? die.number(AT.GNU_locviews) : undefined;
  if (offset === undefined) return entries;
  const views = listedViews(unit, offset, start, entries.length);
  return entries.map(([range, expression], i) => [range, expression, views[i]]);
}
