// C++'s expressions: C's parser and typer, extended.

import { languageLikeC } from '../../expr/c.ts';
import { CallingTyper } from './calls.ts';
import { CxxParser } from './parser.ts';

export const CXX = languageLikeC(
  (text, names) => new CxxParser(text, names),
  (names) => new CallingTyper(names),
);
