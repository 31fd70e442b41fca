// Which functions a name in a location stands for. It may be any tail of a qualified name, may
// leave out template arguments, and may end with a list of parameters to choose among overloads.

import type { Binary } from './binary.ts';
import type { LinkerSymbol } from './elf/symbols.ts';
import { demangle, isMangled, splitSignature } from './table/demangle.ts';
import {
  canonical,
  components,
  endsWithName,
  isSpelling,
  outerPlaces,
  simpleName,
} from './table/qualified-names.ts';
import type { Scope } from './table/scope.ts';
import { type CType, declare } from './table/type.ts';

const COMPONENT =
  /^(~?[\p{ID_Start}_$][\p{ID_Continue}$.]*(\s*<.*>)?|operator\b.+|\(anonymous namespace\)|\{.*\}|<.*>)$/u;

export function isFunctionName(text: string): boolean {
  const parts = components(splitSignature(text).name.replace(/^::/, ''));
  return parts.every((part) => COMPONENT.test(part));
}

/** The simple name by which units list a function. */
export const listedName = (wanted: string): string =>
  simpleName(splitSignature(wanted).name).replace(/^operator\s+(?=\W)/, 'operator');

interface Parameters {
  /** The spellings of each. */
  types: string[][];
  isConst: boolean;
}

/** From text such as `(int, char *) const`. */
function parametersIn(text: string): Parameters {
  const close = text.lastIndexOf(')');
  const list = text.slice(1, close).trim();
  const cuts = [...outerPlaces(list)].filter((at) => list[at] === ',');
  const all = [-1, ...cuts].map((cut, i) => [list.slice(cut + 1, cuts[i])]);
  const isEmpty = list === '' || list === 'void';
  return { types: isEmpty ? [] : all, isConst: text.includes('const', close) };
}

function parametersOf(type: CType): Parameters {
  const spellings = (each: CType): string[] => [
    String(each),
    declare(each, '', undefined, 0, true),
  ];
  const [self] = type.isMethod ? type.parameters : [];
  const types = type.parameters.slice(self ? 1 : 0).map(spellings);
  const isConst = self?.target.qualifier === 'const';
  return { types: type.isVariadic ? [...types, ['...']] : types, isConst };
}

/** A parameter's own `const` does not count, and the scopes of its type may be left out. */
function isSameType(actual: string, wanted: string): boolean {
  const plain = (text: string): string => canonical(text).replace(/ ?\bconst$/, '');
  const unscoped = (text: string): string => text.replace(/(\w+|\(anonymous namespace\))::/g, '');
  return [plain(actual), unscoped(plain(actual))].some((each) => isSpelling(each, plain(wanted)));
}

/** Without `const` after it, a list fits both forms of a method. */
function fits(actual: Parameters, list: string): boolean {
  const { types, isConst } = parametersIn(list);
  const isAlike = ([wanted = '']: string[], i: number): boolean =>
    !!actual.types[i]?.some((each) => isSameType(each, wanted));
  return (
    types.length === actual.types.length && types.every(isAlike) && (actual.isConst || !isConst)
  );
}

/** Of a procedure, or of an inlined copy. */
export function isCalled(body: Scope, wanted: string): boolean {
  const { name, parameters } = splitSignature(wanted);
  const names = [body.name, body.shortName, ...body.aliases];
  if (!names.some((each) => endsWithName(each, name))) return false;
  return !parameters || fits(parametersOf(body.type), parameters);
}

/** Tables, thunks and guard variables, and the rarely run parts that gcc splits off. */
const NO_FUNCTION = /^_Z[TG]|\.cold/;

/** The linker's functions that have the name, or have it once they are demangled. */
export function symbolsCalled(binary: Binary, wanted: string): LinkerSymbol[] {
  const { name, parameters } = splitSignature(wanted);
  const simple = listedName(wanted).replace(/^~/, '');
  // A mangled name has each identifier after its length, but has codes for the operators.
  const clue = /^operator\b/.test(simple) ? '_Z' : `${Buffer.byteLength(simple)}${simple}`;
  const isMeant = (symbol: string): boolean => {
    if (!isMangled(symbol) || NO_FUNCTION.test(symbol)) return false;
    const actual = splitSignature(demangle(symbol));
    const names = [actual.name, actual.name.replace(/::__(cxx11|1)::/, '::')];
    const isNamed = names.some((each) => endsWithName(each, name));
    return isNamed && (!parameters || fits(parametersIn(actual.parameters ?? '()'), parameters));
  };
  return binary.searched(`functions called ${wanted}`, () => {
    const plain = parameters ? [] : binary.symbolsNamed(name.replace(/^::/, ''));
    const mangled = binary.symbolsContaining(clue).filter((symbol) => isMeant(symbol.name));
    const all = [...plain, ...mangled].filter(
      ({ kind }) => kind === 'function' || kind === 'indirect',
    );
    return [...new Map(all.map((symbol) => [symbol.address, symbol])).values()];
  });
}
