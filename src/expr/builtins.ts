// GDB's convenience functions, such as `$_streq`. The debugger computes them itself, so they call
// nothing in the program, and work in a core.

import { LdbError } from '../base/errors.ts';
import { plural } from '../base/text.ts';
import { Missing } from '../memory/location.ts';
import type { Typing } from './initializers.ts';
import type { Names } from './names.ts';
import type { Syntax } from './syntax.ts';
import { constant, type Typed } from './tree.ts';

/** Where a `$` variable lies that has a type, but no value just now. */
export const NO_VALUE = new Missing('unavailable');

/** A `text` is a pointer or an array, read up to its first zero; `bytes`, one that is read
 * whole. */
type Parameter = 'text' | 'bytes' | 'count';

/** Each is computed by the PostScript operator of its name. */
const BUILTINS = new Map<string, Parameter[]>([
  ['$_strlen', ['text']],
  ['$_streq', ['text', 'text']],
  ['$_regex', ['text', 'text']],
  ['$_memeq', ['bytes', 'bytes', 'count']],
]);

export const isBuiltin = (name: string): boolean =>
  name === '$_isvoid' || name === '$_child' || BUILTINS.has(name);

function isVoid(typing: Typing, names: Names, syntax: Syntax): boolean {
  const node = syntax.kind === 'dollar' ? names.dollar(syntax.text) : typing.typed(syntax);
  return !node || node.type.is('void') || (node.op === 'located' && node.location === NO_VALUE);
}

/** A pointer gives the array of unknown length that it points to. */
function argumentFor({ operators, types }: Typing, parameter: Parameter, given: Typed): Typed {
  const node = (parameter === 'text' && operators.containers.method(given, 'c_str')) || given;
  const { type } = node;
  if (parameter === 'count') return operators.conversions.assignable(node, types.sizeType);
  const isSequence = type.is('pointer', 'array') && type.stride === undefined;
  const holdsText = type.target.is('integer') && [1, 2, 4].includes(type.target.size ?? 0);
  if (parameter === 'text' && !(isSequence && holdsText))
    throw new LdbError(`${type} is not a string; cast it to char *`);
  if (!isSequence) throw new LdbError(`${type} is not a pointer or an array`);
  if (type.is('array')) return node;
  return { op: 'deref', type: types.arrayOf(type.target, undefined), pointer: node };
}

function child(typing: Typing, given: Syntax[]): Typed {
  const [whole, index] = given;
  if (!whole || !index || given.length > 2)
    throw new LdbError(`$_child takes 2 arguments, not ${given.length}`);
  const { containers } = typing.operators;
  return containers.childAt(typing.typed(whole), typing.typed(index), () => typing.integer(index));
}

export function callBuiltin(typing: Typing, names: Names, name: string, given: Syntax[]): Typed {
  if (name === '$_child') return child(typing, given);
  const { int } = typing.types;
  const parameters = BUILTINS.get(name);
  const count = parameters?.length ?? 1;
  const [first] = given;
  if (!first || given.length !== count)
    throw new LdbError(`${name} takes ${plural(count, 'argument')}, not ${given.length}`);
  if (!parameters) return constant(int, isVoid(typing, names, first) ? 1n : 0n);
  const operands = given.map((syntax, i) =>
    argumentFor(typing, parameters[i] ?? 'count', typing.typed(syntax)),
  );
  return { op: 'builtin', type: int, name, operands };
}
