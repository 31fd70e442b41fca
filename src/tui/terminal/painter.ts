// Turning one screenful into the next by sending only the cells that differ.

import { cellsOf } from '../text/row.ts';
import { isErasable, onSpace, transition } from './styles.ts';

export interface Point {
  x: number;
  y: number;
}

interface Cells {
  /** The second cell of a wide character is empty. */
  characters: string[];
  styles: string[];
}

/** Rewriting this many unchanged cells is no dearer than moving over them. */
const GAP = 4;

function cellsIn(line: string): Cells {
  const cells: Cells = { characters: [], styles: [] };
  const { characters, styles } = cells;
  let style = '';
  for (const [i, part] of line.split('\x1b[').entries()) {
    const end = i === 0 ? -1 : part.indexOf('m');
    if (end >= 0) style = part.startsWith('0m') ? '' : part.slice(0, end);
    const ofSpace = onSpace(style);
    for (const character of part.slice(end + 1)) {
      const width = cellsOf(character);
      // A combining mark joins the character before it, which may be a wide one's first cell.
      if (width === 0 && characters.length > 0)
        characters[characters.length - (characters.at(-1) ? 1 : 2)] += character;
      for (let k = 0; k < width; k++) {
        characters.push(k ? '' : character);
        styles.push(character === ' ' ? ofSpace : style);
      }
    }
  }
  return cells;
}

export class Painter {
  private lines: string[] = [];
  private cells: Cells[] = [];
  private at: Point | undefined;
  private style = '';
  private isCursorShown = false;
  private out = '';

  /** Gives the sequences that clear the screen, and forgets what was on it. */
  clear(): string {
    this.lines = [];
    this.cells = [];
    this.at = undefined;
    this.style = '';
    this.isCursorShown = false;
    return '\x1b[?25l\x1b[m\x1b[2J';
  }

  private moveTo(x: number, y: number): void {
    const { at } = this;
    if (at?.y !== y) this.out += `\x1b[${y + 1};${x + 1}H`;
    else if (x > at.x) this.out += `\x1b[${x - at.x}C`;
    else if (x < at.x) this.out += `\x1b[${x + 1}G`;
    this.at = { x, y };
  }

  private setStyle(style: string): void {
    if (style === this.style) return;
    this.out += `\x1b[${transition(this.style, style)}m`;
    this.style = style;
  }

  private paintLine(y: number, now: Cells, columns: number): void {
    const old = this.cells[y];
    const styleAt = (x: number): string => now.styles[x] ?? '';
    const isSpace = (x: number): boolean => (now.characters[x] ?? ' ') === ' ';
    const showsInCurrentStyle = (x: number): boolean =>
      styleAt(x) === (isSpace(x) ? onSpace(this.style) : this.style);
    const differs = (x: number): boolean =>
      x < columns &&
      ((now.characters[x] ?? ' ') !== (old?.characters[x] ?? ' ') ||
        (now.styles[x] ?? '') !== (old?.styles[x] ?? ''));
    // An unchanged cell is rewritten if that is shorter than moving the cursor to the next change.
    const isWorthBridging = (x: number): boolean => {
      if (this.at?.y !== y || this.at.x !== x) return false;
      for (let k = x; k < x + GAP && (showsInCurrentStyle(k) || differs(k)); k++)
        if (differs(k)) return true;
      return false;
    };
    for (let x = 0; x < columns; x++) {
      const isWide = now.characters[x + 1] === '';
      if (now.characters[x] === '') continue;
      const isChanged = differs(x) || (isWide && differs(x + 1));
      if (!isChanged && !isWorthBridging(x)) continue;
      this.moveTo(x, y);
      // A long run of spaces in one style is erased, which is shorter than writing it.
      const style = styleAt(x);
      let end = x;
      let lastChange = x;
      while (end < columns && isSpace(end) && styleAt(end) === style && isErasable(style)) {
        if (differs(end)) lastChange = end;
        end++;
      }
      if (!showsInCurrentStyle(x)) this.setStyle(styleAt(x));
      if (lastChange - x > 2 * GAP) {
        this.out += `\x1b[${end - x}X`;
        x = end - 1;
      } else {
        this.out += now.characters[x] ?? ' ';
        // At the last column the cursor stays put, and terminals differ on what comes next.
        this.at = x + 2 < columns ? { x: x + (isWide ? 2 : 1), y } : undefined;
      }
    }
  }

  /** Gives what turns the last screen into this one: nothing, if they are the same. */
  paint(lines: string[], columns: number, cursor: Point | undefined): string {
    this.out = '';
    for (let y = 0; y < Math.max(lines.length, this.lines.length); y++) {
      if (lines[y] === this.lines[y]) continue;
      const cells = cellsIn(lines[y] ?? '');
      this.paintLine(y, cells, columns);
      this.cells[y] = cells;
    }
    this.lines = lines;
    // The cursor is hidden during a long update, so that it is not seen to jump about.
    const hides = this.isCursorShown && (!cursor || this.out.length > 40);
    if (cursor) this.moveTo(cursor.x, cursor.y);
    const shows = cursor && (hides || !this.isCursorShown);
    this.isCursorShown = !!cursor;
    return `${hides ? '\x1b[?25l' : ''}${this.out}${shows ? '\x1b[?25h' : ''}`;
  }
}
