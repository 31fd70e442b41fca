// Parsing C++'s names and types. A qualified name, with any template arguments, is read as one
// string, spelt as debug information spells it.

import { attempt } from '../../base/errors.ts';
import { suggestion } from '../../base/suggest.ts';
import { ExpressionError } from '../../expr/lexer.ts';
import type { TypeName, TypeStep } from '../../expr/syntax.ts';
import { TypeParser } from '../../expr/type-parser.ts';
import { Typer } from '../../expr/typer.ts';
import { type CType, declare } from '../../symbols/table/type.ts';
import { integerEntries, lazyType } from '../../symbols/table/type-entries.ts';
import { cxxNames } from './names.ts';

const TAG = /^(struct|class|union|enum|typename)$/;
/** The words with which C's type parser deals. */
const C_WORD =
  /^(void|char|short|int|long|float|double|(un)?signed|const|volatile|(__)?typeof(__)?|__int128|__float\d+|_Complex|_Bool|_Float\d+x?)$/;
const CHARACTER_SIZES = new Map(
  Object.entries({ char8_t: 1, char16_t: 2, char32_t: 4, wchar_t: 4 }),
);

export class CxxTypeParser extends TypeParser {
  private builtIn(word: string): CType | undefined {
    const size = CHARACTER_SIZES.get(word);
    if (size) return lazyType(() => integerEntries(word, size, word === 'wchar_t'));
    return word === 'bool' ? this.names.types.named(word) : undefined;
  }

  get isAtName(): boolean {
    const { kind, text } = this.tokens.peek();
    return kind === 'name' || text === '::';
  }

  /** What follows the word `operator`. */
  private operatorName(): string {
    const { tokens } = this;
    const { kind, text } = tokens.peek();
    if (kind === 'name' && text !== 'new' && text !== 'delete')
      return `operator ${new Typer(this.names).type(this.conversionType())}`;
    if (kind !== 'name' && kind !== 'punctuation') tokens.fail('an operator');
    tokens.next();
    const closer = { '(': ')', '[': ']' }[text];
    if (closer) tokens.expect(closer);
    return `operator${kind === 'name' ? ' ' : ''}${text}${closer ?? ''}`;
  }

  /** Without the parentheses of a declarator, which here would be a call's. */
  private conversionType(): TypeName {
    const { base, steps } = this.simpleType();
    return { base, steps: [...steps, ...this.pointers()] };
  }

  /** With typedefs and relative names resolved, as the compiler would have written it. */
  private templateArgument(): string {
    const { tokens } = this;
    if (this.startsType())
      return declare(new Typer(this.names).type(this.typeName()), '', undefined, 0, true);
    const sign = tokens.accept('-') ? '-' : '';
    const { kind, text } = tokens.peek();
    if (kind === 'number' || kind === 'character' || text === 'true' || text === 'false')
      return sign + tokens.next().text;
    const { column } = tokens.peek();
    const name = this.isAtName ? this.name() : tokens.fail('a type or a constant');
    const meaning = cxxNames(this.names).meaning(name);
    if (meaning?.op !== 'constant') throw new ExpressionError(column, `there is no type ${name}`);
    return meaning.type.is('enum') ? `(${meaning.type})${meaning.value}` : sign + meaning.value;
  }

  private templateArguments(): string {
    const { tokens } = this;
    tokens.expect('<');
    const all: string[] = [];
    while (!tokens.acceptPart('>')) {
      if (all.length > 0 && !tokens.accept(',')) tokens.fail('>');
      all.push(tokens.nested(() => this.templateArgument()));
    }
    return `<${all.join(', ')}>`;
  }

  /** The name of a member cannot be looked up until its object has a type. Its `<` opens template
   * arguments if those can be read, and a call or a `::` follows them. */
  private opensArguments(name: string, isMember: boolean): boolean {
    const { tokens } = this;
    if (tokens.peek().text !== '<') return false;
    if (!isMember) return cxxNames(this.names).isTemplate(name);
    const follower = () => this.templateArguments() && tokens.peek().text;
    return ['(', '::'].includes(attempt(() => tokens.ahead(follower)) ?? '');
  }

  name(isMember = false): string {
    const { tokens } = this;
    let name = tokens.accept('::') ? '::' : '';
    for (;;) {
      if (tokens.accept('operator')) return name + this.operatorName();
      name += (tokens.accept('~') ? '~' : '') + tokens.name();
      if (this.opensArguments(name, isMember)) name += this.templateArguments();
      if (!tokens.accept('::')) return name;
      name += '::';
    }
  }

  override startsType(ahead = 0): boolean {
    const { tokens } = this;
    return tokens.ahead(() => {
      for (let i = 0; i < ahead; i++) tokens.next();
      const { text } = tokens.peek();
      if (C_WORD.test(text) || TAG.test(text) || text === 'decltype' || this.builtIn(text))
        return true;
      if (!this.isAtName || /^(sizeof|alignof|\w+_cast|true|false|nullptr)$/.test(text))
        return false;
      return !!cxxNames(this.names).type(this.name(), false);
    });
  }

  /** A type without a declarator, as stands before the operand in `int(x)`. */
  simpleType(): TypeName {
    const before = this.qualifiers();
    const { base, steps } = this.specifier(before);
    return { base, steps: [...steps, ...before, ...this.qualifiers()] };
  }

  protected override specifier(qualifiers: TypeStep[]): TypeName {
    const { tokens, names } = this;
    const { text, column } = tokens.peek();
    if (C_WORD.test(text)) return super.specifier(qualifiers);
    if (tokens.accept('decltype')) {
      tokens.expect('(');
      const base = this.expression();
      tokens.expect(')');
      return { base, steps: [] };
    }
    const builtIn = this.builtIn(text);
    const isTagged = TAG.test(text);
    if (builtIn || isTagged) tokens.next();
    if (builtIn) return { base: builtIn, steps: [] };
    if (text === 'enum') tokens.accept('class');
    const name = this.isAtName ? this.name() : tokens.fail('a type');
    const base =
      cxxNames(names).type(name) ?? (isTagged ? names.tag(`${text} ${name}`) : undefined);
    if (base) return { base, steps: [] };
    const known = [...names.candidates('tags')].map((tag) => tag.replace(/^\w+ /, ''));
    throw new ExpressionError(column, `there is no type ${name}${suggestion(name, known)}`);
  }

  protected override pointers(): TypeStep[] {
    const steps = super.pointers();
    const { text } = this.tokens.peek();
    if (text !== '&' && text !== '&&') return steps;
    this.tokens.next();
    return [...steps, { kind: 'reference', mark: text }];
  }
}
