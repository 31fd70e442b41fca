// Lists of breakpoints, threads or frames as commands take them: `2 5-7 $chosen`.

import { LdbError } from '../../base/errors.ts';
import { type CommandNeeds, integerArgument } from './command.ts';

const ITEM = /^(\d+|\$[\w$]*)(?:-(\d+|\$[\w$]*))?(?:[\s,]+|$)/;

/** One number, which a script may have in a `$` variable. */
export async function numberArgument(
  { values }: CommandNeeds,
  text: string,
  what: string,
  least: number,
): Promise<number> {
  const digits = text.includes('$') ? String(await values.integer(text)) : text;
  return integerArgument(digits, what, least);
}

export interface NumberRange {
  low: number;
  high: number;
}

/** The list with which a text begins, and the text after it. */
export async function leadingList(
  { values }: CommandNeeds,
  text: string,
): Promise<[NumberRange[], string]> {
  const numberOf = async (word: string): Promise<number> =>
    Number(word.startsWith('$') ? await values.integer(word) : word);
  const ranges: NumberRange[] = [];
  let rest = text;
  for (let match = ITEM.exec(rest); match; match = ITEM.exec(rest)) {
    const [item, first = '', last = first] = match;
    const [low, high] = [await numberOf(first), await numberOf(last)];
    if (low > high) throw new LdbError(`the range ${first}-${last} runs backwards`);
    ranges.push({ low, high });
    rest = rest.slice(item.length);
  }
  return [ranges, rest];
}

export interface Numbered<T> {
  /** What an item is called, and the command that lists them. */
  noun: string;
  lister: string;
  items: T[];
  numberOf(item: T): number;
}

/** The items that ranges name, in the order given. A range may have gaps, but must not be empty. */
export function itemsIn<T>(ranges: NumberRange[], among: Numbered<T>): T[] {
  const { noun, lister, items, numberOf } = among;
  const found = ranges.flatMap(({ low, high }) => {
    const within = items.filter((item) => numberOf(item) >= low && numberOf(item) <= high);
    if (within.length > 0) return within;
    const which = low === high ? low : `from ${low} to ${high}`;
    throw new LdbError(`there is no ${noun} ${which}; ${lister} lists them`);
  });
  return [...new Set(found)];
}

/** For a text that must be a list and nothing more. An empty one stands for all. */
export async function listedItems<T>(
  parts: CommandNeeds,
  text: string,
  among: Numbered<T>,
): Promise<T[]> {
  if (!text || text === '*') return [...among.items];
  const [ranges, rest] = await leadingList(parts, text);
  if (rest) throw new LdbError(`${rest} is not a ${among.noun}'s number, or a range such as 2-5`);
  return itemsIn(ranges, among);
}
