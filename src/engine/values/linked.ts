// The meaning of a name that only the linker can place: a library's function or variable.

import type { Meaning } from '../../expr/names.ts';
import { compileType } from '../../expr/server.ts';
import { libraryType, standardMeaning } from '../../expr/standard.ts';
import { constant, type Typed } from '../../expr/tree.ts';
import { UNKNOWN_TYPE } from '../../expr/typer.ts';
import type { Linked, Linker } from '../../symbols/linker.ts';
import type { CTypes } from '../../symbols/table/c-types.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import type { CType } from '../../symbols/table/type.ts';
import { functionEntries, lazyType, opaqueEntries } from '../../symbols/table/type-entries.ts';
import { Where } from '../../symbols/table/where.ts';

export const functionAt = (types: CTypes, type: CType, address: bigint): Typed => ({
  op: 'deref',
  type,
  pointer: constant(types.pointerTo(type), address),
});

const returning = (result: CType): CType =>
  lazyType(() => functionEntries({ result, parameters: [], variadic: false, prototyped: false }));

/** Parsed apart from the program's own names and macros. */
function standardType(types: CTypes, name: string): CType | undefined {
  const text = libraryType(name);
  const nothing = (): undefined => undefined;
  const refuse = (): never => {
    throw new Error(`the type of ${name} is not plain C`);
  };
  const lookup = (each: string): Meaning | undefined => standardMeaning(each, types);
  const names = {
    types,
    lookup,
    tag: nothing,
    dollar: nothing,
    macro: nothing,
    isFile: () => false,
  };
  const rest = { lookupWithin: refuse, integerNow: refuse, candidates: () => [] };
  return text ? compileType(text, { ...names, ...rest }).type : undefined;
}

function describedType(linker: Linker, { symbol, module }: Linked): CType | undefined {
  if (symbol.kind === 'indirect') return undefined; // what is described is its resolver
  if (symbol.kind !== 'function') return linker.findSymbol(symbol.name, [module])?.symbol.type;
  const procedure = linker.siteAt(module.loaded(symbol.address)).procedure();
  return procedure?.unit.language === 'assembly' ? undefined : procedure?.type;
}

/** `declared` is the program's own declaration of the name, if it has one. */
export function linkedMeaning(
  linker: Linker,
  name: string,
  declared: Entry | undefined,
): Typed | undefined {
  const linked = linker.linkerSymbol(name);
  if (!linked) return undefined;
  const { types } = linker;
  const { symbol, module } = linked;
  const isCode = symbol.kind === 'function' || symbol.kind === 'indirect';
  // gcc declares its built-in functions without their types.
  const stated = declared && (!isCode || declared.type.isPrototyped) ? declared.type : undefined;
  const standard = standardType(types, name);
  const unknown = lazyType(() => opaqueEntries(UNKNOWN_TYPE, isCode ? undefined : symbol.size));
  const type =
    stated ??
    (standard?.is('function') === isCode ? standard : undefined) ??
    describedType(linker, linked) ??
    (isCode ? returning(unknown) : unknown);

  const address = module.loaded(symbol.address);
  if (symbol.kind === 'function') return functionAt(types, type, address);
  if (symbol.kind === 'indirect') {
    const pointer = types.pointerTo(type);
    const callee = constant(types.pointerTo(returning(pointer)), address);
    return { op: 'deref', type, pointer: { op: 'call', type: pointer, callee, arguments: [] } };
  }
  const offset = BigInt(symbol.address);
  const where =
    symbol.kind === 'data'
      ? Where.simple(module, ['addr', module.exact(symbol.address)])
      : Where.simple(module, ['const', offset], ['form_tls_address']);
  return { op: 'variable', type, where };
}
