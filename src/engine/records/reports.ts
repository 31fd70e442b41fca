// Records with their text, which is laid out only when the width to show it in is known.

import type { Pretty } from '../../ps/pretty.ts';
import type { EngineRecord } from './records.ts';

/** A record, and how it reads. The text may hold anything, and is not yet harmless. */
export interface Report {
  record: EngineRecord;
  text(width: number): string;
  /** Of the program's output: the text with its line ends as its terminal gave them. */
  written?: string | undefined;
  /** It comes of a breakpoint's actions, and not of the command that the user gave. */
  isFromAction?: true;
  /** An earlier report's text has spoken for it too, so only its record is to be shown. */
  isRecordOnly?: boolean;
}

/** A line that ends with a value, which wraps to the width of whatever shows it. */
export interface ValueLine {
  head: string;
  value: Pretty;
}

export type Line = string | ValueLine;

export const layOut = (
  lines: Line[],
  width = Number.POSITIVE_INFINITY,
  withAsides = false,
): string =>
  lines
    .map((line) =>
      typeof line === 'string'
        ? line
        : line.head + line.value.layOut(width, line.head.length, withAsides),
    )
    .join('\n');
