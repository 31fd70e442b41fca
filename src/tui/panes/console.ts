// The Console pane: commands, their results, events and the program's output. The prompt is below.

import type { Report } from '../../engine/reports.ts';
import { expandTabs, type Row, span, wrap } from '../text/row.ts';
import type { Role } from '../text/theme.ts';
import { clamp, Pane } from './pane.ts';

const [LINE_LIMIT, LENGTH_LIMIT] = [10_000, 4000];

interface Line {
  text: string;
  role?: Role | undefined;
  /** A prompt, before the command that was given at it. */
  lead?: string;
}

export class ConsolePane extends Pane {
  readonly name = 'Console';
  private lines: Line[] = [];
  /** The program's last line, if it has not ended it. */
  private unfinished: Line | undefined;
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

  private addOutput(text: string): void {
    const [first = '', ...others] = text.split('\n');
    // What follows a carriage return overwrites the line, as a progress meter means it to.
    const shown = (line: string): string =>
      line.slice(line.lastIndexOf('\r', line.length - 2) + 1).slice(0, LENGTH_LIMIT);
    let open = this.unfinished;
    if (open) open.text = shown(open.text + first);
    const added = (open ? others : [first, ...others]).map((each) => ({ text: shown(each) }));
    open = added.at(-1) ?? open;
    this.push(text.endsWith('\n') ? added.slice(0, -1) : added);
    this.unfinished = text.endsWith('\n') ? undefined : open;
  }

  add({ record, text }: Report): void {
    const roleOf = (line: string): Role | undefined =>
      record.type === 'error' ? 'error' : line.startsWith('=> ') ? 'event' : undefined;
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
      const { lead = '', text = '', role } = this.lines[i] ?? {};
      const shown = expandTabs(text.slice(0, LENGTH_LIMIT).replace(/\r$/, ''));
      rows.unshift(...wrap([span(lead, 'faint'), span(shown, role)], this.width));
    }
    const spare = Math.max(this.height - rows.length, 0);
    return [...Array.from({ length: spare }, () => []), ...rows.slice(-this.height)];
  }

  move(by: number): void {
    this.back = clamp(this.back - by, 0, this.lines.length - 1 - (this.height >> 1));
  }
}
