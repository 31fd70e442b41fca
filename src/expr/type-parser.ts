// Parsing C's type names (C17 §6.7.7).

import { suggestion } from '../base/suggest.ts';
import { INTEGER_SIZE_LIMIT } from '../memory/scalar.ts';
import { usualSpelling } from '../symbols/table/c-types.ts';
import type { CType } from '../symbols/table/type.ts';
import { ExpressionError } from './lexer.ts';
import type { Names } from './names.ts';
import type { Syntax, TypeName, TypeStep } from './syntax.ts';
import type { Tokens } from './tokens.ts';

const BASIC =
  /^(void|char|short|int|long|float|double|(un)?signed|_Bool|__int128|__float(80|128)|_Float\d+x?|_Complex)$/;
const EXTENDED = /^(_Decimal\d+|__bf16|__fp16|_BitInt|__complex__)$/;
const VECTOR = /^(?:__)?(vector_size|ext_vector_type)(?:__)?$/;
const QUALIFIER = /^(?:__)?(const|volatile|restrict|_Atomic)(?:__)?$/;
const TAG = /^(struct|union|enum)$/;
const TYPEOF = /^(__)?typeof(__)?$/;

const isBasic = (word: string): boolean => BASIC.test(word) || EXTENDED.test(word);

export class TypeParser {
  constructor(
    protected readonly tokens: Tokens,
    protected readonly names: Names,
    protected readonly expression: () => Syntax,
  ) {}

  startsType(ahead = 0): boolean {
    const { kind, text } = this.tokens.peek(ahead);
    if (kind !== 'name' || this.tokens.peek(ahead + 1).text === '::') return false;
    if ([BASIC, EXTENDED, QUALIFIER, TAG, TYPEOF].some((pattern) => pattern.test(text)))
      return true;
    return !/^(sizeof|_Alignof|_Generic)$/.test(text) && this.names.lookup(text)?.op === 'type';
  }

  typeName(): TypeName {
    return this.tokens.nested(() => {
      const before = this.qualifiers();
      const { base, steps } = this.specifier(before);
      return {
        base,
        steps: [...steps, ...this.vector(), ...before, ...this.qualifiers(), ...this.declarator()],
      };
    });
  }

  /** A type name or an expression, as `sizeof` and `typeof` take. */
  typeOrExpression(): TypeName {
    return this.startsType() ? this.typeName() : { base: this.expression(), steps: [] };
  }

  protected qualifiers(): TypeStep[] {
    const steps: TypeStep[] = [];
    for (;;) {
      const name = QUALIFIER.exec(this.tokens.peek().text)?.[1];
      if (!name) return steps;
      steps.push({ kind: 'qualifier', name });
      this.tokens.next();
    }
  }

  private vector(): TypeStep[] {
    const { tokens } = this;
    if (!tokens.accept('__attribute__')) return [];
    tokens.expect('(');
    tokens.expect('(');
    const name = VECTOR.exec(tokens.peek().text)?.[1] ?? tokens.fail('vector_size');
    tokens.next();
    tokens.expect('(');
    const amount = this.expression();
    for (let i = 0; i < 3; i++) tokens.expect(')');
    return [{ kind: 'vector', amount, isBytes: name === 'vector_size' }];
  }

  /** The parenthesized width that follows _BitInt. */
  private width(): number {
    const { tokens } = this;
    tokens.expect('(');
    const { text, column } = tokens.peek();
    if (!/^[1-9]\d*$/.test(text)) tokens.fail('a number of bits');
    if (Number(text) >= INTEGER_SIZE_LIMIT * 8)
      throw new ExpressionError(column, `a _BitInt of ${text} bits is too wide`);
    tokens.next();
    tokens.expect(')');
    return Number(text);
  }

  protected specifier(qualifiers: TypeStep[]): TypeName {
    const { tokens, names } = this;
    const { text, column } = tokens.peek();
    if (isBasic(text)) return { base: this.basic(qualifiers), steps: [] };
    if (!this.startsType()) tokens.fail('a type');
    tokens.next();
    if (TYPEOF.test(text)) {
      tokens.expect('(');
      const inner = this.typeOrExpression();
      tokens.expect(')');
      return inner;
    }
    const name = TAG.test(text) ? `${text} ${tokens.name()}` : text;
    const base = TAG.test(text) ? names.tag(name) : names.lookup(name)?.type;
    if (base) return { base, steps: [] };
    throw new ExpressionError(
      column,
      `there is no ${name}${suggestion(name, names.candidates('tags'))}`,
    );
  }

  /** Keywords in any order, with qualifiers among them. */
  private basic(qualifiers: TypeStep[]): CType {
    const { tokens } = this;
    const { types } = this.names;
    const { column } = tokens.peek();
    const all: string[] = [];
    let width = 0;
    while (isBasic(tokens.peek().text) || tokens.peek().text === 'complex') {
      all.push(tokens.next().text);
      if (all.at(-1) === '_BitInt') width = this.width();
      qualifiers.push(...this.qualifiers());
    }
    const words = all.filter((word) => !/complex/i.test(word));
    const last = (word: string): number => Number(['char', 'double', '_BitInt'].includes(word));
    const name = usualSpelling(words.sort((a, b) => last(a) - last(b)).join(' ') || 'double');
    const isPrecise = /^((un)?signed )?_BitInt$/.test(name);
    const type = isPrecise ? types.bitInt(width, !name.startsWith('un')) : types.find(name);
    const isComplex = words.length < all.length;
    if (!type || (isComplex && (!type.is('integer', 'real') || type.isDecimal || isPrecise)))
      throw new ExpressionError(column, `${all.join(' ')} is not a type`);
    return isComplex ? types.complexOf(type) : type;
  }

  protected pointers(): TypeStep[] {
    const steps: TypeStep[] = [];
    while (this.tokens.accept('*')) steps.push({ kind: 'pointer' }, ...this.qualifiers());
    return steps;
  }

  private declarator(): TypeStep[] {
    const { tokens } = this;
    const pointers = this.pointers();
    let inner: TypeStep[] = [];
    if (tokens.peek().text === '(' && ['*', '&', '(', '['].includes(tokens.peek(1).text)) {
      tokens.next();
      inner = tokens.nested(() => this.declarator());
      tokens.expect(')');
    }
    const suffixes: TypeStep[] = [];
    for (let suffix = this.suffix(); suffix; suffix = this.suffix()) suffixes.unshift(suffix);
    return [...pointers, ...suffixes, ...inner];
  }

  private suffix(): TypeStep | undefined {
    const { tokens } = this;
    if (tokens.accept('[')) {
      const count = tokens.peek().text === ']' ? undefined : this.expression();
      tokens.expect(']');
      return { kind: 'array', count };
    }
    if (!tokens.accept('(')) return undefined;
    const isVoid = tokens.peek(1).text === ')' && tokens.accept('void');
    const items = tokens.list(')', () => (tokens.accept('...') ? undefined : this.parameter()));
    return {
      kind: 'function',
      parameters: items.filter((item) => item !== undefined),
      variadic: items.includes(undefined),
      prototyped: isVoid || items.length > 0,
    };
  }

  private parameter(): TypeName {
    const type = this.typeName();
    if (this.tokens.peek().kind === 'name') this.tokens.next();
    return type;
  }
}
