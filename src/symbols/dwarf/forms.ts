// How attribute values are encoded (DWARF 5, §7.5.6).

import { hex } from '../../base/bytes.ts';
import type { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';
import { FORM } from './constants.ts';

export interface Encoding {
  version: number;
  addressSize: number;
  offsetSize: number;
}

const forms = (...names: (keyof typeof FORM)[]): number[] => names.map((name) => FORM[name]);

const SIZES = new Map<number, number>(
  Object.entries({
    0: forms('flag_present', 'implicit_const'),
    1: forms('data1', 'flag', 'ref1', 'strx1', 'addrx1'),
    2: forms('data2', 'ref2', 'strx2', 'addrx2'),
    3: forms('strx3', 'addrx3'),
    4: forms('data4', 'ref4', 'ref_sup4', 'strx4', 'addrx4'),
    8: forms('data8', 'ref8', 'ref_sig8', 'ref_sup8'),
    16: forms('data16'),
  }).flatMap(([size, list]) => list.map((form): [number, number] => [form, Number(size)])),
);

const OFFSETS = new Set(
  forms('strp', 'sec_offset', 'strp_sup', 'line_strp', 'GNU_ref_alt', 'GNU_strp_alt'),
);
export const STRING_INDEXES = new Set(
  forms('strx', 'strx1', 'strx2', 'strx3', 'strx4', 'GNU_str_index'),
);
export const STRINGS = new Set([
  ...forms('string', 'strp', 'line_strp', 'strp_sup', 'GNU_strp_alt'),
  ...STRING_INDEXES,
]);
export const ADDRESS_INDEXES = new Set(
  forms('addrx', 'addrx1', 'addrx2', 'addrx3', 'addrx4', 'GNU_addr_index'),
);
export const BLOCKS = new Set(forms('block', 'block1', 'block2', 'block4', 'exprloc'));
export const CONSTANTS = new Set(
  forms('data1', 'data2', 'data4', 'data8', 'sdata', 'udata', 'implicit_const'),
);
const VARIABLE_NUMBERS = new Set([
  ...forms('sdata', 'udata', 'ref_udata', 'loclistx', 'rnglistx'),
  ...STRING_INDEXES,
  ...ADDRESS_INDEXES,
]);

/** -1 if the size varies. */
export function fixedSize(form: number, encoding: Encoding): number {
  const size = SIZES.get(form);
  if (size !== undefined) return size;
  if (form === FORM.addr) return encoding.addressSize;
  if (form === FORM.ref_addr && encoding.version === 2) return encoding.addressSize;
  return form === FORM.ref_addr || OFFSETS.has(form) ? encoding.offsetSize : -1;
}

export function blockLength(c: Cursor, form: number): number {
  if (form === FORM.block1) return c.u8();
  if (form === FORM.block2) return c.u16();
  return form === FORM.block4 ? c.u32() : c.uleb();
}

/** Reads any form that is a number, an offset or an index; passes over the others. */
export function readNumber(c: Cursor, form: number, encoding: Encoding): number {
  if (form === FORM.exprloc) return c.skip(c.uleb()); // by far the commonest
  const size = fixedSize(form, encoding);
  if (size >= 0) return c.unsigned(size);
  if (form === FORM.sdata) return c.sleb();
  if (VARIABLE_NUMBERS.has(form)) return c.uleb();
  if (BLOCKS.has(form)) return c.skip(blockLength(c, form));
  if (form === FORM.string) {
    while (c.u8() !== 0);
    return 0;
  }
  if (form === FORM.LLVM_addrx_offset) {
    const index = c.uleb();
    c.skip(4);
    return index;
  }
  const actual = form === FORM.indirect ? c.uleb() : form;
  if (actual !== form) return readNumber(c, actual, encoding);
  throw new FormatError(`unknown form ${hex(form)} at ${hex(c.at)}`);
}

/** The length that opens a unit, which also tells 32-bit DWARF from 64-bit. */
export function openUnit(c: Cursor): { body: Cursor; offsetSize: number } {
  const short = c.u32();
  const offsetSize = short === 0xffffffff ? 8 : 4;
  return { body: c.slice(offsetSize === 8 ? c.unsigned(8) : short), offsetSize };
}
