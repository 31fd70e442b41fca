// What the expression server needs to know of a language: how its expressions are read and typed,
// and what its names mean. Whatever the language, the result is the one typed tree.

import type { CType } from '../symbols/table/type.ts';
import type { Names } from './names.ts';
import type { Typed } from './tree.ts';

export interface NamedType {
  type: CType;
  /** The text named the type, and was no expression. */
  isTypeName: boolean;
}

export interface Language {
  /** `wanted` is the type that the value is for, as a hint; it is not converted to that. */
  expression(text: string, names: Names, wanted?: CType): Typed;
  /** With the value converted as an assignment would convert it. */
  converted(text: string, names: Names, type: CType): Typed;
  /** Makes an object at an address from the value, in a language that has constructors. */
  constructed?(text: string, names: Names, type: CType, address: bigint): Typed;
  /** An integer that is 1 or 0. */
  condition(text: string, names: Names): Typed;
  /** For completion: the names that are shorter here than the symbol table has them. */
  namesInScope?(names: Names): string[];
  type(text: string, names: Names): NamedType;
  /** One of its own types written out in full, if that is not done as C would. */
  definition?(type: CType): string;
  /** Likewise, one of its functions. `parameters` has the text of each. */
  signature?(name: string, type: CType, parameters: string[]): string;
}
