// What the expression server asks the debugger about the names in an expression.

import type { PsArray, Value } from '../ps/objects.ts';
import type { Found } from '../symbols/linker.ts';
import type { CTypes } from '../symbols/table/c-types.ts';
import type { Scope } from '../symbols/table/scope.ts';
import type { CType } from '../symbols/table/type.ts';
import type { Unit } from '../symbols/table/unit.ts';
import type { SyntaxOf } from './syntax.ts';
import type { Typed } from './tree.ts';

export type Meaning = Typed | { op: 'type'; type: CType };

/** What the symbol table declares, for a language whose rules for finding a name are its own. */
export interface Declarations {
  /** The function that the place is in, or the inlined copy of one. */
  readonly enclosing: Scope | undefined;
  /** Its blocks around the place, the innermost first. */
  readonly blocks: Scope[];
  readonly unit: Unit | undefined;
  /** A variable, constant or typedef of those blocks. */
  local(name: string): Meaning | undefined;
  /** What C's rules give a whole name, outside any function. */
  global(name: string): Meaning | undefined;
  /** All that have a name's last component, in any scope: first those of the place's own unit,
   * then those of the user's other units, and last those of the system's libraries. */
  named(name: string): Iterable<Found>[];
  /** It throws if the thing has no address and needs one. */
  meaningOf(found: Found): Meaning;
  /** The class that the object has now, given code for its address; and how far into that it is. */
  wholeOf(address: PsArray, type: CType): { type: CType; offset: bigint } | undefined;
  /** What the linker has under a name, such as a mangled one, given the type that is declared. */
  linked(linkerName: string, type: CType): Typed | undefined;
}

export interface Names {
  readonly types: CTypes;
  readonly declarations?: Declarations;
  /** By C's rules, under which a qualified name must be whole. */
  lookup(name: string): Meaning | undefined;
  /** For `FILE::name` and `function::name`; it throws if there is none. */
  lookupWithin(within: NonNullable<SyntaxOf<'name'>['within']>, name: string): Meaning;
  /** By a name such as `struct list`. */
  tag(name: string): CType | undefined;
  /** A register, a value from the history or a variable of the user's, by its name with the `$`. */
  dollar(name: string): Typed | undefined;
  /** A macro's definition, as it stands after #define. */
  macro(name: string): string | undefined;
  isFile(name: string): boolean;
  /** Names that could have been meant, the nearest scope's first. */
  candidates(kind: 'symbols' | 'tags'): Iterable<string>;
  /** Runs code for an integer that is needed at once, such as the length of an array. */
  integerNow(code: PsArray): bigint;
  /** Runs code that asks a printer about a type. It is given the memory, and leaves its answer. */
  askPrinters?(code: PsArray): Value | undefined;
}
