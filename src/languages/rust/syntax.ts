// The tree of a Rust expression.

export type RustType = { column: number } & (
  | { kind: 'named'; path: string }
  /** `prefix` is `&`, `&mut `, `*const ` or `*mut `. */
  | { kind: 'pointer'; prefix: string; target: RustType }
  | { kind: 'array'; element: RustType; count: RustSyntax }
);

export type RustSyntax = { column: number } & (
  | { kind: 'number' | 'character' | 'string' | 'dollar'; text: string }
  | { kind: 'path'; path: string }
  | { kind: 'unary'; operator: string; operand: RustSyntax }
  | { kind: 'binary'; operator: string; left: RustSyntax; right: RustSyntax }
  /** `operator` is that of a compound assignment, or empty. */
  | { kind: 'assign'; operator: string; left: RustSyntax; right: RustSyntax }
  | { kind: 'cast'; operand: RustSyntax; type: RustType }
  | { kind: 'field'; base: RustSyntax; name: string }
  | { kind: 'method'; base: RustSyntax; name: string; arguments: RustSyntax[] }
  | { kind: 'index'; base: RustSyntax; index: RustSyntax }
  | { kind: 'slice'; base: RustSyntax; from?: RustSyntax; to?: RustSyntax; isInclusive: boolean }
  | { kind: 'call'; callee: RustSyntax; arguments: RustSyntax[] }
  | { kind: 'tuple'; items: RustSyntax[] }
);

export type RustSyntaxOf<K extends RustSyntax['kind']> = RustSyntax & { kind: K };

/** As in the Rust Reference, "Expression precedence". `as` binds tighter than all of these. */
export const PRECEDENCE = new Map(
  ['||', '&&', '== != < > <= >=', '|', '^', '&', '<< >>', '+ -', '* / %'].flatMap((level, i) =>
    level.split(' ').map((operator): [string, number] => [operator, i + 1]),
  ),
);

export const COMPARISONS = ['==', '!=', '<', '>', '<=', '>='];
