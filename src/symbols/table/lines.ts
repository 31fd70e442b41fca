// A unit's line table, in a typed array that is searched directly.

import { partitionPoint } from '../../base/bytes.ts';
import { executableName, Other, PsArray, type Value } from '../../ps/objects.ts';
import type { Range } from '../elf/ranges.ts';

/** A row is an address, a file number, a line, a column and these flags. */
export const ROW = { statement: 1, prologueEnd: 2, end: 4 };
export const ROW_WIDTH = 5;

export interface SourcePlace {
  file: string;
  line: number;
  /** 0 if unknown. */
  column: number;
}

export interface LineRow extends SourcePlace {
  address: number;
  /** Its number among the rows for its address, from 0. */
  view: number;
  /** It is the last for its address, and so describes the instruction there. */
  isLast: boolean;
  isStatement: boolean;
  endsPrologue: boolean;
}

export class LineTable extends Other {
  readonly typeName = 'lines';
  private readonly count: number;

  constructor(
    readonly files: string[],
    private readonly cells: Float64Array,
  ) {
    super();
    this.count = Math.floor(cells.length / ROW_WIDTH);
  }

  override toProgram(): Value[] {
    const cells = new PsArray(Array.from(this.cells, (cell) => BigInt(cell)));
    return [new PsArray(this.files), cells, executableName('Lines')];
  }

  private cell(row: number, column: number): number {
    return this.cells[row * ROW_WIDTH + column] ?? Number.NaN;
  }

  private address(row: number): number {
    return this.cell(row, 0);
  }

  private has(row: number, flag: number): boolean {
    return (this.cell(row, 4) & flag) !== 0;
  }

  /** Line 0 marks code that belongs to no one line. */
  private hasLine(row: number): boolean {
    return this.cell(row, 2) > 0 && !this.has(row, ROW.end);
  }

  private row(index: number): LineRow {
    const address = this.address(index);
    let first = index;
    while (this.address(first - 1) === address && !this.has(first - 1, ROW.end)) first--;
    return {
      address,
      view: index - first,
      isLast: this.address(index + 1) !== address,
      file: this.files[this.cell(index, 1)] ?? '?',
      line: this.cell(index, 2),
      column: this.cell(index, 3),
      isStatement: this.has(index, ROW.statement),
      endsPrologue: this.has(index, ROW.prologueEnd),
    };
  }

  private countUpTo(address: number): number {
    return partitionPoint(this.count, (row) => this.address(row) <= address);
  }

  /** Of several rows for one address, the last statement speaks for it. */
  private indexAt(address: number): number | undefined {
    let last = this.countUpTo(address) - 1;
    while (last >= 0 && !this.hasLine(last) && !this.has(last, ROW.end)) last--;
    if (last < 0 || this.has(last, ROW.end)) return undefined;
    for (let row = last; this.address(row) === this.address(last); row--) {
      if (this.has(row, ROW.statement) && this.hasLine(row)) return row;
    }
    return last;
  }

  at(address: number): LineRow | undefined {
    const index = this.indexAt(address);
    return index === undefined ? undefined : this.row(index);
  }

  /** The code from an address's own row on, for as long as it stays on that line. */
  lineRange(address: number): Range | undefined {
    const index = this.indexAt(address);
    if (index === undefined) return undefined;
    const isSameLine = (row: number): boolean =>
      this.cell(row, 1) === this.cell(index, 1) && this.cell(row, 2) === this.cell(index, 2);
    let next = this.countUpTo(address);
    while (next < this.count - 1 && !this.has(next, ROW.end)) {
      if (this.hasLine(next) && !isSameLine(next)) break;
      next++;
    }
    return [this.address(index), this.address(next)];
  }

  within([low, high]: Range): LineRow[] {
    const rows: LineRow[] = [];
    for (let row = this.countUpTo(low - 1); this.address(row) < high; row++) {
      if (this.hasLine(row)) rows.push(this.row(row));
    }
    return rows;
  }

  private statementIndexes(file: string, firstLine: number): number[] {
    const { cells } = this;
    const isFile = this.files.map((path) => path === file);
    const indexes: number[] = [];
    for (let row = 0, at = 0; row < this.count; row++, at += ROW_WIDTH) {
      if (!isFile[cells[at + 1] as number] || (cells[at + 2] as number) < firstLine) continue;
      if (this.has(row, ROW.statement) && this.hasLine(row)) indexes.push(row);
    }
    return indexes;
  }

  /** The statements of one file, from a line on. */
  statements(file: string, firstLine = 0): LineRow[] {
    return this.statementIndexes(file, firstLine).map((row) => this.row(row));
  }

  /** Only those of the first such line that has any. */
  nextStatements(file: string, firstLine: number): LineRow[] {
    const indexes = this.statementIndexes(file, firstLine);
    const line = indexes.reduce((least, row) => Math.min(least, this.cell(row, 2)), Infinity);
    return indexes.filter((row) => this.cell(row, 2) === line).map((row) => this.row(row));
  }
}

export const NO_LINES = new LineTable([], new Float64Array());
