// A prettyprinter after Oppen (1980): text in groups, with places where a line may break.

import { Abandoned } from '../base/errors.ts';

const TEXT_LIMIT = 1 << 24;

type Token =
  /** An aside is for people to read, and is left out of records. */
  | { kind: 'text'; text: string; isAside?: boolean }
  | { kind: 'begin'; indent: number }
  | { kind: 'end' }
  /** `fill` breaks if what follows would not fit; `united` breaks if its group does not. */
  | { kind: 'fill' | 'united' | 'newline'; indent: number };

/** For each token, the width from it to the end of its group (a begin) or to the next break. */
function measure(tokens: Token[]): number[] {
  // A token's entry holds its position until `finish` turns that into its width.
  const widths = tokens.map(() => 0);
  // Indexes of the begins and breaks whose extents have not ended, and of those that just have.
  const open: number[] = [];
  let closed: number[] = [];
  let position = 0;
  const finish = (index: number): void => {
    widths[index] = position - (widths[index] ?? 0);
  };
  const popBreak = (): void => {
    const top = open.at(-1);
    if (top !== undefined && tokens[top]?.kind !== 'begin') closed.push(open.pop() ?? 0);
  };
  for (const [index, token] of tokens.entries()) {
    if (token.kind === 'text') {
      position += token.text.length;
    } else if (token.kind === 'end') {
      // The comma or bracket after a group must fit with it, so its width stays open for now.
      popBreak();
      if (open.length > 0) closed.push(open.pop() ?? 0);
    } else {
      if (token.kind !== 'begin') {
        popBreak();
        closed.forEach(finish);
        closed = [];
      }
      widths[index] = position;
      open.push(index);
    }
  }
  [...closed, ...open].forEach(finish);
  return widths;
}

export class Pretty {
  private readonly tokens: Token[] = [];
  private length = 0;
  /** Groups begun and not yet ended. */
  depth = 0;

  add(token: Token): void {
    this.length += token.kind === 'text' ? token.text.length + 1 : 1;
    if (this.length > TEXT_LIMIT) throw new Abandoned('the output is longer than 16 MB');
    if (token.kind === 'end' && this.depth === 0) return;
    if (token.kind === 'begin') this.depth++;
    if (token.kind === 'end') this.depth--;
    this.tokens.push(token);
  }

  put(text: string): void {
    this.add({ kind: 'text', text });
  }

  /** Whether a printer left something out, which it shows by ending a piece of text with `...`. */
  get isCut(): boolean {
    return this.tokens.some((token) => token.kind === 'text' && token.text.endsWith('...'));
  }

  /** The text, given that `start` columns of its first line are already taken. */
  layOut(width = Number.POSITIVE_INFINITY, start = 0, withAsides = false): string {
    const tokens = this.tokens.filter(
      (each) => withAsides || each.kind !== 'text' || !each.isAside,
    );
    const widths = Number.isFinite(width) ? measure(tokens) : [];
    const outermost = { margin: 0, broken: false };
    const groups: (typeof outermost)[] = [];
    const lines: string[] = [];
    let line = '';
    let column = start;
    for (const [index, token] of tokens.entries()) {
      const group = groups.at(-1) ?? outermost;
      const overflows = column + (widths[index] ?? 0) > width;
      if (token.kind === 'text') {
        line += token.text;
        const newline = token.text.lastIndexOf('\n');
        column = token.text.length + (newline < 0 ? column : -newline - 1);
      } else if (token.kind === 'begin') {
        groups.push({ margin: Math.min(column + token.indent, width / 2), broken: overflows });
      } else if (token.kind === 'end') {
        groups.pop();
      } else if (token.kind === 'newline' || (token.kind === 'fill' ? overflows : group.broken)) {
        lines.push(line.trimEnd());
        column = Math.max(0, Math.floor(group.margin + token.indent));
        line = ' '.repeat(column);
      }
    }
    return [...lines, line].join('\n');
  }
}
