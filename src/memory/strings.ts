// The target's characters and strings as C literals, which can never act on a terminal.

import { isUtf8 } from 'node:buffer';
import { Unavailable } from '../base/errors.ts';
import { escapeCode } from '../base/text.ts';
import type { Location } from './location.ts';
import type { Memory } from './memory.ts';

/** How much of a character array is searched for text beyond the part that is shown. */
const TAIL_LIMIT = 1 << 16;
const PREFIXES: Record<number, string> = { 1: '', 2: 'u', 4: 'L' };
const NAMED = new Map([...'abtnvfr'].map((letter, i) => [7 + i, `\\${letter}`]));

function quoteCode(code: number, quote: string): string {
  if (code > 0x10ffff) return escapeCode(code);
  const character = String.fromCodePoint(code);
  if (character === quote || character === '\\') return `\\${character}`;
  return NAMED.get(code) ?? (/[\p{C}\p{Zl}\p{Zp}]/u.test(character) ? escapeCode(code) : character);
}

export function quoteCharacter(value: bigint, bits: number): string {
  const code = Number(BigInt.asUintN(Math.min(bits, 32), value));
  const inside = bits === 8 && code > 0x7f ? escapeCode(code) : quoteCode(code, "'");
  return `${PREFIXES[bits / 8] ?? ''}'${inside}'`;
}

/** The length of the UTF-8 sequence that begins with a byte of 0x80 or more. */
function utf8Length(first: number): number {
  if (first < 0xe0) return 2;
  return first < 0xf0 ? 3 : 4;
}

/** The character that starts at `units[i]`, and how many units it takes; none if malformed. */
function decodeAt(units: number[], i: number, size: number): [number, number] | undefined {
  const first = units[i] ?? 0;
  if (size === 2) {
    const code = String.fromCharCode(first, units[i + 1] ?? 0).codePointAt(0) ?? first;
    return [code, code > 0xffff ? 2 : 1];
  }
  if (size > 1 || first < 0x80) return [first, 1];
  const bytes = Buffer.from(units.slice(i, i + utf8Length(first)));
  return isUtf8(bytes) ? [bytes.toString().codePointAt(0) ?? 0, bytes.length] : undefined;
}

/** Quotes the characters that start among the first `limit` units. */
export function quoteUnits(units: number[], size: number, limit: number): string {
  let text = '';
  let i = 0;
  while (i < Math.min(units.length, limit)) {
    const decoded = decodeAt(units, i, size);
    text += decoded ? quoteCode(decoded[0], '"') : escapeCode(units[i] ?? 0);
    i += decoded?.[1] ?? 1;
  }
  return `${PREFIXES[size] ?? ''}"${text}"${i < units.length ? '...' : ''}`;
}

interface Units {
  units: number[];
  /** Why reading ended early. */
  fault?: string;
}

function readUnits(at: TextPlace, count: number, untilZero: boolean): Units {
  const units: number[] = [];
  try {
    while (units.length < count) {
      const place = at.location.shifted(BigInt(units.length * at.size));
      const unit = Number(place.fetchUnsigned(at.memory, at.size));
      if (untilZero && unit === 0) break;
      units.push(unit);
    }
    return { units };
  } catch (error) {
    if (error instanceof Unavailable) return { units, fault: `<${error.brief}>` };
    throw error;
  }
}

export interface TextPlace {
  memory: Memory;
  location: Location;
  /** Of one character. */
  size: number;
}

function quoteRead({ units, fault }: Units, size: number, limit: number): string {
  if (fault && units.length === 0) return fault;
  const quoted = quoteUnits(units, size, limit);
  return fault && units.length <= limit ? `${quoted} ${fault}` : quoted;
}

/** Text that ends with a zero. A few units past the limit let its last character be whole. */
export const quoteString = (at: TextPlace, limit: number): string =>
  quoteRead(readUnits(at, limit + 4, true), at.size, limit);

/** An array of characters, without the zeros that fill its end. */
export function quoteArray(at: TextPlace, count: number, limit: number): string {
  const read = readUnits(at, Math.min(count, limit + TAIL_LIMIT), false);
  const unread = !read.fault && read.units.length < count;
  if (!read.fault) read.units.length = read.units.findLastIndex((unit) => unit !== 0) + 1;
  const quoted = quoteRead(read, at.size, limit);
  return unread && quoted.endsWith('"') ? `${quoted}...` : quoted;
}

/** Exactly `count` characters, of which any may be zero. */
export const quoteCounted = (at: TextPlace, count: number, limit: number): string =>
  quoteRead(readUnits(at, Math.min(count, limit + 4), false), at.size, limit);

/** How many characters come before the first zero, up to `most`. */
export const textLength = (at: TextPlace, most: number): number =>
  readUnits(at, most, true).units.length;

export function readsAsText(bytes: Uint8Array): boolean {
  const text = Buffer.from(bytes).toString().replace(/\0+$/, '');
  return text.length > 0 && !/[^\P{C}\n\t\r]|\ufffd/u.test(text);
}
