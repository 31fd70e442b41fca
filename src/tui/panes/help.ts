// The list of keys, as they are bound now.

import { digitOf, KEYS, type Keymap, PANE_NAMES } from '../keymap/keymap.ts';
import { fit, type Row, span } from '../text/row.ts';
import { clamp, Pane } from './pane.ts';

const COLUMN_WIDTH = 66;

type Entry = [keys: string, summary: string];

const AT_PROMPT: Entry[] = [
  ['Tab', 'Complete'],
  ['Up Down Ctrl-R', 'The history, and searching it'],
  ['PageUp PageDown', 'Scroll the console'],
];

function section(title: string, entries: Entry[]): Row[] {
  const rows = entries.map(([keys, summary]) => [
    span(` ${(keys || '(no key)').padEnd(15)} `, keys ? 'key' : 'faint'),
    span(summary),
  ]);
  return rows.length > 0 ? [[span(` ${title}`, 'keyword', 'strong')], ...rows] : [];
}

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
    const { keymap } = this;
    const actions = Object.entries(KEYS).flatMap(([group, rows]) =>
      section(
        group,
        rows.map(([action, , summary]) => [keymap.keysFor(action, group).join(' '), summary]),
      ),
    );
    const panes = PANE_NAMES.flatMap((name): Entry[] => {
      const digit = digitOf(name);
      return digit ? [[keymap.lookUp('Source', digit) ? '' : digit, name]] : [];
    });
    return [
      ...section('Your own', keymap.commandKeys),
      ...actions,
      ...section('Panes', panes),
      ...section('At the prompt', AT_PROMPT),
    ];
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
