// Which macros are defined at a place in the source.

import { Name, PsArray, type Value } from '../../ps/objects.ts';
import { plainText } from '../../ps/syntax.ts';
import type { SourcePlace } from './lines.ts';

export interface MacroEvent {
  kind: 'define' | 'undef' | 'include' | 'return';
  line: number;
  /** As after #define or #undef; or the included file. */
  text: string;
}

export const macrosValue = (events: MacroEvent[]): PsArray =>
  new PsArray(events.flatMap(({ kind, line, text }) => [new Name(kind), BigInt(line), text]));

/** Each definition's text by its name: as they stand at `place`, or else at the unit's end. */
export function macrosAt(events: Value[], place: SourcePlace | undefined): Map<string, string> {
  const defined = new Map<string, string>();
  const files: string[] = [];
  for (let i = 0; i + 2 < events.length; i += 3) {
    const [kind, line, text = ''] = events.slice(i, i + 3).map(plainText);
    const isHere = place !== undefined && files.at(-1) === place.file;
    if (isHere && (kind === 'return' || Number(line) > place.line)) break;
    const name = /^[\w$]*/.exec(text)?.[0] ?? '';
    if (kind === 'include') files.push(text);
    else if (kind === 'return') files.pop();
    else if (kind === 'define') defined.set(name, text);
    else defined.delete(name);
  }
  return defined;
}
