// What the console holds: commands, reports and the program's output, laid out for any width.

import { EscapeParser, TextStyle, transcribed } from '../../base/escapes.ts';
import { cached } from '../../base/lazy.ts';
import type { Report, Source } from '../../engine/index.ts';
import { expandTabs, type Row, span, widthOf } from '../text/row.ts';
import type { Role } from '../text/theme.ts';
import { plainText, sourceName } from '../text/wording.ts';

const ENTRY_LIMIT = 10_000;
/** Of one report. */
const LINE_LIMIT = 10_000;
const LENGTH_LIMIT = 4000;
const BELL = '\x07';

/** A command, a report, or a line of output. It gives its lines, which are not yet wrapped. */
export type Entry = (width: number) => Row[];

/** A stretch of the program's output in one style, given as the parameters of SGR. */
interface Run {
  text: string;
  style: string;
}

/** A process that writes. Each has escape sequences and a style of its own. */
interface Writer {
  /** What goes before each of its lines. */
  label: Row;
  parser: EscapeParser;
  style: TextStyle;
}

function styled(runs: Run[]): Row {
  let column = 0;
  return runs.map(({ text, style }) => {
    const shown = span(expandTabs(text, column));
    column += widthOf(shown.text);
    return { ...shown, style };
  });
}

/** Lays an entry out once for each width, and only when it is looked at. */
function remembering(entry: Entry): Entry {
  const known = new Map<number, Row[]>();
  return (width) => {
    if (known.size > 3) known.clear();
    return cached(known, width, () => entry(width));
  };
}

function roleOf({ record }: Report): Role | undefined {
  if (record.type === 'error') return 'error';
  return record.type === 'stop' || record.type === 'exit' ? 'event' : undefined;
}

export class Transcript {
  entries: Entry[] = [];
  /** The program's last line, if it has not ended it. */
  private unfinished: Run[] | undefined;
  /** The program has returned the cursor to the start of that line. */
  private hasReturned = false;
  private readonly writers = new Map<string, Writer>();
  /** The last to write. */
  private writer = this.writerNamed('');

  /** `added` is told of each new entry. */
  constructor(private readonly added: (entry: Entry) => void) {}

  /** Whether the last thing here is a line that the program has begun, as it does a prompt. */
  get endsInMidLine(): boolean {
    return !!this.unfinished && !this.hasReturned;
  }

  private writerNamed(name: string): Writer {
    return cached(this.writers, name, () => ({
      label: name ? [span(`${name}│ `, 'faint')] : [],
      parser: new EscapeParser(),
      style: new TextStyle(),
    }));
  }

  /** One process never continues another's line. */
  private turnTo(source: Source): Writer {
    const writer = this.writerNamed(sourceName(source));
    if (writer !== this.writer) this.unfinished = undefined;
    this.writer = writer;
    return writer;
  }

  private push(entry: Entry): Entry {
    if (this.entries.length > ENTRY_LIMIT) this.entries = this.entries.slice(-ENTRY_LIMIT / 2);
    this.entries.push(entry);
    this.unfinished = undefined;
    this.added(entry);
    return entry;
  }

  addRow(row: Row): Entry {
    const rows = [row];
    return this.push(() => rows);
  }

  addReport(report: Report): void {
    const { record } = report;
    if (record.type === 'exit') {
      const { parser, style } = this.turnTo(record);
      this.addText(parser.end());
      style.reset();
    }
    const role = roleOf(report);
    const lines = (width: number): Row[] => {
      const all = plainText(report, width - 1).split('\n');
      const more = all.length - LINE_LIMIT;
      const rows = all
        .slice(0, LINE_LIMIT)
        .map((line) => [span(expandTabs(line.slice(0, LENGTH_LIMIT)), role)]);
      return more > 0 ? [...rows, [span(`… and ${more} more lines`, 'faint')]] : rows;
    };
    this.push(remembering(lines));
  }

  /** Output that is not shown may still begin or end an escape sequence. */
  skipOutput(output: string, source: Source = {}): void {
    this.turnTo(source).parser.push(output);
  }

  addOutput(output: string, source: Source = {}): void {
    const { parser, style } = this.turnTo(source);
    for (const piece of parser.push(output)) {
      if (piece.kind === 'style') style.apply(piece.parameters);
      else this.addText(transcribed(piece));
    }
  }

  private addText(text: string): void {
    const { label } = this.writer;
    const parts = text.replaceAll(BELL, '').split(/([\r\n\b])/);
    for (const part of parts.filter(Boolean)) {
      const runs = this.unfinished ?? [];
      if (!this.unfinished) this.push(() => [[...label, ...styled(runs)]]);
      this.unfinished = part === '\n' ? undefined : runs;
      const last = runs.findLast((run) => run.text);
      if (part === '\b' && last) last.text = last.text.replace(/.$/su, '');
      else if (!'\r\n\b'.includes(part)) this.extend(runs, part);
      this.hasReturned = part === '\r';
    }
  }

  private extend(runs: Run[], text: string): void {
    // What follows a carriage return overwrites the line, as a progress meter means it to.
    const kept = this.hasReturned ? [] : runs.filter((run) => run.text);
    const length = kept.reduce((sum, run) => sum + run.text.length, 0);
    const added = {
      text: text.slice(0, LENGTH_LIMIT - length),
      style: this.writer.style.parameters,
    };
    runs.splice(0, runs.length, ...kept, added);
  }
}
