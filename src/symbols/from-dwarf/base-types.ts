// DWARF's base types (§5.1) as type dictionaries.

import { hex } from '../../base/bytes.ts';
import { DECIMAL_FORMATS } from '../../base/float/decimal-format.ts';
import { F32, F64, F128 } from '../../base/float/format.ts';
import type { Entries } from '../../ps/objects.ts';
import { AT, ATE } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { type CTypes, usualSpelling } from '../table/c-types.ts';
import {
  bitIntEntries,
  boolEntries,
  complexEntries,
  doubtEntries,
  integerEntries,
  lazyType,
  opaqueEntries,
  realEntries,
} from '../table/type-entries.ts';
import { producerOf } from './producer.ts';

/** gcc and clang give complex integers the first of the encodings that are left to vendors. */
const COMPLEX_INTEGER = ATE.lo_user;

const SIGNED: number[] = [ATE.signed, ATE.signed_char];
const UNSIGNED: number[] = [
  ATE.unsigned,
  ATE.unsigned_char,
  ATE.UTF,
  ATE.UCS,
  ATE.ASCII,
  ATE.address,
];

/** The fewest bits of a _BitInt that takes `size` bytes: any fewer would fit a smaller one. */
function narrowestWidth(size: number, signed: boolean): number {
  if (size > 8) return size * 8 - 63;
  if (size > 1) return size * 4 + 1;
  return signed ? 2 : 1;
}

/** Older versions of clang give a _BitInt only a size, and leave its padding unspecified. */
function widthlessEntries(name: string, size: number, signed: boolean): Entries {
  const narrowest = narrowestWidth(size, signed);
  const limit = 1n << BigInt(narrowest - Number(signed));
  const assumption = `if it has ${size * 8} bits, which the compiler does not say`;
  const doubt = doubtEntries(signed ? -limit : 0n, limit - 1n, assumption);
  return { ...bitIntEntries(size * 8, size, signed), name, ...doubt };
}

function integerTypeEntries(die: Die, name: string, size: number, signed: boolean): Entries {
  const isPrecise = /\b_(Bit|Ext)Int\b/.test(name);
  const width =
    die.number(AT.bit_size) ?? (isPrecise ? Number(/\((\d+)\)/.exec(name)?.[1]) : size * 8);
  if (Number.isNaN(width)) return widthlessEntries(name, size, signed);
  if (width < 1 || width > size * 8) return opaqueEntries(name, `it has ${width} bits`, size);
  if (isPrecise) return bitIntEntries(width, size, signed);
  return { ...integerEntries(name, size, signed), bitsize: BigInt(width) };
}

/** Whether its value is in its least significant bits, with any padding above. */
function isAtLowEnd(die: Die, name: string, size: number): boolean {
  const padding = size * 8 - (die.number(AT.bit_size) ?? size * 8);
  if (die.has(AT.bit_offset)) return die.number(AT.bit_offset) === padding;
  // The compilers give a _BitInt no offset in either byte order.
  if (!die.has(AT.data_bit_offset) && name.includes('_BitInt')) return true;
  return (die.number(AT.data_bit_offset) ?? 0) === (die.unit.file.elf.littleEndian ? 0 : padding);
}

function realTypeEntries(types: CTypes, die: Die, name: string, size: number): Entries | undefined {
  const isQuad = name === 'long double' && producerOf(die).includes(' -mlong-double-128');
  const named = isQuad ? { size: 16, format: F128 } : types.realFormat(name, () => producerOf(die));
  const format = named?.size === size ? named.format : { 4: F32, 8: F64 }[size];
  return format && realEntries(name, size, format);
}

function complexTypeEntries(
  types: CTypes,
  die: Die,
  name: string,
  size: number,
): Entries | undefined {
  // clang calls them all "complex".
  const names = [name.replace(/^complex /, ''), 'float', 'double', 'long double', '_Float16'];
  const partName = names.find((each) => types.realFormat(each)?.size === size / 2);
  const part = partName && realTypeEntries(types, die, partName, size / 2);
  return part ? complexEntries(lazyType(() => part)) : undefined;
}

/** Only gcc's "complex int" says whether its parts have a sign. */
function complexIntegerEntries(types: CTypes, name: string, size: number): Entries | undefined {
  const part = types.integerOfSize(size / 2, true);
  if (!part || name === 'complex int') return part && complexEntries(part);
  const high = (1n << BigInt(size * 4 - 1)) - 1n;
  const doubt = doubtEntries(0n, high, 'if it is signed, which the compiler does not say');
  const entries = { ...integerEntries(String(part), size / 2, true), ...doubt };
  return complexEntries(lazyType(() => entries));
}

function encodedEntries(types: CTypes, die: Die, name: string, size: number): Entries | undefined {
  const encoding = die.number(AT.encoding) ?? 0;
  if (SIGNED.includes(encoding) || UNSIGNED.includes(encoding))
    return integerTypeEntries(die, name, size, SIGNED.includes(encoding));
  const width = die.number(AT.bit_size) ?? size * 8;
  if (encoding === ATE.boolean) return { ...boolEntries(name, size), bitsize: BigInt(width) };
  if (width !== size * 8) return undefined;
  if (encoding === ATE.float) return realTypeEntries(types, die, name, size);
  if (encoding === ATE.complex_float) return complexTypeEntries(types, die, name, size);
  if (encoding === COMPLEX_INTEGER) return complexIntegerEntries(types, name, size);
  const decimal = DECIMAL_FORMATS.find((format) => format.size === size);
  return encoding === ATE.decimal_float && decimal ? realEntries(name, size, decimal) : undefined;
}

export function baseTypeEntries(types: CTypes, die: Die): Entries {
  const name = usualSpelling(die.name ?? '?');
  const size = die.number(AT.byte_size) ?? Math.ceil((die.number(AT.bit_size) ?? 0) / 8);
  if (!isAtLowEnd(die, name, size)) return opaqueEntries(name, 'it has padding below it', size);
  const code = die.number(AT.encoding) ?? 0;
  const encoding = Object.entries(ATE).find(([, each]) => each === code)?.[0] ?? hex(code);
  const reason = `ldb cannot decode ${name}, whose encoding is ${encoding}`;
  return encodedEntries(types, die, name, size) ?? opaqueEntries(name, reason, size);
}
