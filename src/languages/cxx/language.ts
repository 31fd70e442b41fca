// C++'s expressions: C's parser and typer, extended.

import { languageLikeC } from '../../expr/c.ts';
import type { Language } from '../../expr/language.ts';
import { CallingTyper } from './calls.ts';
import { namesInScope } from './completion.ts';
import { CxxParser } from './parser.ts';

export const CXX: Language = {
  ...languageLikeC(
    (text, names) => new CxxParser(text, names),
    (names) => new CallingTyper(names),
  ),
  namesInScope,
};
