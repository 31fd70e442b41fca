// Member functions of the standard library's classes that a compiler only declares, because the
// library's own files define them. The library's binary interface fixes what is said here.

import { Dict, type Entries } from '../../ps/objects.ts';
import type { CTypes } from '../../symbols/table/c-types.ts';
import { Method } from '../../symbols/table/class.ts';
import type { CType } from '../../symbols/table/type.ts';
import { functionEntries, lazyType, qualifiedEntries } from '../../symbols/table/type-entries.ts';
import { WHAT_SLOT } from './thrown.ts';

/** How the symbols of std::string's members begin, in libstdc++ and in libc++. */
const GNU = '_ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE';
const LLVM = '_ZNSt3__112basic_stringIcNS_11char_traitsIcEENS_9allocatorIcEEE';

/** Each of these begins with a std::exception. */
const EXCEPTION = /^std::(\w+::)*(exception|\w+_error|bad_\w+|out_of_range|invalid_argument)$/;

const readOnly = (type: CType): CType => lazyType(() => qualifiedEntries('const', type));

/** `parameters` begin with `this`. */
function method(entries: Entries, result: CType, parameters: CType[]): Method {
  const type = lazyType(() => ({
    ...functionEntries({ result, parameters, variadic: false, prototyped: true }),
    method: true,
    artificial: 1n,
  }));
  return new Method(new Dict({ ...entries, type: type.dict }));
}

const textType = (types: CTypes): CType => types.pointerTo(readOnly(types.named('char')));

/** Enough to pass one to a function. */
function ofString(types: CTypes, type: CType, isGnu: boolean): Method[] {
  const special = (name: string, ending: string, ...declared: CType[]): Method => {
    const entries = { name, linkername: (isGnu ? GNU : LLVM) + ending };
    return method(entries, types.named('void'), [types.pointerTo(type), ...declared]);
  };
  const source = types.referenceTo(readOnly(type), '&');
  const empty = lazyType(() => ({ kind: 'struct', template: 'std::allocator', size: 1n }));
  const allocator = types.referenceTo(empty, '&');
  return [
    special('basic_string', isGnu ? 'C1ERKS4_' : 'C1ERKS5_', source),
    special('~basic_string', 'D1Ev'),
    ...(isGnu ? [special('basic_string', 'C1EPKcRKS3_', textType(types), allocator)] : []),
  ];
}

/** clang gives no symbols for a string's constructors even where it defines the class. */
export function declaredMethods(types: CTypes, type: CType): Method[] {
  const name = type.bare.name ?? '';
  const abi = /^std::(__cxx11|__1)::basic_string<char,/.exec(name)?.[1];
  if (abi) return ofString(types, type, abi === '__cxx11');
  if (!EXCEPTION.test(name) || type.isDefined) return [];
  const what = { name: 'what', virtual: true, slot: BigInt(WHAT_SLOT) };
  return [method(what, textType(types), [types.pointerTo(readOnly(type))])];
}
