// What the console holds: commands, reports and the program's output, laid out for any width.

import { EscapeParser, TextStyle, transcribed } from '../../base/escapes.ts';
import { cached } from '../../base/lazy.ts';
import type { Report } from '../../engine/index.ts';
import { expandTabs, type Row, span, widthOf } from '../text/row.ts';
import type { Role } from '../text/theme.ts';
import { plainText } from '../text/wording.ts';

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
  private readonly parser = new EscapeParser();
  private readonly style = new TextStyle();

  /** `added` is told of each new entry. */
  constructor(private readonly added: (entry: Entry) => void) {}

  /** Whether the last thing here is a line that the program has begun, as it does a prompt. */
  get endsInMidLine(): boolean {
    return !!this.unfinished && !this.hasReturned;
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
      this.addText(this.parser.end());
      this.style.reset();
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
  skipOutput(output: string): void {
    this.parser.push(output);
  }

  addOutput(output: string): void {
    for (const piece of this.parser.push(output)) {
      if (piece.kind === 'style') this.style.apply(piece.parameters);
      else this.addText(transcribed(piece));
    }
  }

  private addText(text: string): void {
    const parts = text.replaceAll(BELL, '').split(/([\r\n\b])/);
    for (const part of parts.filter(Boolean)) {
      const runs = this.unfinished ?? [];
      if (!this.unfinished) this.push(() => [styled(runs)]);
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
    const added = { text: text.slice(0, LENGTH_LIMIT - length), style: this.style.parameters };
    runs.splice(0, runs.length, ...kept, added);
  }
}
