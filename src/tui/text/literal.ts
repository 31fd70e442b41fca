// Breaking a C string literal into lines.

import { widthOf } from './row.ts';

/** One character of a C literal, which may be an escape. */
const CHARACTER = /\\(?:u[\da-f]{4}|U[\da-f]{8}|[0-7]{3}|.)|./gsu;

/** Breaks a literal after each `\n`, and otherwise after a space where there is one near. */
export function breakLiteral(literal: string, width: number): string[] {
  const lines: string[] = [];
  let line = '';
  let used = 0;
  for (const [character] of literal.matchAll(CHARACTER)) {
    const cells = widthOf(character);
    if (used + cells > width) {
      const gap = line.lastIndexOf(' ') + 1;
      const kept = gap > line.length / 2 ? gap : line.length;
      lines.push(line.slice(0, kept));
      line = line.slice(kept);
      used = widthOf(line);
    }
    line += character;
    used += cells;
    if (character !== '\\n') continue;
    lines.push(line);
    line = '';
    used = 0;
  }
  return [...lines, line];
}
