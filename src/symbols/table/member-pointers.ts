// The types of C++'s pointers to members, laid out as the Itanium C++ ABI has them (§2.3).

import { Dict, type Entries, executableName, PsArray, procedure } from '../../ps/objects.ts';
import type { CTypes } from './c-types.ts';
import { CXX } from './languages.ts';
import type { CType } from './type.ts';
import { integerEntries, recordEntries } from './type-entries.ts';

/** One to data is an offset. One to a function is its address, or its place in the virtual table,
 * and then what to add to `this`. */
export function memberPointerEntries(types: CTypes, owner: CType, target: CType): Entries {
  const { wordSize } = types.machine;
  const common = { memberof: owner.dict, type: target.dict, printers: CXX.printers };
  if (!target.is('function')) {
    const printer = procedure(executableName('cxx.DATAMEMBER'));
    return { ...integerEntries('', wordSize, true), ...common, name: undefined, printer };
  }
  const field = (name: string, index: number): Dict =>
    new Dict({ name, offset: BigInt(index * wordSize), type: types.differenceType.dict });
  return {
    ...recordEntries('struct', undefined, 2 * wordSize),
    ...common,
    fields: new PsArray(['__pfn', '__delta'].map(field)),
    printer: procedure(executableName('cxx.METHODPOINTER')),
  };
}
