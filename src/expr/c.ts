// C's expressions, and those of any language that extends its parser and its typer.

import { CType } from '../symbols/table/type.ts';
import type { Language } from './language.ts';
import type { Names } from './names.ts';
import { Parser } from './parser.ts';
import { Typer } from './typer.ts';

export function languageLikeC(
  parser: (text: string, names: Names) => Parser,
  typer: (names: Names) => Typer,
): Language {
  const expression: Language['expression'] = (text, names, wanted) =>
    typer(names).whole(parser(text, names).wholeExpression(), wanted);
  return {
    expression,
    converted: (text, names, type) =>
      typer(names).operators.conversions.assignable(expression(text, names, type), type),
    condition: (text, names) => typer(names).test(parser(text, names).wholeExpression()),
    constructed: (text, names, type, address) =>
      typer(names).constructed(parser(text, names).wholeExpression(), type, address),
    type(text, names) {
      const name = parser(text, names).wholeTypeOrExpression();
      return { type: typer(names).type(name), isTypeName: name.base instanceof CType };
    },
  };
}

export const C = languageLikeC(
  (text, names) => new Parser(text, names),
  (names) => new Typer(names),
);
