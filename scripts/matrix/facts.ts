// What the matrix's program says of itself when it runs alone (see program/describe.h).

import { basename } from 'node:path';

export interface Place {
  name: string;
  file: string;
  line: number;
}

export interface Value {
  kind: 'local' | 'global' | 'thread' | 'call';
  expression: string;
  text: string;
}

export type Stop =
  { kind: 'enter'; name: string } | { kind: 'here'; stack: Place[]; values: Value[] };

export interface Facts {
  stops: Stop[];
  /** Functions with the same code, which a linker may fold into one. */
  twins: Place[];
  /** Functions that never run. The line is 0 if the program does not know it. */
  unused: Place[];
  /** Weak functions for which there are strong ones. */
  replaced: Place[];
  /** Variables that nothing uses, with their first values. */
  unusedVariables: [string, string][];
}

function placeFrom(text: string): Place {
  const [, name = '', file = '', line] = /^(\S+) (.*) (\d+)$/.exec(text) ?? [];
  return { name, file: basename(file), line: Number(line) };
}

export function readFacts(output: string): Facts {
  const facts: Facts = { stops: [], twins: [], unused: [], replaced: [], unusedVariables: [] };
  let values: Value[] = [];
  for (const line of output.split('\n')) {
    const [kind, ...fields] = line.split('\t');
    const [first = '', second = ''] = fields;
    if (kind === 'enter') facts.stops.push({ kind, name: first });
    else if (kind === 'here') {
      facts.stops.push({ kind, stack: fields.map(placeFrom), values });
      values = [];
    } else if (kind === 'local' || kind === 'global' || kind === 'thread') {
      values.push({ kind, expression: first, text: second });
    } else if (kind === 'call') values.push({ kind, expression: `${first}(0)`, text: second });
    else if (kind === 'twin') facts.twins.push(placeFrom(first));
    else if (kind === 'unused function') facts.unused.push(placeFrom(first));
    else if (kind === 'replaced') facts.replaced.push(placeFrom(first));
    else if (kind === 'unused variable') facts.unusedVariables.push([first, second]);
  }
  return facts;
}
