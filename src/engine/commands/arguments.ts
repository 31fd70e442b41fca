// Arguments that the commands for looking at a program share: letters, files, addresses and
// patterns.

import { homedir } from 'node:os';
import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { type CommandNeeds, type Invocation, plainWords } from './command.ts';

/** All the letters after slashes, as in `x/-3i` or `find /b /2`, and the text that follows them. */
export function takeLetters({ format, text }: Pick<Invocation, 'format' | 'text'>): {
  letters: string;
  text: string;
} {
  const [, slashed = '', rest = ''] = /^((?:\/-?\w*\s*)*)(.*)$/s.exec(text) ?? [];
  return { letters: format + slashed.replace(/[/\s]/g, ''), text: rest };
}

export function checkFormat(format: string): string {
  if (/^[xzotducafs]?$/.test(format)) return format;
  throw new LdbError(`/${format} is not a format; use one of x z o t d u c a`);
}

/** The file's name that begins the text, perhaps in quotes, and the rest as it was typed. */
export function takeFileName(text: string): [string, string] {
  const [, word = '', rest = ''] = /^((?:"[^"]*"|'[^']*'|\\.|\S)*)\s*(.*)$/s.exec(text) ?? [];
  const [name = '', ...more] = plainWords(word);
  if (more.length > 0) throw new LdbError(`${word} is not a file's name; put it in quotes`);
  return [word.startsWith('~/') ? homedir() + name.slice(1) : name, rest];
}

/** For a command that takes a file's name and nothing else. */
export function fileArgument(text: string, usage: string): string {
  const [name, rest] = takeFileName(text);
  if (name && !rest) return name;
  throw new LdbError(`usage: ${usage}${rest && '; a name with spaces needs quotes'}`);
}

export async function addressArgument(
  { values, debuggee }: CommandNeeds,
  expression: string,
): Promise<bigint> {
  return BigInt.asUintN(debuggee.linker.machine.wordSize * 8, await values.integer(expression));
}

/** `second` is an address, or `+LENGTH`. */
export async function addressRange(
  parts: CommandNeeds,
  first: string,
  second: string,
): Promise<{ start: bigint; end: bigint }> {
  const start = await addressArgument(parts, first);
  const end = second.startsWith('+')
    ? start + (await parts.values.integer(second.slice(1)))
    : await addressArgument(parts, second);
  if (end < start) throw new LdbError(`the range ends before it starts, at ${hex(start)}`);
  return { start, end };
}

export function patternArgument(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch {
    throw new LdbError(`${text} is not a regular expression`);
  }
}
