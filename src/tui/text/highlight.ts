// C source as styled rows. Lines are coloured one at a time, as they come into view.

import Prism from 'prismjs';
import 'prismjs/components/prism-c.js';
import { cached } from '../../base/lazy.ts';
import { expandTabs, type Row, span, widthOf } from './row.ts';
import type { Role } from './theme.ts';

/** A longer line is not coloured. */
const COLOUR_LIMIT = 1000;
/** Only this much of a line is shown. */
const LENGTH_LIMIT = 20_000;

const ROLES: Record<string, Role> = {
  comment: 'comment',
  string: 'literal',
  char: 'literal',
  keyword: 'keyword',
  directive: 'directive',
  'directive-hash': 'directive',
  number: 'number',
  constant: 'number',
  function: 'strong',
};

/** Literals and comments. The group captures a comment that the line leaves open. */
const PIECES = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\/\/.*|\/\*.*?\*\/|(\/\*.*)/g;

function flatten(
  stream: Prism.TokenStream,
  role: Role | undefined,
  pieces: [string, Role | undefined][],
): void {
  if (typeof stream === 'string') pieces.push([stream, role]);
  else if (Array.isArray(stream)) for (const token of stream) flatten(token, role, pieces);
  else flatten(stream.content, ROLES[stream.type] ?? role, pieces);
}

export class Highlighter {
  private readonly rows = new Map<number, Row>();
  /** For each line so far, whether it starts within a comment. */
  private readonly inComment = [false];

  constructor(private readonly lines: string[]) {}

  private startsInComment(index: number): boolean {
    const { inComment, lines } = this;
    while (inComment.length <= index) {
      const line =
        (inComment.at(-1) ? '/* ' : '') + lines[inComment.length - 1]?.slice(0, LENGTH_LIMIT);
      inComment.push(line.includes('/*') && [...line.matchAll(PIECES)].some((match) => match[1]));
    }
    return !!inComment[index];
  }

  /** `index` counts from 0. */
  row(index: number): Row {
    return cached(this.rows, index, () => {
      const line = this.lines[index]?.slice(0, LENGTH_LIMIT) ?? '';
      const close = line.indexOf('*/');
      const commentEnd = close < 0 ? line.length : close + 2;
      const split = this.startsInComment(index) ? commentEnd : 0;
      const pieces: [string, Role | undefined][] = [[line.slice(0, split), 'comment']];
      const { c } = Prism.languages;
      const code = line.slice(split);
      flatten(c && line.length <= COLOUR_LIMIT ? Prism.tokenize(code, c) : code, undefined, pieces);
      let column = 0;
      return pieces.map(([text, role]) => {
        const shown = span(expandTabs(text, column), role);
        column += widthOf(shown.text);
        return shown;
      });
    });
  }
}

/** The cell at which a character of a line is shown. */
export const cellAt = (line: string, index: number): number =>
  widthOf(span(expandTabs(line.slice(0, index))).text);

export const isKeyword = (word: string): boolean => {
  const { c } = Prism.languages;
  const [token] = c ? Prism.tokenize(word, c) : [];
  return typeof token === 'object' && token.type === 'keyword';
};
