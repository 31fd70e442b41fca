// The commands that the user has defined, and the substitution of their arguments.

import { LdbError } from '../../base/errors.ts';
import { plural } from '../../base/text.ts';
import type { Statement } from './statements.ts';

export interface Definition {
  body: Statement[];
  /** The lines that `document` gave it. */
  help: string[];
  /** For an alias, which has no body: the start of the line that it stands for. */
  expansion?: string;
}

export type Definitions = Map<string, Definition>;

/** Splits at the spaces that are outside quotes. The quotes stay, since the text is C. */
export function splitArguments(text: string): string[] {
  const word = /(?:"(?:[^"\\]|\\.)*"?|'(?:[^'\\]|\\.)*'?|\\.?|[^\s"'\\])+/gs;
  return text.match(word) ?? [];
}

/** Replaces `$argc` and each `$argN`. Outside a user's command there are no arguments, and the
 * line stays as it is. */
export function withArguments(line: string, args: string[] | undefined): string {
  if (!args) return line;
  return line.replace(/\$arg(c|\d+)/g, (name, index: string) => {
    const value = index === 'c' ? String(args.length) : args[Number(index)];
    if (value !== undefined) return value;
    throw new LdbError(`there is no ${name}: the command has ${plural(args.length, 'argument')}`);
  });
}
