// A breakpoint's `logMessage`: text, with expressions between braces.

import { LdbError } from '../../base/errors.ts';

export interface LogMessage {
  /** What comes before each expression, and last what follows them all. */
  texts: string[];
  expressions: string[];
}

/** Where the expression that begins at `start` ends. It may have braces and literals of its own. */
function closingBrace(message: string, start: number): number {
  let depth = 1;
  for (const token of message.slice(start).matchAll(/"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)+'|[{}]/gs)) {
    if (token[0] === '{') depth++;
    if (token[0] === '}' && --depth === 0) return start + token.index;
  }
  throw new LdbError('a { in the log message is not closed; write \\{ for the character');
}

export function parseLogMessage(message: string): LogMessage {
  const texts: string[] = [];
  const expressions: string[] = [];
  let text = '';
  for (let at = 0; at < message.length; at++) {
    if (/^\\[{}]/.test(message.slice(at, at + 2))) text += message[++at];
    else if (message[at] !== '{') text += message[at];
    else {
      const end = closingBrace(message, at + 1);
      expressions.push(message.slice(at + 1, end).trim());
      texts.push(text);
      text = '';
      at = end;
    }
  }
  return { texts: [...texts, text], expressions };
}

export const fillLogMessage = ({ texts }: LogMessage, values: string[]): string =>
  texts.map((text, i) => text + (values[i] ?? '')).join('');
