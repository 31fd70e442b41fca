// Source lines whose code the linker left out of the program, or made unreachable.

import { basename } from 'node:path';
import { LdbError } from '../base/errors.ts';
import type { LineRow } from './table/lines.ts';
import type { Unit } from './table/unit.ts';

const firstLine = (rows: LineRow[]): number =>
  rows.reduce((least, { line }) => Math.min(least, line), Infinity);

/** The statements that can run, of the first line from `line` on that has any. */
export function nextLiveStatements(unit: Unit, path: string, line: number): LineRow[] {
  for (let from = line; ; ) {
    const rows = unit.lines.nextStatements(path, from);
    const live = rows.filter(({ address }) => !unit.isOverridden(address));
    if (live.length > 0 || !rows[0]) return live;
    from = rows[0].line + 1;
  }
}

/** A breakpoint on a line without code moves on to the next line that has some. From a function
 * that is not in the program, that would take it into an unrelated one, so it is refused. */
export function refuseLeftOutLine(units: Unit[], path: string, line: number): void {
  const live = firstLine(units.flatMap((unit) => nextLiveStatements(unit, path, line)));
  if (live === line) return;
  const overridden = firstLine(units.flatMap((unit) => unit.lines.nextStatements(path, line)));
  const discarded = firstLine(
    units.flatMap((unit) => unit.discardedLines.nextStatements(path, line)),
  );
  if (Math.min(overridden, discarded) >= live) return;
  const fate =
    overridden <= discarded
      ? 'replaced by another definition'
      : 'discarded, or folded into an identical one';
  throw new LdbError(
    `${basename(path)}:${line} has no code: it is in a function that the linker ${fate}`,
  );
}
