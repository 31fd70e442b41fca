// PostScript text to objects.

import { Character, Name, PsArray, PsError, type Value } from './objects.ts';

const NESTING_LIMIT = 1000;
const SPACE = /(?:[\s\0]+|%[^\r\n]*)*/y;
const REGULAR = /[^\s\0()<>[\]{}/%]*/y;
const STRING_RUN = /[^()\\\r]*/y;
const STRING_ESCAPE = /[0-7]{1,3}|\r\n|[\s\S]/y;
const CHARACTER = /'(.)'/uy;
const HEX_STRING = /<([0-9a-fA-F\s]*)>/y;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', b: '\b', f: '\f' };

export function parseNumber(token: string): bigint | number | undefined {
  if (!'0123456789+-.'.includes(token.charAt(0))) return undefined;
  if (/^[+-]?\d+$/.test(token)) return BigInt(token.replace('+', ''));
  if (/^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$/.test(token)) return Number(token);
  const [, base, digits = ''] = /^(\d\d?)#([0-9a-zA-Z]+)$/.exec(token) ?? [];
  const radix = Number(base);
  if (!(radix >= 2 && radix <= 36)) return undefined;
  let value = 0n;
  for (const character of digits) {
    const digit = Number.parseInt(character, radix);
    if (Number.isNaN(digit)) return undefined;
    value = value * BigInt(radix) + BigInt(digit);
  }
  return value;
}

export class Scanner {
  at = 0;
  private tokenStart = 0;

  /** `resolve` gives the value of a name written `//name`. */
  constructor(
    readonly text: string,
    private readonly resolve: (name: string) => Value,
  ) {}

  /** The line on which the last token began. */
  get line(): number {
    return this.text.slice(0, this.tokenStart).split(/\r\n|\r|\n/).length;
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  private take(pattern: RegExp): string {
    const start = this.at;
    pattern.lastIndex = start;
    if (pattern.test(this.text)) this.at = pattern.lastIndex;
    return this.text.slice(start, this.at);
  }

  next(depth = 0): Value | undefined {
    this.take(SPACE);
    if (depth === 0) this.tokenStart = this.at;
    const first = this.text[this.at];
    if (first === undefined) return undefined;
    if (first === '(') return this.string();
    if (first === '{') return this.procedure(depth + 1);
    if (first === '/') return this.literalName();
    const bracket = '<>[]'.includes(first) && this.take(/<<|>>|[[\]]/y);
    if (bracket) return new Name(bracket, true);
    if (first === '<') return this.hexString();
    const character = first === "'" && this.match(CHARACTER)?.[1];
    if (character) return Character.of(character);
    const token = this.take(REGULAR);
    if (token) return parseNumber(token) ?? new Name(token, true);
    this.at++;
    throw new PsError('syntaxerror', `syntaxerror: unexpected ${first}`);
  }

  private literalName(): Value {
    const immediate = this.take(/\/\/?/y).length === 2;
    const name = this.take(REGULAR);
    return immediate ? this.resolve(name) : new Name(name);
  }

  private procedure(depth: number): PsArray {
    if (depth > NESTING_LIMIT) throw new PsError('limitcheck', 'procedures are nested too deeply');
    const items: Value[] = [];
    for (this.at++; ; ) {
      this.take(SPACE);
      if (this.text[this.at] === '}') {
        this.at++;
        return new PsArray(items, true);
      }
      const item = this.next(depth);
      if (item === undefined) throw new PsError('syntaxerror', 'syntaxerror: a { is not closed');
      items.push(item);
    }
  }

  private hexString(): string {
    const digits = this.match(HEX_STRING)?.[1]?.replace(/\s/g, '');
    if (digits !== undefined) {
      return Buffer.from(digits.length % 2 ? `${digits}0` : digits, 'hex').toString('latin1');
    }
    this.at++;
    throw new PsError('syntaxerror', 'syntaxerror: a bad hexadecimal string');
  }

  private string(): string {
    let result = '';
    this.at++;
    for (let depth = 1; ; ) {
      result += this.take(STRING_RUN);
      const special = this.take(/\r\n|[()\\\r]/y);
      if (!special) throw new PsError('syntaxerror', 'syntaxerror: a ( is not closed');
      if (special === '(') depth++;
      if (special === ')' && --depth === 0) return result;
      if (special === '\\') result += this.escaped();
      else result += special.startsWith('\r') ? '\n' : special;
    }
  }

  private escaped(): string {
    const code = this.take(STRING_ESCAPE);
    if (/^[0-7]/.test(code)) return String.fromCharCode(Number.parseInt(code, 8) & 0xff);
    return /^[\r\n]/.test(code) ? '' : (ESCAPES[code] ?? code);
  }
}
