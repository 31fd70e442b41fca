// Range lists and location lists, which differ little: .debug_ranges, .debug_rnglists,
// .debug_loc and .debug_loclists.

import { hex } from '../../base/bytes.ts';
import type { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';
import type { Range } from '../table/ranges.ts';
import { AT, FORM } from './constants.ts';
import type { Die } from './die.ts';
import type { DwarfUnit } from './info.ts';

const COMMON_KINDS = ['end', 'baseIndex', 'indexes', 'indexLength', 'offsets'] as const;
const RANGE_KINDS = [...COMMON_KINDS, 'base', 'addresses', 'addressLength'] as const;
const LOCATION_KINDS = [...COMMON_KINDS, 'default', 'base', 'addresses', 'addressLength'] as const;

/** DWARF 5's lists, and those of split DWARF 4. What follows each range is the caller's to read. */
function* taggedRanges(
  c: Cursor,
  unit: DwarfUnit,
  kinds: readonly (typeof LOCATION_KINDS)[number][],
): Generator<Range> {
  let base = unit.baseAddress();
  const address = (): number => c.unsigned(unit.addressSize);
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
    else throw new FormatError(`an unknown kind of list entry at ${hex(c.at - 1)}`);
  }
}

function* pairedRanges(c: Cursor, unit: DwarfUnit): Generator<Range> {
  let base = unit.baseAddress();
  const size = unit.addressSize;
  for (;;) {
    const [low, high] = [c.signedWord(size), c.unsigned(size)];
    if (low === 0n && high === 0) return;
    if (low === -1n) base = high;
    else yield [base + Number(BigInt.asUintN(size * 8, low)), base + high];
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

/** The code of an entry, in the compiler's order. Linkers move what they discard to 0 or 1. */
export function rangesOf(die: Die): Range[] {
  const list = die.number(AT.ranges);
  const low = die.address(AT.low_pc) ?? 0;
  const ranges: Range[] =
    list === undefined
      ? [[low, die.address(AT.high_pc) ?? low + (die.number(AT.high_pc) ?? 0)]]
      : [...listedRanges(die, list)];
  return ranges.filter(([start, end]) => start > 1 && end > start);
}

/** Each range of a location list, with its expression. */
export function* locationList(die: Die, name: number): Generator<[Range, Cursor]> {
  const { unit } = die;
  const value = die.number(name) ?? 0;
  const at =
    die.attribute(name)?.form === FORM.loclistx ? unit.indexedList('loclists', value) : value;
  const c = unit.file.cursor(unit.version < 5 ? 'loc' : 'loclists', at);
  const isTagged = unit.version === 5 || unit.skeleton;
  for (const range of isTagged ? taggedRanges(c, unit, LOCATION_KINDS) : pairedRanges(c, unit)) {
    yield [range, c.slice(unit.version < 5 ? c.u16() : c.uleb())];
  }
}
