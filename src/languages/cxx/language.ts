// C++'s expressions: C's parser and typer, extended.

import { languageLikeC } from '../../expr/c.ts';
import { Parser } from '../../expr/parser.ts';
import { CxxTyper } from './typer.ts';

export const CXX = languageLikeC(
  (text, names) => new Parser(text, names),
  (names) => new CxxTyper(names),
);
