// Fields and patterns, after the thesis's Appendix B: a field names some bits of an instruction,
// a pattern constrains fields, and the first pattern that matches says what the instruction does.

import { lazy } from '../base/lazy.ts';
import type { Effects, Transfer } from './instruction.ts';

export interface Field {
  width: number;
  of(word: number): number;
}

export function bits(low: number, high = low): Field {
  const width = high - low + 1;
  return { width, of: (word) => (word >>> low) & (2 ** width - 1) };
}

/** Low bits that are not stored, as of an offset that counts words. */
export const zeros = (width: number): Field => ({ width, of: () => 0 });

/** The most significant part first. */
export const joined = (...parts: Field[]): Field => ({
  width: parts.reduce((total, { width }) => total + width, 0),
  of: (word) => parts.reduce((value, part) => value * 2 ** part.width + part.of(word), 0),
});

export function signed(...parts: Field[]): Field {
  const { width, of } = joined(...parts);
  return { width, of: (word) => (of(word) >= 2 ** (width - 1) ? of(word) - 2 ** width : of(word)) };
}

/** Each field named must have the value, or one of the values, given. */
export type Pattern<Name extends string> = Partial<Record<Name, number | number[]>>;

export type Rule<Name extends string, Result> = [
  Pattern<Name>,
  (
    fields: Record<Name, number>,
    effects: Effects,
    address: bigint,
  ) => Result | Exclude<Transfer, object>,
];

/** Makes a decoder of one word from a machine's fields and rules. */
export function matcher<Name extends string, Result = Exclude<Transfer, void>>(
  fields: Record<Name, Field>,
  rules: Rule<NoInfer<Name>, NoInfer<Result>>[],
) {
  let current = 0;
  const view = {} as Record<Name, number>;
  for (const [name, field] of Object.entries<Field>(fields))
    Object.defineProperty(view, name, { get: () => field.of(current) });
  const compiled = lazy(() =>
    rules.map(([pattern, action]) => ({
      tests: Object.entries(pattern).map(([name, values]) => ({
        field: fields[name as Name],
        values: [values].flat(),
      })),
      action,
    })),
  );
  return (word: number, address: bigint, effects: Effects): Result | undefined => {
    const rule = compiled().find(({ tests }) =>
      tests.every(({ field, values }) => values.includes(field.of(word))),
    );
    current = word;
    return rule?.action(view, effects, address) ?? undefined;
  };
}
