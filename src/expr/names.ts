// What the expression server asks the debugger about the names in an expression.

import type { PsArray } from '../ps/objects.ts';
import type { CTypes } from '../symbols/table/c-types.ts';
import type { CType } from '../symbols/table/type.ts';
import type { SyntaxOf } from './syntax.ts';
import type { Typed } from './tree.ts';

export type Meaning = Typed | { op: 'type'; type: CType };

export interface Names {
  readonly types: CTypes;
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
}
