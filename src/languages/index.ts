// The languages that expressions can be written in, by the names that units give them.

import { C } from '../expr/c.ts';
import type { Language } from '../expr/language.ts';
import { CXX } from './cxx/language.ts';
import { RUST } from './rust/language.ts';
import { rustOperators } from './rust/operators.ts';

const LANGUAGES = new Map<string | undefined, Language>([
  ['c++', CXX],
  ['rust', RUST],
]);

/** Any other is read as C. */
export const languageNamed = (name: string | undefined): Language => LANGUAGES.get(name) ?? C;

/** The PostScript operators that languages' printers and expressions need. */
export const languageOperators = rustOperators;
