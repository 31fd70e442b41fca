// The parser's place in a list of tokens.

import { ExpressionError, type Token } from './lexer.ts';

/** Of brackets and prefix operators, and of the tree that a long chain of operators makes. */
export const NESTING_LIMIT = 500;

export class Tokens {
  private index = 0;
  private depth = 0;
  private readonly end: Token;

  constructor(
    private readonly tokens: Token[],
    length: number,
  ) {
    this.end = { kind: 'end', text: '', column: length + 1 };
  }

  peek(ahead = 0): Token {
    return this.tokens[this.index + ahead] ?? this.end;
  }

  next(): Token {
    return this.tokens[this.index++] ?? this.end;
  }

  accept(text: string): boolean {
    if (this.peek().text !== text) return false;
    this.index++;
    return true;
  }

  fail(wanted: string): never {
    const { kind, text, column } = this.peek();
    const found = kind === 'end' ? 'the expression ends' : `found ${text}`;
    throw new ExpressionError(column, `expected ${wanted}, but ${found}`);
  }

  expect(text: string): void {
    if (!this.accept(text)) this.fail(text);
  }

  name(): string {
    return this.peek().kind === 'name' ? this.next().text : this.fail('a name');
  }

  /** Items between commas, up to and including `closer`. */
  list<T>(closer: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.accept(closer)) {
      items.push(item());
      if (this.peek().text === closer) continue;
      if (!this.accept(',')) this.fail(closer);
      if (closer === ')' && this.peek().text === closer) this.fail('an expression');
    }
    return items;
  }

  nested<T>(parse: () => T): T {
    if (++this.depth > NESTING_LIMIT) {
      throw new ExpressionError(this.peek().column, `nested more than ${NESTING_LIMIT} deep`);
    }
    const result = parse();
    this.depth--;
    return result;
  }
}
