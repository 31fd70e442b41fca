// A string that has been opened, as lines of text that fit the pane.

import { attempt } from '../../base/errors.ts';
import { quoteArray, quoteString, readsAsText, textLength } from '../../memory/strings.ts';
import type { Result } from '../values/history.ts';
import { type Node, note, PAGE, paged, pointee, type RowOptions } from './value-tree.ts';

/** The most characters that are read. */
const LENGTH_LIMIT = 1 << 16;
/** Undefined unless a value is a string. May throw Pending. */
export function textLines(
  value: Result,
  options: RowOptions,
  broken: (literal: string) => string[],
): Node[] | undefined {
  const { type, memory } = value;
  if (!type.is('array', 'pointer') || !type.target.isCharacter || type.stride) return undefined;
  const { location } = (type.is('pointer') && pointee(value)) || value;
  const at = { memory, location, size: type.target.size ?? 1 };
  const count = type.is('array') ? type.count : undefined;
  const length = textLength(at, Math.min(count ?? LENGTH_LIMIT, LENGTH_LIMIT));
  // Bytes are often declared as characters that are signed or unsigned.
  const isBytes = /signed char$/.test(type.target.bare.name ?? '');
  const bytes = isBytes && attempt(() => location.fetch(memory, length));
  if (length === 0 || (isBytes && !(bytes && readsAsText(bytes)))) return undefined;

  const literal =
    count === undefined ? quoteString(at, LENGTH_LIMIT) : quoteArray(at, length, LENGTH_LIMIT);
  const lines = broken(literal).map((line) => note(line, 'text'));
  if (count !== undefined && quoteArray(at, count, LENGTH_LIMIT) !== literal)
    lines.push(note('more follows; see it in hex'));
  const from = Math.min(options.from ?? 0, lines.length - 1);
  return paged(lines.slice(from, from + PAGE), from, lines.length);
}
