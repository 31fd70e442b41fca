// Rows of styled text, measured in the cells of a terminal.

import { eastAsianWidth } from 'get-east-asian-width';
import { escapeCode, harmless } from '../../base/text.ts';
import type { Role } from './theme.ts';

export interface Span {
  text: string;
  /** Later roles are laid over earlier ones. */
  roles: Role[];
  /** For the program's own output: the parameters of SGR, which ldb builds and never copies. */
  style?: string;
}

export type Row = Span[];

const PLAIN = /^[ -~]*$/;
const COMBINING = /[\p{Mn}\p{Me}]/u;
/** Terminals disagree on how wide these make the text around them. */
const UNCERTAIN_WIDTH = /[\n\t\p{Cf}\p{Cs}]|\p{Variation_Selector}/gu;

export function cellsOf(character: string): number {
  const code = character.codePointAt(0) ?? 0;
  if (code < 0x300) return 1;
  return COMBINING.test(character) ? 0 : eastAsianWidth(code);
}

export function widthOf(text: string): number {
  if (PLAIN.test(text)) return text.length;
  let width = 0;
  for (const character of text) width += cellsOf(character);
  return width;
}

/** Every piece of text reaches the screen through here, and so cannot act on the terminal. */
export function span(text: string, ...roles: (Role | false | undefined)[]): Span {
  const safe = PLAIN.test(text)
    ? text
    : harmless(text).replace(UNCERTAIN_WIDTH, (each) => escapeCode(each.codePointAt(0) ?? 0));
  return { text: safe, roles: roles.filter((role) => !!role) };
}

export const textOf = (row: Row): string => row.map(({ text }) => text).join('');

export const rowWidth = (row: Row): number =>
  row.reduce((total, { text }) => total + widthOf(text), 0);

export function expandTabs(text: string, start = 0): string {
  if (!text.includes('\t')) return text;
  const expand = (done: string, part: string): string =>
    done + ' '.repeat(8 - ((start + widthOf(done)) % 8)) + part;
  return text.split('\t').reduce(expand);
}

/** The cells from `from` up to `to`. Half of a wide character becomes a space. */
export function slice(row: Row, from: number, to: number): Row {
  const result: Row = [];
  let column = 0;
  for (const each of row) {
    if (column >= to) break;
    let text = '';
    if (PLAIN.test(each.text)) {
      text = each.text.slice(Math.max(from - column, 0), to - column);
      column += each.text.length;
    } else {
      for (const character of each.text) {
        const end = column + cellsOf(character);
        if (column >= from && end <= to) text += character;
        else if (end > from && column < to) text += ' ';
        column = end;
        if (column > to) break;
      }
    }
    if (text) result.push({ ...each, text });
  }
  return result;
}

/** Exactly `width` cells: padded, or cut with a mark. */
export function fit(row: Row, width: number): Row {
  const spare = width - rowWidth(row);
  if (spare >= 0) return spare ? [...row, span(' '.repeat(spare))] : row;
  return width > 0 ? [...slice(row, 0, width - 1), span('…', 'faint')] : [];
}

/** `right` goes at the far end, if that leaves `left` at least `least` cells or all it needs. */
export function spread(left: Row, right: Row, width: number, least = width): Row {
  const room = width - rowWidth(right) - 1;
  if (room < Math.min(least, rowWidth(left))) return fit(left, width);
  return [...fit(left, room), span(' '), ...right];
}

export const overlaid = (row: Row, role: Role): Row =>
  row.map((each) => ({ ...each, roles: [...each.roles, role] }));

export const overlaidWithin = (row: Row, from: number, to: number, role: Role): Row => [
  ...slice(row, 0, from),
  ...overlaid(slice(row, from, to), role),
  ...slice(row, to, Number.POSITIVE_INFINITY),
];

/** Breaks a row to a width. ASCII text is broken at a space if one is near. */
export function wrap(row: Row, width: number): Row[] {
  if (row.every(({ text }) => PLAIN.test(text))) {
    const text = textOf(row);
    const pieces: Row[] = [];
    for (let from = 0, to = 0; from < text.length || pieces.length === 0; from = to) {
      const gap = text.length - from > width ? text.lastIndexOf(' ', from + width - 1) : -1;
      to = gap > from + width / 2 ? gap + 1 : from + Math.max(width, 1);
      pieces.push(slice(row, from, to));
    }
    return pieces;
  }
  const rows: Row[] = [[]];
  let used = 0;
  for (const each of row) {
    for (const text of each.text) {
      used += cellsOf(text);
      if (used > width) {
        rows.push([]);
        used = cellsOf(text);
      }
      rows.at(-1)?.push({ ...each, text });
    }
  }
  return rows;
}
