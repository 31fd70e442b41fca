// The Registers pane: the focus's registers, in as many columns as fit.

import type { RegisterRow } from '../../engine/index.ts';
import { fit, overlaid, type Row, span } from '../text/row.ts';
import {
  type Actions,
  Changes,
  clamp,
  type Hint,
  type Host,
  Pane,
  remark,
  topFor,
} from './pane.ts';

const SETS = ['general', 'float', 'vector'] as const;
const COLUMN_WIDTH = 30;

export class RegistersPane extends Pane {
  readonly name = 'Registers';
  override readonly needsStop = true;
  override readonly hints: Hint[] = [
    ['sets', 'float/vector'],
    ['edit', 'edit'],
    ['memory', 'memory'],
  ];
  private set: (typeof SETS)[number] = 'general';
  private items: (RegisterRow & { hasChanged: boolean })[] = [];
  private cursor = 0;
  private top = 0;
  private readonly changes = new Changes();

  constructor(private readonly host: Host) {
    super();
  }

  override get detail(): Row {
    return this.set === 'general' ? [] : [span(this.set)];
  }

  override async load(): Promise<void> {
    const { session } = this.host;
    const rows = await session.views.registerRows(this.set);
    const { thread, index } = session.status.focus;
    this.changes.begin(session.status);
    this.items = rows.map((row) => ({
      ...row,
      hasChanged: this.changes.note(`${thread} ${index} ${row.name}`, row.value ?? ''),
    }));
  }

  /** No more columns than it takes to show them all. */
  private get columns(): number {
    const most = this.set === 'general' ? Math.floor(this.width / COLUMN_WIDTH) : 1;
    return clamp(Math.ceil(this.items.length / this.height), 1, most);
  }

  private get rowCount(): number {
    return Math.ceil(this.items.length / this.columns);
  }

  private cell(index: number, nameWidth: number, width: number): Row {
    const item = this.items[index];
    if (!item) return [];
    const { name, value = '--------', meaning, hasChanged } = item;
    // For floats and vectors the numbers come first, and the bits after them.
    const leadsWithBits = this.set === 'general' || !meaning;
    const first = leadsWithBits ? value : meaning;
    const second = leadsWithBits ? meaning : value;
    const isRepeat = second === first.slice(2) || (/^-?\d+$/.test(second) && second.length > 8);
    const row = [
      span(` ${name.padEnd(nameWidth)} `, 'name'),
      span(first, hasChanged && 'changed', !item.value && 'faint'),
      span(isRepeat ? '' : ` ${second}`, 'faint'),
    ];
    return this.isChosen && index === this.cursor
      ? overlaid(fit(row, width), 'selected')
      : fit(row, width);
  }

  rows(): Row[] {
    if (this.items.length === 0)
      return remark(
        this.host.session.status.process
          ? `no ${this.set} registers`
          : 'the program is not running',
      );
    const { columns, rowCount, height } = this;
    this.cursor = clamp(this.cursor, 0, this.items.length - 1);
    this.top = topFor(this.top, this.cursor % rowCount, height, rowCount);
    const nameWidths = Array.from({ length: columns }, (_, x) =>
      Math.max(
        ...this.items.slice(x * rowCount, (x + 1) * rowCount).map(({ name }) => name.length),
      ),
    );
    return Array.from({ length: Math.min(height, rowCount) }, (_, y) =>
      nameWidths.flatMap((nameWidth, x) =>
        this.cell(x * rowCount + this.top + y, nameWidth, Math.floor(this.width / columns)),
      ),
    );
  }

  move(by: number): void {
    this.cursor = clamp(this.cursor + by, 0, this.items.length - 1);
  }

  override click(x: number, y: number): void {
    this.cursor = Math.floor((x * this.columns) / this.width) * this.rowCount + this.top + y;
  }

  get current(): RegisterRow | undefined {
    return this.items[this.cursor];
  }

  private get register(): string {
    return `$${this.current?.name ?? 'pc'}`;
  }

  override readonly actions: Actions = {
    left: () => this.move(-this.rowCount),
    right: () => this.move(this.rowCount),
    sets: () => {
      this.set = SETS[SETS.indexOf(this.set) + 1] ?? 'general';
      this.isStale = true;
    },
    print: () => this.host.command(`p ${this.register}`),
    memory: () => this.host.showMemory(this.register),
    edit: () => {
      const { register } = this;
      const answer = (text: string): Promise<void> =>
        this.host.command(`p ${register} = ${text}`, true);
      this.host.ask({
        label: `${register} =`,
        text: this.current?.value ?? '',
        isSelected: true,
        answer,
      });
    },
  };
}
