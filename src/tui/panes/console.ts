// The Console pane: commands, their results, events and the program's output. The prompt is below.

import { EscapeParser, TextStyle, transcribed } from '../../base/escapes.ts';
import type { Report } from '../../engine/index.ts';
import { expandTabs, type Row, span, widthOf, wrap } from '../text/row.ts';
import type { Role } from '../text/theme.ts';
import { clamp, Pane } from './pane.ts';

const [LINE_LIMIT, LENGTH_LIMIT] = [10_000, 4000];
const BELL = '\x07';

/** A stretch of the program's output in one style, given as the parameters of SGR. */
interface Run {
  text: string;
  style: string;
}

interface Line {
  text: string;
  /** For a line of the program's: its text, style by style. */
  runs?: Run[];
  role?: Role | undefined;
  /** A prompt, before the command that was given at it. */
  lead?: string;
}

function styled(runs: Run[]): Row {
  let column = 0;
  return runs.map(({ text, style }) => {
    const shown = span(expandTabs(text, column));
    column += widthOf(shown.text);
    return { ...shown, style };
  });
}

export class ConsolePane extends Pane {
  readonly name = 'Console';
  private lines: Line[] = [];
  /** The program's last line, if it has not ended it. */
  private unfinished: Required<Pick<Line, 'text' | 'runs'>> | undefined;
  /** The program has returned the cursor to the start of that line. */
  private hasReturned = false;
  private readonly parser = new EscapeParser();
  private readonly style = new TextStyle();
  /** How many lines the user has scrolled back. */
  private back = 0;

  override get detail(): Row {
    return this.back > 0 ? [span(`↓ ${this.back} more`, 'keyword')] : [];
  }

  private push(lines: Line[]): void {
    if (this.lines.length > LINE_LIMIT) this.lines = this.lines.slice(-LINE_LIMIT / 2);
    for (const line of lines.slice(-LINE_LIMIT)) this.lines.push(line);
    if (this.back > 0) this.back += lines.length;
    this.unfinished = undefined;
  }

  echo(prompt: string, command: string): void {
    this.back = 0;
    this.push([{ lead: `${prompt} `, text: command, role: 'strong' }]);
  }

  note(text: string): void {
    if (this.lines.at(-1)?.text !== text) this.push([{ text, role: 'faint' }]);
  }

  /** Output that is not shown may still begin or end an escape sequence. */
  skipOutput(output: string): void {
    this.parser.push(output);
  }

  private addOutput(output: string): void {
    for (const piece of this.parser.push(output)) {
      if (piece.kind === 'style') this.style.apply(piece.parameters);
      else this.addText(transcribed(piece));
    }
  }

  private addText(text: string): void {
    const style = this.style.parameters;
    for (const part of text
      .replaceAll(BELL, '')
      .split(/([\r\n\b])/)
      .filter(Boolean)) {
      const line = this.unfinished ?? { text: '', runs: [] };
      if (!this.unfinished) this.push([line]);
      this.unfinished = part === '\n' ? undefined : line;
      const last = line.runs.findLast((run) => run.text);
      if (part === '\b') {
        for (const each of last ? [line, last] : []) each.text = each.text.replace(/.$/su, '');
      } else if (part !== '\r' && part !== '\n') {
        // What follows a carriage return overwrites the line, as a progress meter means it to.
        if (this.hasReturned) Object.assign(line, { text: '', runs: [] });
        const kept = part.slice(0, LENGTH_LIMIT - line.text.length);
        line.text += kept;
        line.runs = line.runs.filter((run) => run.text).concat({ text: kept, style });
      }
      this.hasReturned = part === '\r';
    }
  }

  add({ record, text }: Report): void {
    const roleOf = (line: string): Role | undefined =>
      record.type === 'error' ? 'error' : line.startsWith('=> ') ? 'event' : undefined;
    if (record.type === 'exit') {
      this.addText(this.parser.end());
      this.style.reset();
    }
    if (record.type === 'output') this.addOutput(record.text);
    else
      this.push(
        text(this.width - 1)
          .split('\n')
          .map((line) => ({ text: line, role: roleOf(line) })),
      );
  }

  rows(): Row[] {
    const rows: Row[] = [];
    for (let i = this.lines.length - 1 - this.back; i >= 0 && rows.length < this.height; i--) {
      const { lead = '', text = '', role, runs } = this.lines[i] ?? {};
      const shown = runs ? styled(runs) : [span(expandTabs(text.slice(0, LENGTH_LIMIT)), role)];
      rows.unshift(...wrap([span(lead, 'faint'), ...shown], this.width));
    }
    const spare = Math.max(this.height - rows.length, 0);
    return [...Array.from({ length: spare }, () => []), ...rows.slice(-this.height)];
  }

  move(by: number): void {
    this.back = clamp(this.back - by, 0, this.lines.length - 1 - (this.height >> 1));
  }
}
