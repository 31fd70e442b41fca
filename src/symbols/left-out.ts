// Source lines whose code the linker left out of the program, or made unreachable.

import { basename } from 'node:path';
import { LdbError } from '../base/errors.ts';
import type { LineRow } from './table/lines.ts';
import type { Unit } from './table/unit.ts';

const firstLine = (rows: LineRow[]): number =>
  rows.reduce((least, { line }) => Math.min(least, line), Infinity);

/** A breakpoint on a line without code moves on to the next line that has some. From a function
 * that is not in the program, that would take it into an unrelated one, so it is refused. */
export function refuseLeftOutLine(units: Unit[], path: string, line: number): void {
  const rows = units
    .flatMap((unit) => unit.lines.statements(path, line).map((row) => ({ unit, row })))
    .sort((a, b) => a.row.line - b.row.line);
  const live = rows.find(({ unit, row }) => !unit.isOverridden(row.address))?.row.line ?? Infinity;
  if (live === line) return;
  const overridden = rows[0]?.row.line ?? Infinity;
  const discarded = firstLine(units.flatMap((unit) => unit.discardedLines.statements(path, line)));
  if (Math.min(overridden, discarded) >= live) return;
  const fate =
    overridden <= discarded
      ? 'replaced by another definition'
      : 'discarded, or folded into an identical one';
  throw new LdbError(
    `${basename(path)}:${line} has no code: it is in a function that the linker ${fate}`,
  );
}
