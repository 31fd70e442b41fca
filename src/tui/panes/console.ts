// The Console pane: commands, their results, events and the program's output. The prompt is below.

import { EscapeParser, TextStyle, transcribed } from '../../base/escapes.ts';
import type { Report } from '../../engine/index.ts';
import { expandTabs, type Row, span, widthOf, wrap } from '../text/row.ts';
import type { Role } from '../text/theme.ts';
import { clamp, Pane } from './pane.ts';

const LINE_LIMIT = 10_000;
const LENGTH_LIMIT = 4000;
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

type OutputLine = Required<Pick<Line, 'text' | 'runs'>>;

function eraseLastCharacter(line: OutputLine): void {
  const last = line.runs.findLast((run) => run.text);
  if (!last) return;
  last.text = last.text.replace(/.$/su, '');
  line.text = line.text.replace(/.$/su, '');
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
  private unfinished: OutputLine | undefined;
  /** The program has returned the cursor to the start of that line. */
  private hasReturned = false;
  private readonly parser = new EscapeParser();
  private readonly style = new TextStyle();
  /** How many lines the user has scrolled back. */
  private scrolledBack = 0;

  override get detail(): Row {
    return this.scrolledBack > 0 ? [span(`↓ ${this.scrolledBack} more`, 'keyword')] : [];
  }

  private push(lines: Line[]): void {
    if (this.lines.length > LINE_LIMIT) this.lines = this.lines.slice(-LINE_LIMIT / 2);
    for (const line of lines.slice(-LINE_LIMIT)) this.lines.push(line);
    if (this.scrolledBack > 0) this.scrolledBack += lines.length;
    this.unfinished = undefined;
  }

  echo(prompt: string, command: string): void {
    this.scrolledBack = 0;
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
    const parts = text.replaceAll(BELL, '').split(/([\r\n\b])/);
    for (const part of parts.filter(Boolean)) {
      const line = this.unfinished ?? { text: '', runs: [] };
      if (!this.unfinished) this.push([line]);
      this.unfinished = part === '\n' ? undefined : line;
      if (part === '\b') eraseLastCharacter(line);
      else if (part !== '\r' && part !== '\n') this.extend(line, part);
      this.hasReturned = part === '\r';
    }
  }

  private extend(line: OutputLine, text: string): void {
    // What follows a carriage return overwrites the line, as a progress meter means it to.
    if (this.hasReturned) {
      line.text = '';
      line.runs = [];
    }
    const kept = text.slice(0, LENGTH_LIMIT - line.text.length);
    line.text += kept;
    line.runs = line.runs.filter((run) => run.text);
    line.runs.push({ text: kept, style: this.style.parameters });
  }

  add({ record, text }: Report): void {
    if (record.type === 'output') {
      this.addOutput(record.text);
      return;
    }
    if (record.type === 'exit') {
      this.addText(this.parser.end());
      this.style.reset();
    }
    const roleOf = (line: string): Role | undefined => {
      if (record.type === 'error') return 'error';
      return line.startsWith('=> ') ? 'event' : undefined;
    };
    const lines = text(this.width - 1).split('\n');
    this.push(lines.map((line) => ({ text: line, role: roleOf(line) })));
  }

  rows(): Row[] {
    const rows: Row[] = [];
    for (
      let i = this.lines.length - 1 - this.scrolledBack;
      i >= 0 && rows.length < this.height;
      i--
    ) {
      const { lead = '', text = '', role, runs } = this.lines[i] ?? {};
      const shown = runs ? styled(runs) : [span(expandTabs(text.slice(0, LENGTH_LIMIT)), role)];
      rows.unshift(...wrap([span(lead, 'faint'), ...shown], this.width));
    }
    const spare = Math.max(this.height - rows.length, 0);
    return [...Array.from({ length: spare }, () => []), ...rows.slice(-this.height)];
  }

  move(by: number): void {
    this.scrolledBack = clamp(
      this.scrolledBack - by,
      0,
      this.lines.length - 1 - (this.height >> 1),
    );
  }
}
