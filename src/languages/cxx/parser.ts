// Parsing C++'s expressions, where they differ from C's.

import { attempt } from '../../base/errors.ts';
import type { Names } from '../../expr/names.ts';
import { Parser } from '../../expr/parser.ts';
import type { Syntax, TypeName } from '../../expr/syntax.ts';
import { cxxNames } from './names.ts';
import { CxxTypeParser } from './type-parser.ts';

const CAST = /^(static|dynamic|reinterpret|const)_cast$/;
const OPERATOR_WORDS = new Map(
  Object.entries({
    and: '&&',
    or: '||',
    not: '!',
    not_eq: '!=',
    bitand: '&',
    bitor: '|',
    xor: '^',
    compl: '~',
  }),
);
/** The words that C's parser knows as the start of a primary expression. */
const C_WORD = /^(__builtin_)?offsetof$/;

export class CxxParser extends Parser {
  declare protected readonly types: CxxTypeParser;
  protected override readonly hasMemberPointers = true;

  constructor(
    text: string,
    private readonly names: Names,
  ) {
    super(text, names, CxxTypeParser);
    this.tokens.respell(OPERATOR_WORDS);
  }

  override wholeTypeOrExpression(): TypeName {
    const isConversion = this.types.startsType() && !this.isTypeBefore('') && this.isConversion();
    return isConversion
      ? { base: this.wholeExpression(), steps: [] }
      : super.wholeTypeOrExpression();
  }

  /** Whether a whole type comes next, after `ahead` tokens, and then a token with some text. */
  private isTypeBefore(text: string, ahead = 0): boolean {
    const { tokens } = this;
    const follower = (): string => {
      for (let i = 0; i < ahead; i++) tokens.next();
      this.types.typeName();
      return tokens.peek().text;
    };
    return attempt(() => tokens.ahead(follower)) === text;
  }

  /** As `int(x)` is, given that a type comes next. */
  private isConversion(ahead = 0): boolean {
    const { tokens } = this;
    return tokens.ahead(() => {
      for (let i = 0; i < ahead; i++) tokens.next();
      this.types.simpleType();
      return ['(', '{'].includes(tokens.peek().text);
    });
  }

  protected override parenthesizedType(): TypeName | undefined {
    const isType = this.tokens.peek().text === '(' && this.types.startsType(1);
    if (!isType || (this.isConversion(1) && !this.isTypeBefore(')', 1))) return undefined;
    return super.parenthesizedType();
  }

  protected override operand(): Syntax {
    const { tokens } = this;
    let left = this.unary();
    while (['.', '->'].includes(tokens.peek().text)) {
      const { column } = tokens.next();
      tokens.expect('*');
      left = { kind: 'binary', operator: '.*', left, right: this.unary(), column };
    }
    return left;
  }

  protected override memberName(): string {
    return this.types.name(true);
  }

  private parenthesized(): Syntax {
    this.tokens.expect('(');
    const inner = this.expression();
    this.tokens.expect(')');
    return inner;
  }

  private namedCast(): Syntax {
    const { tokens } = this;
    const { text: manner, column } = tokens.next();
    tokens.expect('<');
    const type = this.types.typeName();
    if (!tokens.acceptPart('>')) tokens.fail('>');
    return { kind: 'cast', type, operand: this.parenthesized(), manner, column };
  }

  protected override primary(): Syntax {
    const { tokens, types } = this;
    const { kind, text, column } = tokens.peek();
    if (CAST.test(text)) return this.namedCast();
    // GDB's users put a qualified name in quotes.
    const quoted = kind === 'character' && /^'([A-Za-z_(].+)'$/.exec(text)?.[1];
    if (quoted && cxxNames(this.names).denoted(quoted)) {
      tokens.next();
      return { kind: 'name', name: quoted, column };
    }
    if (!types.isAtName || C_WORD.test(text)) return super.primary();
    if (!types.startsType() || !this.isConversion())
      return { kind: 'name', name: types.name(), column };
    const type = types.simpleType();
    const operand = tokens.peek().text === '{' ? this.braces() : this.parenthesized();
    return { kind: 'cast', type, operand, manner: 'conversion', column };
  }
}
