// The meaning of a name that only the linker can place: a library's function or variable.

import { C } from '../../expr/c.ts';
import type { Meaning } from '../../expr/names.ts';
import { libraryType, standardMeaning } from '../../expr/standard.ts';
import { constant, type Typed } from '../../expr/tree.ts';
import type { Linked, Linker } from '../../symbols/linker.ts';
import type { CTypes } from '../../symbols/table/c-types.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import type { CType } from '../../symbols/table/type.ts';
import {
  functionEntries,
  lazyType,
  recordEntries,
  typedefEntries,
  unknownEntries,
} from '../../symbols/table/type-entries.ts';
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
  return text ? C.type(text, { ...names, ...rest }).type : undefined;
}

/** Such as `__environ`, which is the name by which libc's source knows `environ`. */
const aliasesOf = ({ symbol, module }: Linked): string[] =>
  module
    .allSymbols()
    .filter(
      ({ address, kind, size }) =>
        address === symbol.address && kind === symbol.kind && size === symbol.size,
    )
    .map(({ name }) => name);

/** Of a variable that is declared in a namespace, and is given a plain name for C's sake. */
function unmangledType(linker: Linker, { symbol, module }: Linked): CType | undefined {
  const address = module.binary.exact(symbol.address);
  const isThere = ({ kind, where }: Entry): boolean =>
    kind === 'variable' && where?.constant?.[0]?.operands[0] === address;
  const units = [...linker.unitsNaming(symbol.name, [module])];
  return units.flatMap((unit) => unit.named(symbol.name)).find(isThere)?.type;
}

/** The program may have a copy of a library's variable, which only the library describes. */
function variableType(linker: Linker, linked: Linked): CType | undefined {
  const { name, global } = linked.symbol;
  const typeIn = (each: Linked): CType | undefined => {
    const typeNamed = (alias: string): CType | undefined => {
      const symbol = linker.findSymbol(alias, [each.module])?.symbol;
      // An unrelated static variable may have the name too.
      const isSame = symbol?.kind === 'variable' && (symbol.isExtern || !each.symbol.global);
      return isSame && !symbol.type.isUnknown ? symbol.type : undefined;
    };
    return each.module.table && (typeNamed(name) ?? aliasesOf(each).map(typeNamed).find(Boolean));
  };
  const mayBeCopy = global && linked.module === linker.main && linker.main.exported(name);
  const [original] = (mayBeCopy ? linker.modules.slice(1) : []).flatMap((module) => {
    const symbol = module.exported(name);
    return symbol?.size === linked.symbol.size ? [{ symbol, module }] : [];
  });
  return typeIn(linked) ?? (original && typeIn(original)) ?? unmangledType(linker, linked);
}

/** Without libc's debug information, a FILE has members only if the program's own gives them. */
function streamType(linker: Linker, name: string): CType | undefined {
  if (!['stdin', 'stdout', 'stderr'].includes(name)) return undefined;
  const tag = 'struct _IO_FILE';
  const definition = () => linker.definitionOf(tag)?.dict;
  const stream = lazyType(() => ({ ...recordEntries('struct', tag), definition }));
  return linker.types.pointerTo(lazyType(() => typedefEntries('FILE', stream)));
}

function describedType(linker: Linker, linked: Linked): CType | undefined {
  const { symbol, module } = linked;
  if (symbol.kind === 'indirect') return undefined; // what is described is its resolver
  if (symbol.kind !== 'function') return variableType(linker, linked);
  const procedure = linker.siteAt(module.loaded(symbol.address)).procedure();
  return procedure?.unit.language === 'assembly' ? undefined : procedure?.type;
}

/** `declared` is the program's own declaration of the name, if it has one. */
export function linkedMeaning(
  linker: Linker,
  name: string,
  declared: Pick<Entry, 'type'> | undefined,
): Typed | undefined {
  const linked = linker.linkerSymbol(name);
  if (!linked) return undefined;
  const { types } = linker;
  const { symbol, module } = linked;
  const isCode = symbol.kind === 'function' || symbol.kind === 'indirect';
  // gcc declares its built-in functions without their types.
  const isComplete = isCode ? declared?.type.isPrototyped : !declared?.type.isUnknown;
  const stated = isComplete ? declared?.type : undefined;
  const standard = standardType(types, name);
  const unknown = lazyType(() => unknownEntries(isCode ? undefined : symbol.size));
  const type =
    stated ??
    (standard?.is('function') === isCode ? standard : undefined) ??
    describedType(linker, linked) ??
    (isCode ? undefined : streamType(linker, name)) ??
    (isCode ? returning(unknown) : unknown);

  const address = module.loaded(symbol.address);
  if (symbol.kind === 'function')
    return functionAt(types, type, symbol.isOdd ? address | 1n : address);
  if (symbol.kind === 'indirect') {
    const pointer = types.pointerTo(type);
    const callee = constant(types.pointerTo(returning(pointer)), address);
    return { op: 'deref', type, pointer: { op: 'call', type: pointer, callee, arguments: [] } };
  }
  const offset = BigInt(symbol.address);
  const where =
    symbol.kind === 'data'
      ? Where.simple(module.binary, ['addr', module.binary.exact(symbol.address)])
      : Where.simple(module.binary, ['const', offset], ['form_tls_address']);
  return { op: 'variable', type, where };
}
