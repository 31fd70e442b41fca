// Objects to PostScript text.

import { Dict, Name, Operator, Other, PsArray, Source, type Value } from './objects.ts';

const DEPTH_LIMIT = 12;
const LENGTH_LIMIT = 1 << 20;
const ESCAPES: Record<string, string> = { '\n': 'n', '\r': 'r', '\t': 't', '\b': 'b', '\f': 'f' };

function realText(value: number): string {
  const text = String(value);
  return /^-?\d+$/.test(text) ? `${text}.0` : text;
}

export function stringSyntax(text: string): string {
  const escaped = (character: string): string => {
    const octal = character.charCodeAt(0).toString(8).padStart(3, '0');
    return `\\${'()\\'.includes(character) ? character : (ESCAPES[character] ?? octal)}`;
  };
  return `(${text.replace(/[()\\\p{Cc}]/gu, escaped)})`;
}

/** What `=` and `cvs` give. */
export function plainText(value: Value): string {
  if (typeof value === 'number') return realText(value);
  if (value instanceof Name) return value.text;
  if (value instanceof Operator) return value.name;
  if (value instanceof PsArray || value instanceof Dict) return '--nostringval--';
  return String(value);
}

/** What `==` gives. An array can hold itself, so depth and length are bounded. */
export function syntaxText(value: Value): string {
  let room = LENGTH_LIMIT;
  const write = (item: Value, depth: number): string => {
    if (typeof item === 'string') return stringSyntax(item);
    if (item instanceof Source) return stringSyntax(item.text);
    if (item instanceof Name) return item.executable ? item.text : `/${item.text}`;
    if (item instanceof Operator) return `--${item.name}--`;
    if (item instanceof Dict) return '-dict-';
    if (item instanceof Other || !(item instanceof PsArray)) return plainText(item);
    room -= item.items.length;
    if (depth > DEPTH_LIMIT || room < 0) return '-array-';
    const inside = item.items.map((element) => write(element, depth + 1)).join(' ');
    return item.executable ? `{${inside}}` : `[${inside}]`;
  };
  return write(value, 0);
}
