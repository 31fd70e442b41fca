// Parsing Rust's expressions and types, with GDB's `$` names.

import { type Token, tokenize } from '../../expr/lexer.ts';
import { Tokens } from '../../expr/tokens.ts';
import { PRECEDENCE, type RustSyntax, type RustType } from './syntax.ts';

const PATTERNS: [Token['kind'], RegExp][] = [
  ['character', /b?'(?:[^'\\]|\\.[^']*)'/uy],
  ['string', /"(?:[^"\\]|\\.)*"/sy],
  // After a single dot, digits name a field: `t.0.1` has no fraction in it.
  ['number', /(?<=[^.]\.)\d+|0[box]\w*|\d[\d_]*(?:\.(?![.\p{L}_])[\d_]*)?(?:[eE][+-]\d)?\w*/uy],
  ['dollar', /\$\$?\w*/y],
  ['name', /(?:r#)?[\p{ID_Start}_]\p{ID_Continue}*/uy],
  ['punctuation', /\.\.=?|<<=?|>>=?|->|&&|\|\||::|[-+*/%&|^<>=!]=?|[,.()[\];]/y],
];

const ASSIGNMENT = /^([-+*/%&|^]|<<|>>)?=$/;

export class RustParser {
  private readonly tokens: Tokens;

  constructor(text: string) {
    this.tokens = new Tokens(tokenize(text, undefined, PATTERNS), text.length);
  }

  private whole<T>(result: T): T {
    return this.tokens.peek().kind === 'end' ? result : this.tokens.fail('an operator');
  }

  wholeExpression(): RustSyntax {
    return this.whole(this.expression());
  }

  wholeType(): RustType {
    return this.whole(this.type());
  }

  private expression(): RustSyntax {
    const { tokens } = this;
    const left = this.binary(1);
    if (!ASSIGNMENT.test(tokens.peek().text)) return left;
    const { text, column } = tokens.next();
    const right = tokens.nested(() => this.expression());
    return { kind: 'assign', operator: text.slice(0, -1), left, right, column };
  }

  private binary(least: number): RustSyntax {
    const { tokens } = this;
    for (let left = this.cast(); ; ) {
      const { text, column } = tokens.peek();
      const precedence = PRECEDENCE.get(text) ?? 0;
      if (precedence < least) return left;
      tokens.next();
      left = { kind: 'binary', operator: text, left, right: this.binary(precedence + 1), column };
    }
  }

  private cast(): RustSyntax {
    for (let operand = this.unary(); ; ) {
      const { column } = this.tokens.peek();
      if (!this.tokens.accept('as')) return operand;
      operand = { kind: 'cast', operand, type: this.type(), column };
    }
  }

  private unary(): RustSyntax {
    const { tokens } = this;
    return tokens.nested((): RustSyntax => {
      const { text, column } = tokens.peek();
      if (!['-', '!', '*', '&'].includes(text)) return this.postfixes(this.primary());
      tokens.next();
      if (text === '&') tokens.accept('mut');
      return { kind: 'unary', operator: text, operand: this.unary(), column };
    });
  }

  private list(): RustSyntax[] {
    return this.tokens.list(')', () => this.expression());
  }

  private postfixes(first: RustSyntax): RustSyntax {
    const { tokens } = this;
    for (let base = first; ; ) {
      if (tokens.accept('[')) base = this.subscript(base);
      else if (tokens.accept('.') || tokens.accept('->')) base = this.member(base);
      else if (!tokens.accept('(')) return base;
      else base = { kind: 'call', callee: base, arguments: this.list(), column: base.column };
    }
  }

  private member(base: RustSyntax): RustSyntax {
    const { tokens } = this;
    const { kind, column } = tokens.peek();
    const name = kind === 'number' ? tokens.next().text : this.name();
    if (!tokens.accept('(')) return { kind: 'field', base, name, column };
    return { kind: 'method', base, name, arguments: this.list(), column };
  }

  private subscript(base: RustSyntax): RustSyntax {
    const { tokens } = this;
    const { text, column } = tokens.peek();
    const from = text.startsWith('..') ? undefined : this.expression();
    if (from && tokens.accept(']')) return { kind: 'index', base, index: from, column };
    const isInclusive = tokens.accept('..=');
    if (!isInclusive && !tokens.accept('..')) tokens.fail(']');
    const to = !isInclusive && tokens.peek().text === ']' ? undefined : this.expression();
    tokens.expect(']');
    return { kind: 'slice', base, ...(from && { from }), ...(to && { to }), isInclusive, column };
  }

  private primary(): RustSyntax {
    const { tokens } = this;
    const { kind, text, column } = tokens.peek();
    if (kind === 'number' || kind === 'character' || kind === 'string' || kind === 'dollar')
      return { kind, text: tokens.next().text, column };
    if (kind === 'name' || text === '::') return { kind: 'path', path: this.path(false), column };
    if (!tokens.accept('(')) tokens.fail('an expression');
    if (tokens.accept(')')) return { kind: 'tuple', items: [], column };
    const first = this.expression();
    if (tokens.accept(',')) return { kind: 'tuple', items: [first, ...this.list()], column };
    tokens.expect(')');
    return first;
  }

  private name(): string {
    return this.tokens.name().replace(/^r#/, '');
  }

  /** As rustc spells it in debug information. Outside a type, arguments need `::` before them. */
  private path(isType: boolean): string {
    const { tokens } = this;
    let path = (tokens.accept('::') ? '::' : '') + this.name();
    for (;;) {
      const isJoined = tokens.accept('::');
      if ((isJoined || isType) && tokens.accept('<')) path += this.genericArguments();
      else if (isJoined) path += `::${this.name()}`;
      else return path;
    }
  }

  private genericArguments(): string {
    let text = '<';
    for (let depth = 1; depth > 0; ) {
      if (this.tokens.peek().kind === 'end') this.tokens.fail('>');
      const { text: piece } = this.tokens.next();
      if (/^<+$/.test(piece)) depth += piece.length;
      if (/^>+$/.test(piece)) depth -= piece.length;
      text += /^(,|;|mut|const|dyn)$/.test(piece) ? `${piece} ` : piece;
    }
    return text;
  }

  private type(): RustType {
    const { tokens } = this;
    return tokens.nested((): RustType => {
      const { column } = tokens.peek();
      const prefix = this.pointerPrefix();
      if (prefix) return { kind: 'pointer', prefix, target: this.type(), column };
      if (!tokens.accept('[')) return { kind: 'named', path: this.path(true), column };
      const element = this.type();
      tokens.expect(';');
      const count = this.expression();
      tokens.expect(']');
      return { kind: 'array', element, count, column };
    });
  }

  private pointerPrefix(): string | undefined {
    const { tokens } = this;
    if (tokens.accept('&')) return tokens.accept('mut') ? '&mut ' : '&';
    if (!tokens.accept('*')) return undefined;
    if (tokens.accept('mut')) return '*mut ';
    return tokens.accept('const') ? '*const ' : tokens.fail('const or mut');
  }
}
