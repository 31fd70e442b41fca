// The entries of each kind of type dictionary. Both DWARF's types and those that the expression
// server derives are made here, so that the printers see one shape.

import type { DecimalFormat } from '../../base/float/decimal-format.ts';
import type { FloatFormat } from '../../base/float/format.ts';
import { floatMemoryType, integerMemoryType, ReversedType } from '../../memory/scalar.ts';
import { Dict, type Entries, executableName, PsArray, procedure } from '../../ps/objects.ts';
import { type CType, checkDepth, declare, type TypeKind, typeOf, UNKNOWN_TYPE } from './type.ts';
import { big } from './view.ts';

const WIDE_CHARACTERS = ['wchar_t', 'char16_t', 'char32_t'];

/** A type dictionary that is filled in on first touch. */
export function lazyType(entries: () => Entries): CType {
  return typeOf(
    Dict.lazy((dict) => {
      dict.define(entries()).define({ decl: () => declare(typeOf(dict), '%s') });
    }),
  );
}

const basic = (kind: TypeKind, printer: string, name?: string, size?: number): Entries => ({
  kind,
  name,
  size: big(size),
  printer: procedure(executableName(printer)),
});

export const voidEntries = (): Entries => basic('void', 'VOID', 'void');

/** A type whose values cannot be shown. With a size, their bytes can. */
export const opaqueEntries = (name: string, reason: string, size?: number): Entries => ({
  ...basic('opaque', 'OPAQUE', name, size),
  reason,
});

/** Stands in for a sound type, where something else keeps a value of it from being shown. */
export const unshowable = (type: CType, reason: string): CType =>
  lazyType(() => opaqueEntries(String(type), reason));

/** The type of whatever no debug information describes. */
export const unknownEntries = (size?: number): Entries =>
  basic('opaque', 'OPAQUE', UNKNOWN_TYPE, size);

function integral(entries: Entries, size: number, signed: boolean): Entries {
  const mtype = integerMemoryType(size);
  if (!mtype) return opaqueEntries(String(entries.name ?? '?'), `an integer of ${size} bytes`);
  return { ...entries, size: BigInt(size), mtype, bitsize: BigInt(size * 8), signed };
}

export function integerEntries(name: string, size: number, signed: boolean): Entries {
  const isText = /\bchar\b/.test(name) || WIDE_CHARACTERS.includes(name);
  const entries = basic('integer', isText ? 'CHARACTER' : 'INTEGER', name);
  return integral({ ...entries, text: isText || undefined }, size, signed);
}

/** C23's _BitInt, whose `size` bytes may have padding above its `width` bits. */
export const bitIntEntries = (width: number, size: number, signed: boolean): Entries => ({
  ...integerEntries(`${signed ? '' : 'unsigned '}_BitInt(${width})`, size, signed),
  bitsize: BigInt(width),
  precise: true,
});

/** For an integer type whose width or sign the compiler left out. The values from `low` to `high`
 * are the same whichever it is; any other is shown with what it assumes. */
export const doubtEntries = (low: bigint, high: bigint, assumption: string): Entries => ({
  certain: new PsArray([low, high]),
  doubt: assumption,
});

export const boolEntries = (name: string, size: number): Entries =>
  integral(basic('bool', 'BOOLEAN', name), size, false);

export const realEntries = (
  name: string,
  size: number,
  format: FloatFormat | DecimalFormat,
): Entries => ({
  ...basic('real', 'REAL', name, size),
  mtype: floatMemoryType(format),
});

export const complexEntries = (part: CType): Entries => ({
  ...basic('complex', 'COMPLEX', `complex ${part}`, 2 * (part.size ?? 0)),
  type: part.dict,
});

export const pointerEntries = (target: CType, size: number): Entries =>
  integral({ ...basic('pointer', 'POINTER'), type: target.dict }, size, false);

/** It is stored and passed as a pointer is, but stands for what it refers to. */
export const referenceEntries = (target: CType, size: number, mark: '&' | '&&'): Entries => ({
  ...pointerEntries(target, size),
  printer: procedure(executableName('REFERENCE')),
  reference: mark,
});

/** Where an array differs from C's: the index of its first element, and the bytes between two. */
export interface Spacing {
  lower?: number | undefined;
  stride?: number | undefined;
}

/** An array's size runs from its first byte to its last, with any gaps between. */
export function arrayEntries(
  element: CType,
  count: number | undefined,
  { lower, stride }: Spacing = {},
): Entries {
  const size = (): bigint | undefined => {
    // Without recursion, which a damaged array of itself would never end.
    const dimensions = [{ count, stride }];
    let type = element;
    for (; type.is('array') && !type.isVector; type = type.target) {
      checkDepth(dimensions.length);
      dimensions.push({ count: type.count, stride: type.stride });
    }
    const total = dimensions.reduceRight(
      (inner, { count: length = Number.NaN, stride: step = inner }) =>
        length === 0 ? 0 : (length - 1) * step + inner,
      type.size ?? Number.NaN,
    );
    return Number.isFinite(total) ? BigInt(total) : undefined;
  };
  const spacing = { lower: big(lower || undefined), stride: big(stride) };
  return { ...basic('array', 'ARRAY'), type: element.dict, count: big(count), ...spacing, size };
}

/** A GNU vector. Its size may be more than its elements need, as when they are three. */
export const vectorEntries = (element: CType, count: number, size?: number): Entries => ({
  ...arrayEntries(element, count),
  size: () => BigInt(size ?? count * (element.is('array') ? 0 : (element.size ?? 0))),
  vector: true,
});

/** The type as it is stored in the opposite byte order to the machine's; undefined if that has no
 * plain meaning. */
export function reversedType(type: CType): CType | undefined {
  const { bare, memoryType, size } = type;
  if (bare.native) return type;
  if (bare.is('complex')) {
    const part = reversedType(bare.target);
    return part && typeOf(bare.dict.with({ type: part.dict, native: bare.dict }));
  }
  if (!memoryType || memoryType.size !== size) return undefined;
  const mtype = new ReversedType(memoryType);
  const text = bare.isCharacter && size === 1;
  return typeOf(bare.dict.with({ mtype, text, native: bare.dict }));
}

export const recordEntries = (kind: 'struct' | 'union', name?: string, size?: number): Entries =>
  basic(kind, 'STRUCT', name, size);

export interface EnumDescription {
  name: string | undefined;
  size: number;
  signed: boolean;
  enumerators: { name: string; value: bigint }[];
}

/** Flag-like: each value is one bit or is made of those that are, and it is no plain count. */
function areFlags(values: bigint[]): boolean {
  const isBit = (value: bigint): boolean => value > 0n && (value & (value - 1n)) === 0n;
  const bits = values.filter(isBit).reduce((all, bit) => all | bit, 0n);
  const isCount = values.every((value, i) => value - BigInt(i) === values[0]);
  return !isCount && values.every((value) => (value & ~bits) === 0n);
}

export const enumEntries = ({ name, size, signed, enumerators }: EnumDescription): Entries => ({
  ...integral(basic('enum', 'ENUM', name), size, signed),
  enumerators: new PsArray(enumerators.map((each) => new Dict({ ...each }))),
  flags: areFlags(enumerators.map((each) => each.value)),
});

export interface Signature {
  result: CType;
  parameters: CType[];
  variadic: boolean;
  prototyped: boolean;
}

export const functionEntries = ({ result, parameters, ...rest }: Signature): Entries => ({
  ...basic('function', 'FUNCTION'),
  ...rest,
  type: result.dict,
  parameters: new PsArray(parameters.map((parameter) => parameter.dict)),
});

const aliasing = (kind: TypeKind, printer: string, alias: CType): Entries => ({
  ...basic(kind, printer),
  alias: alias.dict,
  size: () => big(alias.complete.size === undefined ? undefined : alias.size),
  text: () => (alias.bare.is('integer') && alias.isCharacter) || undefined,
});

export function typedefEntries(name: string, alias: CType): Entries {
  if (!WIDE_CHARACTERS.includes(name) || !alias.is('integer') || alias.native)
    return { ...aliasing('typedef', 'ALIAS', alias), name };
  return { ...aliasing('typedef', 'CHARACTER', alias), name, text: true };
}

export const qualifiedEntries = (qualifier: string, alias: CType): Entries => ({
  ...aliasing('qualified', 'ALIAS', alias),
  qualifier,
});
