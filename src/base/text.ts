// Text from outside: decoding it, and making it harmless to show.

import { isUtf8 } from 'node:buffer';

// Control characters, and the marks that reorder the text around them.
const ACTIVE = /[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069\u2028\u2029]/gu;

export function escapeCode(code: number): string {
  if (code < 0x100) return `\\${code.toString(8).padStart(3, '0')}`;
  const digits = code.toString(16);
  return code < 0x10000 ? `\\u${digits.padStart(4, '0')}` : `\\U${digits.padStart(8, '0')}`;
}

/** Writes out whatever would act on a terminal. Newlines and tabs stay. */
export const harmless = (text: string): string =>
  text.replace(ACTIVE, (character) => escapeCode(character.charCodeAt(0)));

const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

function utf16Order(bytes: Buffer): 'le' | 'be' | undefined {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'be';
  return undefined;
}

/** Decodes a text file as editors save it: UTF-8 or UTF-16, marked or not, else Windows-1252. */
export function decodeText(bytes: Buffer): string {
  const order = utf16Order(bytes);
  let text: string;
  if (order) {
    const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
    text = (order === 'be' ? units.swap16() : units).toString('utf16le');
  } else if (isUtf8(bytes)) {
    text = bytes.toString('utf8');
  } else {
    const extra = (character: string): string => WINDOWS_1252.charAt(character.charCodeAt(0) - 128);
    text = bytes.toString('latin1').replace(/[\x80-\x9f]/g, extra);
  }
  return text.replace(/^\ufeff/, '');
}

/** Lines as a C compiler counts them. */
export function splitLines(text: string): string[] {
  const lines = text.split(/\r\n|\r|\n/);
  if (lines.at(-1) === '') lines.pop();
  return lines;
}

export const plural = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? '' : 's'}`;

/** Rows of cells as lines, each column as wide as its widest cell. */
export function columns(rows: string[][]): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [i, cell] of row.entries()) widths[i] = Math.max(widths[i] ?? 0, cell.length);
  }
  const pad = (cell: string, i: number): string => cell.padEnd(widths[i] ?? 0);
  return rows.map((row) => row.map(pad).join('  ').trimEnd());
}

/** Ascending numbers with their runs folded, as in `1, 3-6`. */
export function listText(numbers: number[]): string {
  const runs: { low: number; high: number }[] = [];
  for (const number of numbers) {
    const last = runs.at(-1);
    if (last?.high === number - 1) last.high = number;
    else runs.push({ low: number, high: number });
  }
  return runs.map(({ low, high }) => (low === high ? low : `${low}-${high}`)).join(', ');
}
