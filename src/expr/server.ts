// The expression server (the thesis's Chapter 5): C text in, a type and PostScript out.

import type { PsArray } from '../ps/objects.ts';
import { CType } from '../symbols/table/type.ts';
import { emitLocation, emitValue } from './emit.ts';
import type { Names } from './names.ts';
import { Parser } from './parser.ts';
import type { Typed } from './tree.ts';
import { Typer } from './typer.ts';

export interface Compiled {
  tree: Typed;
  type: CType;
  code: PsArray;
}

/** Its code takes a memory and leaves the result's location. `wanted` is as for `Typer.typed`. */
export function compileExpression(text: string, names: Names, wanted?: CType): Compiled {
  const tree = new Typer(names).typed(new Parser(text, names).wholeExpression(), wanted);
  return { tree, type: tree.type, code: emitLocation(tree) };
}

/** The same, with the value converted to a type as an assignment would convert it. */
export function compileAs(text: string, names: Names, type: CType): Compiled {
  const typer = new Typer(names);
  const given = typer.typed(new Parser(text, names).wholeExpression(), type);
  const tree = typer.operators.conversions.assignable(given, type);
  return { tree, type: tree.type, code: emitLocation(tree) };
}

/** Its code takes a memory and leaves 1 or 0. */
export function compileCondition(text: string, names: Names): Compiled {
  const typer = new Typer(names);
  const tree = typer.operators.truth(typer.typed(new Parser(text, names).wholeExpression()));
  return { tree, type: tree.type, code: emitValue(tree) };
}

/** The type that the text names, or the type of the expression that it is. */
export function compileType(text: string, names: Names): { type: CType; isTypeName: boolean } {
  const name = new Parser(text, names).wholeTypeOrExpression();
  return { type: new Typer(names).type(name), isTypeName: name.base instanceof CType };
}
