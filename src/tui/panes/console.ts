// The Console pane: a view of the transcript, which grows for a long answer. The prompt is below.

import type { Report } from '../../engine/index.ts';
import type { Pattern } from '../search/pattern.ts';
import { type Searchable, searchQuestion, toMatch } from '../search/search.ts';
import { overlaidWithin, type Row, slice, span, textOf, widthOf, wrap } from '../text/row.ts';
import { type Actions, clamp, type Host, Pane } from './pane.ts';
import { type Entry, Transcript } from './transcript.ts';

/** An answer's rows are counted only this far, which is more than any screen has. */
const COUNT_LIMIT = 300;
/** What a program says as it aborts is among this many of the last entries, if it is here. */
const RECENT_ENTRIES = 5;

/** A table's last column wraps under itself. The program's own lines wrap as they come. */
function wrapHanging(line: Row, width: number): Row[] {
  const rows = wrap(line, width);
  if (rows.length < 2 || line.some(({ style }) => style !== undefined)) return rows;
  const indent = widthOf(/^ *\S.*? {2,}(?=\S)/.exec(textOf(line).slice(0, width / 2))?.[0] ?? '');
  if (indent === 0) return rows;
  const head = slice(line, 0, indent);
  return wrap(slice(line, indent, Number.POSITIVE_INFINITY), width - indent).map((row, i) => [
    ...(i === 0 ? head : [span(' '.repeat(indent))]),
    ...row,
  ]);
}

export class ConsolePane extends Pane implements Searchable {
  readonly name = 'Console';
  pattern: Pattern | undefined;
  readonly transcript = new Transcript((entry) => {
    if (this.scrolledBack > 0) this.scrolledBack += this.rowCount([entry], this.width);
  });
  /** How many rows the view is above the end. */
  private scrolledBack = 0;
  /** The echo of the latest command. */
  private asked: Entry | undefined;
  /** The pane may grow for that command's answer. */
  private mayGrow = false;
  /** An answer that is taller than the pane shows from its head, until something else happens. */
  private showsHead = false;
  /** The index of the line that a search has come to. */
  private found: number | undefined;
  private lastNote: { text: string; entry: Entry } | undefined;

  override readonly actions: Actions = {
    search: () => this.host.ask(searchQuestion(this, this.host, true)),
    'match-after': () => toMatch(this, 1, this.host),
    'match-before': () => toMatch(this, -1, this.host),
  };

  constructor(private readonly host: Pick<Host, 'ask' | 'notify'>) {
    super();
  }

  override get detail(): Row {
    return this.scrolledBack > 0 ? [span(`↓ ${this.scrolledBack} more`, 'keyword')] : [];
  }

  private rowCount(entries: Entry[], width: number, limit = Number.POSITIVE_INFINITY): number {
    let count = 0;
    for (const entry of entries) {
      for (const line of entry(width)) {
        count += wrapHanging(line, width).length;
        if (count >= limit) return count;
      }
    }
    return count;
  }

  /** The latest command's echo, and all that has come since. */
  private get answer(): Entry[] {
    const { entries } = this.transcript;
    const start = this.asked ? entries.lastIndexOf(this.asked) : -1;
    return start < 0 ? [] : entries.slice(start);
  }

  /** The rows that the latest answer takes at a width; 0 if the pane is not to grow for it. */
  rowsWanted(width: number): number {
    return this.mayGrow ? this.rowCount(this.answer, width, COUNT_LIMIT) : 0;
  }

  /** Goes back to its usual size, and to the end. */
  shrink(): void {
    if (this.showsHead) this.scrolledBack = 0;
    this.mayGrow = false;
    this.showsHead = false;
  }

  /** `isQuestion` says that the command is given for its answer, and not to run the program. */
  echo(prompt: string, command: string, isQuestion: boolean): void {
    this.scrolledBack = 0;
    this.found = undefined;
    this.asked = this.transcript.addRow([span(`${prompt} `, 'faint'), span(command, 'strong')]);
    this.mayGrow = isQuestion;
    this.showsHead = isQuestion;
  }

  note(text: string): void {
    const { transcript, lastNote } = this;
    if (lastNote?.text === text && lastNote.entry === transcript.entries.at(-1)) return;
    this.lastNote = { text, entry: transcript.addRow([span(text, 'faint')]) };
  }

  add(report: Report): void {
    const { record } = report;
    if (report.isRecordOnly) return;
    const isShell = record.type === 'message' && record.shell;
    const isNews = ['stop', 'exit', 'output', 'trace'].includes(record.type) || report.isFromAction;
    if (isNews) this.shrink();
    // What matters of these is at the end.
    if (this.showsHead && (isShell || record.type === 'error')) {
      this.showsHead = false;
      this.scrolledBack = 0;
    }
    if (record.type === 'output') this.transcript.addOutput(record.text, record);
    else this.transcript.addReport(report);
    if (record.type === 'stop' && record.said && !this.hasJustShown(record.said))
      this.transcript.addRow([span(record.said, 'error')]);
  }

  private hasJustShown(text: string): boolean {
    const recent = this.transcript.entries.slice(-RECENT_ENTRIES);
    return recent.some((entry) => entry(this.width).some((line) => textOf(line).includes(text)));
  }

  private highlighted(line: Row): Row {
    const text = textOf(line);
    const cell = (index: number): number => widthOf(text.slice(0, index));
    return (this.pattern?.matchesIn(text) ?? []).reduce(
      (row, [start, end]) => overlaidWithin(row, cell(start), cell(end), 'match'),
      line,
    );
  }

  /** The last rows, the newest first. Only those beyond the first `hidden` need to look right. */
  private lastRows(count: number, hidden: number): Row[] {
    const { entries } = this.transcript;
    const rows: Row[] = [];
    for (let i = entries.length - 1; i >= 0 && rows.length < count; i--) {
      const lines = entries[i]?.(this.width) ?? [];
      for (let k = lines.length - 1; k >= 0 && rows.length < count; k--) {
        const line = lines[k] ?? [];
        const plain = wrapHanging(line, this.width);
        const isMarked = this.pattern && rows.length + plain.length > hidden;
        rows.push(
          ...(isMarked ? wrapHanging(this.highlighted(line), this.width) : plain).reverse(),
        );
      }
    }
    return rows;
  }

  rows(): Row[] {
    const { height } = this;
    if (this.showsHead)
      this.scrolledBack = Math.max(0, this.rowCount(this.answer, this.width) - height);
    let rows = this.lastRows(this.scrolledBack + height, this.scrolledBack);
    if (this.scrolledBack > 0 && rows.length < this.scrolledBack + height) {
      this.scrolledBack = Math.max(0, rows.length - height);
      rows = this.lastRows(this.scrolledBack + height, this.scrolledBack);
    }
    const shown = rows.slice(this.scrolledBack, this.scrolledBack + height).reverse();
    return [...Array.from({ length: height - shown.length }, () => []), ...shown];
  }

  move(by: number): void {
    this.showsHead = false;
    this.scrolledBack = clamp(this.scrolledBack - by, 0, Number.MAX_SAFE_INTEGER);
  }

  bookmark(): () => void {
    const { scrolledBack, found, showsHead } = this;
    return () => void Object.assign(this, { scrolledBack, found, showsHead });
  }

  /** The first match is the newest, and the next is the one before it. */
  toMatch(direction: 1 | -1): boolean {
    const { width, height } = this;
    const lines = this.transcript.entries.flatMap((entry) => entry(width));
    const from = { line: this.found ?? 0, column: direction > 0 ? 0 : Number.POSITIVE_INFINITY };
    const listing = { length: lines.length, text: (i: number) => textOf(lines[i] ?? []) };
    const match = this.pattern?.find(listing, from, direction > 0 ? -1 : 1);
    if (!match) return false;
    this.found = match.line;
    this.showsHead = false;
    const rowsFrom = this.rowCount([() => lines.slice(match.line)], width);
    const within = Math.floor(match.column / width);
    this.scrolledBack = Math.max(0, rowsFrom - within - Math.ceil(height / 2));
    return true;
  }

  /** The latest answer, without its echo. */
  get answerText(): string {
    const lines = this.answer.slice(1).flatMap((entry) => entry(Number.POSITIVE_INFINITY));
    return lines.map(textOf).join('\n');
  }
}
