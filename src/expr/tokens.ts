// The parser's place in a list of tokens.

import { ExpressionError, type Token } from './lexer.ts';

/** Of brackets and prefix operators, and of the tree that a long chain of operators makes. */
export const NESTING_LIMIT = 500;

export class Tokens {
  private index = 0;
  private depth = 0;
  private readonly end: Token;

  constructor(
    private tokens: Token[],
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

  /** Turns the words that stand for operators into those. */
  respell(words: Map<string, string>): void {
    this.tokens = this.tokens.map((token) => {
      const text = token.kind === 'name' && words.get(token.text);
      return text ? { ...token, kind: 'punctuation', text } : token;
    });
  }

  /** Parses, and then goes back to where it began. */
  ahead<T>(parse: () => T): T {
    const { index, depth } = this;
    const tokens = [...this.tokens];
    try {
      return parse();
    } finally {
      this.index = index;
      this.depth = depth;
      this.tokens = tokens;
    }
  }

  /** Takes one character of the next token, as the first of two closers in `>>` is. */
  acceptPart(character: string): boolean {
    const token = this.peek();
    if (token.kind !== 'punctuation' || !token.text.startsWith(character)) return false;
    if (token.text === character) this.index++;
    else
      this.tokens[this.index] = { ...token, text: token.text.slice(1), column: token.column + 1 };
    return true;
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
