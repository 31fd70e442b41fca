// Where a language's compiler means more by an entry than C's would.

import type { Entries } from '../../ps/objects.ts';
import type { Die } from '../dwarf/die.ts';
import { RUST, type SourceLanguage } from '../table/languages.ts';
import { sourceLanguage } from './producer.ts';
import { rustFunctionEntries, rustTypeEntries } from './rust.ts';

interface Dialect {
  /** A type's entries, given those that it would have in C. */
  type(die: Die, plain: Entries): Entries;
  /** Those of a function's entries that differ. */
  function(die: Die): Entries;
}

const PLAIN: Dialect = { type: (_die, plain) => plain, function: () => ({}) };

const DIALECTS = new Map<SourceLanguage, Dialect>([
  [RUST, { type: rustTypeEntries, function: rustFunctionEntries }],
]);

export const dialectOf = (die: Die): Dialect => DIALECTS.get(sourceLanguage(die)) ?? PLAIN;
