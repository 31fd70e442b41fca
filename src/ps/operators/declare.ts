// Declaring an operator by the types of its operands, as the language's manual does.

import type { Interpreter } from '../interpreter.ts';
import { Dict, Name, Operator, PsArray, PsError, Source, type Value } from '../objects.ts';

/** Gives the operand as the operator wants it, or undefined if it has the wrong type. */
export type Operand<T> = (value: Value) => T | undefined;

export const instance =
  <T>(type: abstract new (...args: never[]) => T): Operand<T> =>
  (value) =>
    value instanceof type ? value : undefined;

export const any: Operand<Value> = (value) => value;
export const int: Operand<bigint> = (value) => (typeof value === 'bigint' ? value : undefined);
export const small: Operand<number> = (value) =>
  typeof value === 'bigint' ? Number(value) : undefined;
export const real: Operand<number> = (value) => (typeof value === 'number' ? value : small(value));
export const num: Operand<bigint | number> = (value) => int(value) ?? real(value);
export const bool: Operand<boolean> = (value) => (typeof value === 'boolean' ? value : undefined);
export const string: Operand<string> = (value) => {
  if (typeof value === 'string') return value;
  return value instanceof Source ? value.text : undefined;
};
export const text: Operand<string> = (value) =>
  value instanceof Name ? value.text : string(value);
export const array = instance(PsArray);
export const dict = instance(Dict);
export const proc: Operand<PsArray> = (value) =>
  value instanceof PsArray && value.executable ? value : undefined;

/** One result, several, or none. */
type Results = Value | Value[] | undefined;

export interface Declaration {
  name: string;
  operands: Operand<unknown>[];
  body: (...args: never[]) => unknown;
}

/** The body gets the operands, then the interpreter. One name may be declared several times. */
export function op<A extends unknown[]>(
  name: string,
  operands: { [K in keyof A]: Operand<A[K]> },
  body: NoInfer<(...args: [...A, Interpreter]) => Results | Promise<Results>>,
): Declaration {
  return { name, operands, body };
}

/** An operator that is run for its effect alone. */
export function action<A extends unknown[]>(
  name: string,
  operands: { [K in keyof A]: Operand<A[K]> },
  body: NoInfer<(...args: [...A, Interpreter]) => unknown>,
): Declaration {
  const discard = (...args: [...A, Interpreter]): Promise<undefined> | undefined => {
    const result = body(...args);
    return result instanceof Promise ? result.then(() => undefined) : undefined;
  };
  return { name, operands, body: discard };
}

export function fail(errorName: string): never {
  throw new PsError(errorName);
}

/** Checks that `value` lies from 0 to `most`. */
export const within = (value: number, most: number): number =>
  value >= 0 && value <= most ? value : fail('rangecheck');

function match(stack: Value[], operands: Operand<unknown>[]): unknown[] | undefined {
  const base = stack.length - operands.length;
  if (base < 0) return undefined;
  const args: unknown[] = [];
  for (let i = 0; i < operands.length; i++) {
    const arg = operands[i]?.(stack[base + i] as Value);
    if (arg === undefined) return undefined;
    args.push(arg);
  }
  return args;
}

function push(stack: Value[], results: Results): undefined {
  if (Array.isArray(results)) for (const result of results) stack.push(result);
  else if (results !== undefined) stack.push(results);
  return undefined;
}

/** An operator that fails, or must wait for memory, leaves its operands where they were. */
function apply(ps: Interpreter, cases: Declaration[]): Promise<void> | undefined {
  const stack = ps.operands;
  for (const { operands, body } of cases) {
    const args = match(stack, operands);
    if (!args) continue;
    const taken = stack.splice(stack.length - args.length);
    args.push(ps);
    try {
      const results = body(...(args as never[])) as Results | Promise<Results>;
      if (results instanceof Promise) return results.then((late) => push(stack, late));
      return push(stack, results);
    } catch (thrown) {
      stack.push(...taken);
      throw thrown;
    }
  }
  const tooFew = cases.every(({ operands }) => operands.length > stack.length);
  return fail(tooFew ? 'stackunderflow' : 'typecheck');
}

export function defineOperators(target: Dict, declarations: Declaration[]): void {
  const byName = new Map<string, Declaration[]>();
  for (const each of declarations) byName.set(each.name, [...(byName.get(each.name) ?? []), each]);
  for (const [name, cases] of byName)
    target.put(name, new Operator(name, (ps) => apply(ps, cases)));
}
