// C text to tokens.

import { LdbError } from '../base/errors.ts';

export class ExpressionError extends LdbError {
  /** `column` counts from 1, within the expression. */
  constructor(
    readonly column: number,
    problem: string,
  ) {
    super(`column ${column}: ${problem}`);
  }
}

export interface Token {
  kind: 'name' | 'number' | 'character' | 'string' | 'file' | 'dollar' | 'punctuation' | 'end';
  text: string;
  column: number;
}

const PATTERNS: [Token['kind'], RegExp][] = [
  ['file', /(?:'[^']+'|"[^"]+"|[A-Za-z_]\w*\.(?:c|h|cc|cpp|inc))(?=\s*::)/y],
  ['character', /(?:u8|[LuU])?'(?:[^'\\]|\\.)*'/y],
  ['string', /(?:u8|[LuU])?"(?:[^"\\]|\\.)*"/y],
  ['number', /\.?\d(?:[eEpP][+-]|[\w.])*/y],
  ['dollar', /\$\$?\w*/y],
  ['name', /[\p{ID_Start}_][\p{ID_Continue}$]*/uy],
  [
    'punctuation',
    /\.\.\.|<<=|>>=|->|\+\+|--|<<|>>|&&|\|\||::|##|[-+*/%&|^<>=!]=|[-+*/%&|^<>=!~?:,.()[\]{}@#;]/y,
  ],
];
const SPACE = /(?:\s|\/\*[\s\S]*?\*\/)*/y;
/** A path such as `lib/hash-map.c`, which is also a division and a subtraction. */
const PATH = /[\w.][\w./-]*\.\w+(?=\s*::)/y;

function matchAt(pattern: RegExp, text: string, at: number): string {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0] ?? '';
}

export function tokenize(
  text: string,
  isFile: (name: string) => boolean = () => false,
  patterns = PATTERNS,
): Token[] {
  const tokens: Token[] = [];
  const mayHavePaths = text.includes('::');
  for (let at = matchAt(SPACE, text, 0).length; at < text.length; ) {
    const column = at + 1;
    const path = mayHavePaths ? matchAt(PATH, text, at) : '';
    let token: Token | undefined =
      path && isFile(path) ? { kind: 'file', text: path, column } : undefined;
    for (const [kind, pattern] of patterns) {
      const found = token ? '' : matchAt(pattern, text, at);
      if (found) token = { kind, text: found, column };
    }
    if (!token) {
      const character = String.fromCodePoint(text.codePointAt(at) ?? 0);
      const isQuote = '\'"'.includes(character);
      throw new ExpressionError(column, isQuote ? 'the quote is not closed' : `stray ${character}`);
    }
    tokens.push(token);
    at += token.text.length;
    at += matchAt(SPACE, text, at).length;
  }
  return tokens;
}

/** Splits a list of expressions at the commas that are outside every bracket. */
export function splitList(text: string): string[] {
  const parts: string[] = [];
  let depth = 0;
  let start = 0;
  for (const { kind, text: mark, column } of tokenize(text)) {
    if (kind !== 'punctuation') continue;
    if ('([{'.includes(mark)) depth++;
    else if (')]}'.includes(mark)) depth--;
    if (mark !== ',' || depth > 0) continue;
    parts.push(text.slice(start, column - 1));
    start = column;
  }
  return [...parts, text.slice(start)].map((part) => part.trim()).filter(Boolean);
}
