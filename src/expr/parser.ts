// Parsing C's expressions (C17 §6.5), with GDB's `::`, `@`, `$`, `{type}` and `{1, 2}`.

import { tokenize } from './lexer.ts';
import { expandMacros } from './macros.ts';
import type { Names } from './names.ts';
import {
  BINARY_OPERATORS,
  type Designator,
  type Initializer,
  type Syntax,
  type TypeName,
} from './syntax.ts';
import { Tokens } from './tokens.ts';
import { TypeParser } from './type-parser.ts';

const PREFIXES = ['++', '--', '&', '*', '+', '-', '~', '!', '__real__', '__imag__'];
const ASSIGNMENT = /^([-+*/%&|^]|<<|>>)?=$/;
const ALIGNOF = /^(_Alignof|alignof|__alignof(__)?)$/;

export class Parser {
  protected readonly tokens: Tokens;
  protected readonly types: TypeParser;
  /** Whether `.*` and `->*` are operators. */
  protected readonly hasMemberPointers: boolean = false;

  constructor(text: string, names: Names, typeParser = TypeParser) {
    const raw = tokenize(text, (name) => names.isFile(name));
    this.tokens = new Tokens(
      expandMacros(raw, (name) => names.macro(name)),
      text.length,
    );
    this.types = new typeParser(this.tokens, names, () => this.expression());
  }

  private whole<T>(result: T): T {
    return this.tokens.peek().kind === 'end' ? result : this.tokens.fail('an operator');
  }

  wholeExpression(): Syntax {
    return this.whole(this.expression());
  }

  wholeTypeOrExpression(): TypeName {
    return this.whole(this.types.typeOrExpression());
  }

  protected expression(): Syntax {
    let left = this.assignment();
    while (this.tokens.peek().text === ',') {
      const { column } = this.tokens.next();
      left = { kind: 'binary', operator: ',', left, right: this.assignment(), column };
    }
    return left;
  }

  protected assignment(): Syntax {
    const { tokens } = this;
    const left = this.conditional();
    if (!ASSIGNMENT.test(tokens.peek().text)) return left;
    const { text, column } = tokens.next();
    const right = tokens.nested(() => this.assignment());
    return { kind: 'assign', operator: text.slice(0, -1), left, right, column };
  }

  private conditional(): Syntax {
    const { tokens } = this;
    const test = this.binary(1);
    const { column } = tokens.peek();
    if (!tokens.accept('?')) return test;
    return tokens.nested(() => {
      const yes = this.expression();
      tokens.expect(':');
      return { kind: 'conditional', test, yes, no: this.conditional(), column };
    });
  }

  protected binary(least: number): Syntax {
    let left = this.operand();
    for (;;) {
      const { kind, text, column } = this.tokens.peek();
      const precedence = kind === 'punctuation' ? (BINARY_OPERATORS[text]?.precedence ?? 0) : 0;
      if (precedence < least) return left;
      this.tokens.next();
      left = { kind: 'binary', operator: text, left, right: this.binary(precedence + 1), column };
    }
  }

  /** Of a binary operator. */
  protected operand(): Syntax {
    return this.unary();
  }

  protected parenthesizedType(): TypeName | undefined {
    const { tokens } = this;
    if (tokens.peek().text !== '(' || !this.types.startsType(1)) return undefined;
    tokens.next();
    const type = this.types.typeName();
    tokens.expect(')');
    return type;
  }

  private cast(type: TypeName, column: number): Syntax {
    if (this.tokens.peek().text !== '{' || this.types.startsType(1))
      return { kind: 'cast', type, operand: this.unary(), column };
    return this.postfixes({ kind: 'cast', type, operand: this.braces(), column });
  }

  /** `{type} address`, as `*(type *) address`. */
  private objectAt(column: number): Syntax {
    this.tokens.expect('{');
    const { base, steps } = this.types.typeName();
    this.tokens.expect('}');
    const address = this.unary();
    // `{char[5]} "hello"` is the text without its zero, and needs no place in the program.
    if (address.kind === 'string' && steps.at(-1)?.kind === 'array') {
      const text: Syntax = { kind: 'braces', items: [{ designators: [], value: address }], column };
      return { kind: 'cast', type: { base, steps }, operand: text, column };
    }
    const type: TypeName = { base, steps: [...steps, { kind: 'pointer' }] };
    const operand: Syntax = { kind: 'cast', type, operand: address, column };
    return { kind: 'unary', operator: '*', operand, column };
  }

  protected unary(): Syntax {
    const { tokens } = this;
    return tokens.nested((): Syntax => {
      const { text, column } = tokens.peek();
      if (tokens.accept('__extension__')) return this.unary();
      if (text === '{' && this.types.startsType(1)) return this.objectAt(column);
      if (PREFIXES.includes(text)) {
        tokens.next();
        return { kind: 'unary', operator: text, operand: this.unary(), column };
      }
      if (text === 'sizeof' || ALIGNOF.test(text)) {
        tokens.next();
        const named = this.parenthesizedType();
        const isLiteral = tokens.peek().text === '{';
        let type: TypeName;
        if (!named) type = { base: this.unary(), steps: [] };
        else if (isLiteral) type = { base: this.cast(named, column), steps: [] };
        else type = named;
        return { kind: 'measure', operator: text === 'sizeof' ? text : 'alignof', type, column };
      }
      const type = this.parenthesizedType();
      return type ? this.cast(type, column) : this.postfixes(this.primary());
    });
  }

  protected postfixes(first: Syntax): Syntax {
    const { tokens } = this;
    for (let base = first; ; ) {
      const { text, column } = tokens.peek();
      if (tokens.accept('[')) {
        base = { kind: 'index', base, index: this.expression(), column };
        tokens.expect(']');
      } else if (tokens.accept('(')) {
        const list = tokens.list(')', () => this.assignment());
        base = { kind: 'call', callee: base, arguments: list, column: base.column };
      } else if (
        (text === '.' || text === '->') &&
        tokens.peek(1).text === '*' &&
        this.hasMemberPointers
      ) {
        return base;
      } else if (tokens.accept('.') || tokens.accept('->')) {
        const isArrow = text === '->';
        base = {
          kind: 'member',
          base,
          isArrow,
          column: tokens.peek().column,
          name: this.memberName(),
        };
      } else if (tokens.accept('++') || tokens.accept('--')) {
        base = { kind: 'postfix', operator: text, operand: base, column };
      } else return base;
    }
  }

  protected memberName(): string {
    return this.tokens.name();
  }

  protected primary(): Syntax {
    const { tokens } = this;
    const { kind, text, column } = tokens.peek();
    if (tokens.accept('(')) {
      const inner = this.expression();
      tokens.expect(')');
      return inner;
    }
    if (text === '{') return this.braces();
    if (kind === 'end' || kind === 'punctuation') tokens.fail('an expression');
    const token = tokens.next();
    if (kind === 'string') {
      const parts = [token];
      while (tokens.peek().kind === 'string') parts.push(tokens.next());
      return { kind, parts, column };
    }
    if (kind === 'number' || kind === 'character' || kind === 'dollar')
      return { kind, text, column };
    if (tokens.accept('::')) {
      const name = text.replace(/^['"]|['"]$/g, '');
      const within = { kind: kind === 'file' ? kind : ('function' as const), name };
      return { kind: 'name', within, name: tokens.name(), column };
    }
    if (text === '_Generic') return this.generic(column);
    const isOffset = /^(__builtin_)?offsetof$/.test(text) && tokens.peek().text === '(';
    return isOffset ? this.offsetOf(column) : { kind: 'name', name: text, column };
  }

  private generic(column: number): Syntax {
    const { tokens } = this;
    tokens.expect('(');
    const control = this.assignment();
    tokens.expect(',');
    const choices = tokens.list(')', () => {
      const type = tokens.accept('default') ? undefined : this.types.typeName();
      tokens.expect(':');
      return { type, value: this.assignment() };
    });
    return { kind: 'generic', control, choices, column };
  }

  /** As the address of the member in an object at address zero. */
  private offsetOf(column: number): Syntax {
    const { tokens } = this;
    tokens.expect('(');
    const { base, steps } = this.types.typeName();
    tokens.expect(',');
    const zero: Syntax = { kind: 'number', text: '0', column };
    const type: TypeName = { base, steps: [...steps, { kind: 'pointer' }] };
    const object: Syntax = { kind: 'cast', type, operand: zero, column };
    const member = this.postfixes({ kind: 'member', base: object, name: tokens.name(), column });
    tokens.expect(')');
    const size: Syntax = { kind: 'measure', operator: 'sizeof', type, column };
    const operand: Syntax = { kind: 'unary', operator: '&', operand: member, column };
    return { kind: 'cast', type: { base: size, steps: [] }, operand, column };
  }

  protected braces(): Syntax {
    const { tokens } = this;
    const { column } = tokens.peek();
    tokens.expect('{');
    return {
      kind: 'braces',
      items: tokens.nested(() => tokens.list('}', () => this.item())),
      column,
    };
  }

  private item(): Initializer {
    const { tokens } = this;
    const designators: Designator[] = [];
    for (;;) {
      if (tokens.accept('.')) designators.push(tokens.name());
      else if (tokens.accept('[')) {
        designators.push(this.conditional());
        tokens.expect(']');
      } else break;
    }
    if (designators.length > 0) tokens.expect('=');
    return { designators, value: this.assignment() };
  }
}
