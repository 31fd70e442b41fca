// The expression server (the thesis's Chapter 5): source text in, a type and PostScript out.

import { LdbError } from '../base/errors.ts';
import type { PsArray } from '../ps/objects.ts';
import type { CType } from '../symbols/table/type.ts';
import { emitLocation, emitValue } from './emit.ts';
import type { Language, NamedType } from './language.ts';
import type { Names } from './names.ts';
import type { Typed } from './tree.ts';

export interface Compiled {
  tree: Typed;
  type: CType;
  code: PsArray;
}

/** The names at a place in the program, with the language that is spoken there. */
export type Context = Names & { readonly language: Language };

const located = (tree: Typed): Compiled => ({ tree, type: tree.type, code: emitLocation(tree) });

/** Its code takes a memory and leaves the result's location. `wanted` is as for `Typer.typed`. */
export const compileExpression = (text: string, names: Context, wanted?: CType): Compiled =>
  located(names.language.expression(text, names, wanted));

/** The same, with the value converted to a type as an assignment would convert it. */
export const compileAs = (text: string, names: Context, type: CType): Compiled =>
  located(names.language.converted(text, names, type));

/** Its code makes an object at an address, for a type that cannot be copied as bytes. */
export function compileConstruction(
  text: string,
  names: Context,
  type: CType,
  at: bigint,
): Compiled {
  const tree = names.language.constructed?.(text, names, type, at);
  if (!tree) throw new LdbError(`an expression in this language cannot make a ${type}`);
  return located(tree);
}

/** Its code takes a memory and leaves 1 or 0. */
export function compileCondition(text: string, names: Context): Compiled {
  const tree = names.language.condition(text, names);
  return { tree, type: tree.type, code: emitValue(tree) };
}

/** The type that the text names, or the type of the expression that it is. */
export const compileType = (text: string, names: Context): NamedType =>
  names.language.type(text, names);
