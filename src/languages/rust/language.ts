// Rust's expressions. Text that is not Rust is tried as C, so that `(char *)$rdi`, calls of C's
// functions and the scripts that people already have work in a Rust frame too.

import { attempt, LdbError } from '../../base/errors.ts';
import { C } from '../../expr/c.ts';
import type { Language } from '../../expr/language.ts';
import type { Names } from '../../expr/names.ts';
import { Parser } from '../../expr/parser.ts';
import type { Typed } from '../../expr/tree.ts';
import { peeled } from './access.ts';
import { rustDefinition } from './definition.ts';
import { RustParser } from './parser.ts';
import { Tools } from './tools.ts';
import { CallOfC, RustTyper } from './typer.ts';

/** Undefined if it is to be read as C. If it is neither, Rust's complaint is the one that
 * counts. */
function rustExpression(text: string, tools: Tools): Typed | undefined {
  const parse = () => new RustParser(text).wholeExpression();
  const syntax = attempt(parse);
  if (!syntax && attempt(() => new Parser(text, tools.names).wholeTypeOrExpression()))
    return undefined;
  try {
    return new RustTyper(tools).typed(syntax ?? parse());
  } catch (error) {
    if (error instanceof CallOfC) return undefined;
    throw error;
  }
}

const typeNamed = (text: string, names: Names) =>
  new RustTyper(new Tools(names)).type(new RustParser(text).wholeType());

export const RUST: Language = {
  expression: (text, names, wanted) =>
    rustExpression(text, new Tools(names)) ?? C.expression(text, names, wanted),

  converted(text, names, type) {
    const tools = new Tools(names);
    const node = rustExpression(text, tools);
    return node ? tools.arithmetic.assignable(node, type) : C.converted(text, names, type);
  },

  condition(text, names) {
    const tools = new Tools(names);
    const node = rustExpression(text, tools);
    return node ? tools.operators.truth(peeled(tools, node)) : C.condition(text, names);
  },

  type(text, names) {
    const named = attempt(() => typeNamed(text, names));
    if (named) return { type: named, isTypeName: true };
    try {
      const node = rustExpression(text, new Tools(names));
      return node ? { type: node.type, isTypeName: false } : C.type(text, names);
    } catch (error) {
      // `Vec<i8>` is no expression, but the trouble is that the program has no such type.
      const isType = error instanceof LdbError && /^[\w:]+<.*>$/.test(text);
      if (isType) typeNamed(text, names);
      throw error;
    }
  },

  definition: rustDefinition,

  signature(name, { target }, parameters) {
    const result = target.is('void') ? '' : ` -> ${target}`;
    return `fn ${name}(${parameters.join(', ')})${result}`;
  },
};
