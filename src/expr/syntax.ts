// The parser's tree, and C's operators.

import type { CType } from '../symbols/table/type.ts';
import type { Token } from './lexer.ts';

export interface TypeName {
  /** An expression is the operand of `typeof`. */
  base: CType | Syntax;
  /** Applied to the base in order. */
  steps: TypeStep[];
}

export type TypeStep =
  | { kind: 'pointer' }
  | { kind: 'reference'; mark: '&' | '&&' }
  | { kind: 'qualifier'; name: string }
  | { kind: 'array'; count: Syntax | undefined }
  /** `amount` is in bytes for vector_size, and in elements for ext_vector_type. */
  | { kind: 'vector'; amount: Syntax; isBytes: boolean }
  | { kind: 'function'; parameters: TypeName[]; variadic: boolean; prototyped: boolean };

/** A member's name, or an index. */
export type Designator = string | Syntax;

export interface Initializer {
  designators: Designator[];
  value: Syntax;
}

export type Syntax = { column: number } & (
  | { kind: 'number' | 'character' | 'dollar'; text: string }
  | { kind: 'string'; parts: Token[] }
  | { kind: 'name'; name: string; within?: { kind: 'file' | 'function'; name: string } }
  | { kind: 'unary' | 'postfix'; operator: string; operand: Syntax }
  | { kind: 'binary' | 'assign'; operator: string; left: Syntax; right: Syntax }
  | { kind: 'conditional'; test: Syntax; yes: Syntax; no: Syntax }
  | { kind: 'member'; base: Syntax; name: string; isArrow?: boolean }
  | { kind: 'index'; base: Syntax; index: Syntax }
  | { kind: 'call'; callee: Syntax; arguments: Syntax[] }
  /** `manner` is a keyword such as C++'s `static_cast`. */
  | { kind: 'cast'; type: TypeName; operand: Syntax; manner?: string }
  | { kind: 'measure'; operator: 'sizeof' | 'alignof'; type: TypeName }
  | { kind: 'braces'; items: Initializer[] }
  | { kind: 'generic'; control: Syntax; choices: { type: TypeName | undefined; value: Syntax }[] }
);

export type SyntaxOf<K extends Syntax['kind']> = Syntax & { kind: K };

export interface BinaryOperator {
  precedence: number;
  /** What its operands must be, and so how they are converted. */
  family: 'arithmetic' | 'integer' | 'shift' | 'comparison' | 'logical' | 'repeat';
  /** The PostScript for integers. */
  integer?: string;
  /** The suffix of the operators for reals and complex numbers; for a comparison, the outcomes of
   * Float.Compare that satisfy it. */
  real?: string | bigint[];
}

export const BINARY_OPERATORS: Record<string, BinaryOperator> = {
  '||': { precedence: 1, family: 'logical' },
  '&&': { precedence: 2, family: 'logical' },
  '|': { precedence: 3, family: 'integer', integer: 'or' },
  '^': { precedence: 4, family: 'integer', integer: 'xor' },
  '&': { precedence: 5, family: 'integer', integer: 'and' },
  '==': { precedence: 6, family: 'comparison', integer: 'eq', real: [0n] },
  '!=': { precedence: 6, family: 'comparison', integer: 'ne', real: [-1n, 1n, 2n] },
  '<': { precedence: 7, family: 'comparison', integer: 'lt', real: [-1n] },
  '>': { precedence: 7, family: 'comparison', integer: 'gt', real: [1n] },
  '<=': { precedence: 7, family: 'comparison', integer: 'le', real: [-1n, 0n] },
  '>=': { precedence: 7, family: 'comparison', integer: 'ge', real: [0n, 1n] },
  '<<': { precedence: 8, family: 'shift', integer: 'bitshift' },
  '>>': { precedence: 8, family: 'shift', integer: 'neg bitshift' },
  '@': { precedence: 9, family: 'repeat' },
  '+': { precedence: 10, family: 'arithmetic', integer: 'add', real: 'Add' },
  '-': { precedence: 10, family: 'arithmetic', integer: 'sub', real: 'Subtract' },
  '*': { precedence: 11, family: 'arithmetic', integer: 'mul', real: 'Multiply' },
  '/': { precedence: 11, family: 'arithmetic', integer: 'C.Divisor idiv', real: 'Divide' },
  '%': { precedence: 11, family: 'integer', integer: 'C.Divisor mod' },
};
