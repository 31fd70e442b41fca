// The entries of each kind of type dictionary. Both DWARF's types and those that the expression
// server derives are made here, so that the printers see one shape.

import type { FloatFormat } from '../../base/float/format.ts';
import { floatMemoryType, integerMemoryType } from '../../memory/scalar.ts';
import { Dict, type Entries, executableName, PsArray, procedure } from '../../ps/objects.ts';
import { type CType, checkDepth, declare, type TypeKind, typeOf } from './type.ts';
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

export const opaqueEntries = (name: string, size: number | undefined): Entries =>
  basic('opaque', 'OPAQUE', name, size);

function integral(entries: Entries, size: number, signed: boolean): Entries {
  const mtype = integerMemoryType(size);
  if (!mtype) return opaqueEntries(String(entries.name ?? '?'), size);
  return { ...entries, size: BigInt(size), mtype, bitsize: BigInt(size * 8), signed };
}

export function integerEntries(name: string, size: number, signed: boolean): Entries {
  const isText = /\bchar\b/.test(name) || WIDE_CHARACTERS.includes(name);
  const entries = basic('integer', isText ? 'CHARACTER' : 'INTEGER', name);
  return integral({ ...entries, text: isText || undefined }, size, signed);
}

export const boolEntries = (name: string, size: number): Entries =>
  integral(basic('bool', 'BOOLEAN', name), size, false);

export const realEntries = (name: string, size: number, format: FloatFormat): Entries => ({
  ...basic('real', 'REAL', name, size),
  mtype: floatMemoryType(format),
});

export const complexEntries = (part: CType): Entries => ({
  ...basic('complex', 'COMPLEX', `complex ${part}`, 2 * (part.size ?? 0)),
  type: part.dict,
});

export const pointerEntries = (target: CType, size: number): Entries =>
  integral({ ...basic('pointer', 'POINTER'), type: target.dict }, size, false);

export function arrayEntries(element: CType, count: number | undefined): Entries {
  const size = (): bigint | undefined => {
    // Without recursion, which a damaged array of itself would never end.
    let [total, type] = [count ?? Number.NaN, element];
    for (let depth = 0; type.is('array'); depth++, type = type.target) {
      checkDepth(depth);
      total *= type.count ?? Number.NaN;
    }
    total *= type.size ?? Number.NaN;
    return Number.isFinite(total) ? BigInt(total) : undefined;
  };
  return { ...basic('array', 'ARRAY'), type: element.dict, count: big(count), size };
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
  size: () => big(alias.size),
  text: () => (alias.bare.is('integer') && alias.isCharacter) || undefined,
});

export function typedefEntries(name: string, alias: CType): Entries {
  if (!WIDE_CHARACTERS.includes(name)) return { ...aliasing('typedef', 'ALIAS', alias), name };
  return { ...aliasing('typedef', 'CHARACTER', alias), name, text: true };
}

export const qualifiedEntries = (qualifier: string, alias: CType): Entries => ({
  ...aliasing('qualified', 'ALIAS', alias),
  qualifier,
});
