// C++'s expressions: C's parser and typer, extended.

import { languageLikeC } from '../../expr/c.ts';
import { CxxParser } from './parser.ts';
import { CxxTyper } from './typer.ts';

export const CXX = languageLikeC(
  (text, names) => new CxxParser(text, names),
  (names) => new CxxTyper(names),
);
