// The list of keys, as they are bound now.

import { digitOf, KEYS, type Keymap, PANE_NAMES } from '../keymap/keymap.ts';
import { fit, type Row, span } from '../text/row.ts';
import { clamp, Pane } from './pane.ts';

const COLUMN_WIDTH = 66;

export class HelpPane extends Pane {
  readonly name = 'Source';
  override readonly isWide = true;
  private top = 0;

  constructor(private readonly keymap: Keymap) {
    super();
  }

  override get detail(): Row {
    return [span('keys; :help lists the commands', 'keyword')];
  }

  private get lines(): Row[] {
    const panes = PANE_NAMES.filter(digitOf).map((name) => [
      span(` ${digitOf(name)?.padEnd(16)}`, 'key'),
      span(name),
    ]);
    const groups = Object.entries(KEYS).flatMap(([group, rows]) => [
      [span(` ${group}`, 'keyword', 'strong')],
      ...rows.map(([action, , summary]) => [
        span(` ${this.keymap.keysFor(action, group).join(' ').padEnd(15)} `, 'key'),
        span(summary),
      ]),
    ]);
    return [...groups, [span(' Panes', 'keyword', 'strong')], ...panes];
  }

  rows(): Row[] {
    const { lines } = this;
    const columns = Math.max(1, Math.floor(this.width / COLUMN_WIDTH));
    const depth = Math.ceil(lines.length / columns);
    this.top = clamp(this.top, 0, depth - this.height);
    return Array.from({ length: Math.min(depth, this.height) }, (_, y) =>
      Array.from({ length: columns }, (_unused, x) =>
        fit(lines[x * depth + this.top + y] ?? [], Math.floor(this.width / columns)),
      ).flat(),
    );
  }

  move(by: number): void {
    this.top += clamp(by, -1000, 1000);
  }
}
