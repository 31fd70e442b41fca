// The user's arrangement of the panes, and the keys that change it.

import { LdbError } from '../../base/errors.ts';
import { digitOf, type Keymap, type PaneName } from '../keymap/keymap.ts';
import { type Actions, clamp } from '../panes/pane.ts';
import type { Question } from '../prompt/prompt.ts';
import {
  ALWAYS_SHOWN,
  type Arrangement,
  type Columns,
  columnsOf,
  holding,
  hostOf,
  rightWidthOf,
  USUAL,
  without,
} from './arrangement.ts';
import { LOWEST_SLOT, layOut, NARROWEST_COLUMN, TWO_COLUMNS } from './layout.ts';
import { madeTab, movedAcross, movedAlong, resized, sideOf, splitOff } from './rearranging.ts';
import type { StoredLayout } from './stored-layout.ts';

/** How many cells the line between the columns moves at a time. */
const STRIDE = 2;

const ARRANGING_HINT = 'arrows move  +-<> resize  t make a tab  s split off  Tab next  Enter done';

export interface ArrangerHost {
  readonly keymap: Keymap;
  readonly size: { columns: number; rows: number };
  readonly chosen: PaneName;
  isZoomed: boolean;
  choose(name: PaneName): void;
  ask(question: Question): void;
  notify(text: string): void;
}

export class Arranger {
  arrangement: Arrangement;

  constructor(
    private readonly host: ArrangerHost,
    private readonly stored: StoredLayout,
  ) {
    this.arrangement = stored.read();
  }

  private get columns(): Columns {
    return columnsOf(this.arrangement, this.host.size.rows - 2);
  }

  private get hidden(): PaneName[] {
    return this.arrangement.hidden;
  }

  /** The chosen pane, or the one that it moves with. */
  private get subject(): PaneName {
    return this.host.chosen === 'Disassembly' ? 'Source' : hostOf(this.host.chosen);
  }

  isHidden(name: PaneName): boolean {
    return this.hidden.includes(hostOf(name));
  }

  private change(change: Partial<Arrangement>): void {
    this.arrangement = { ...this.arrangement, ...change };
    this.host.isZoomed = false;
    this.stored.write(this.arrangement);
  }

  reveal(name: PaneName): void {
    if (this.isHidden(name))
      this.change({ hidden: this.hidden.filter((each) => each !== hostOf(name)) });
  }

  private hide(name: PaneName): void {
    const { host } = this;
    if (ALWAYS_SHOWN.includes(name)) throw new LdbError(`the ${name} pane cannot be hidden`);
    this.change({ hidden: [...this.hidden, name] });
    if (hostOf(host.chosen) === name) host.choose('Source');
    const digit = digitOf(name);
    if (digit) host.notify(`the ${name} pane is hidden; ${digit} brings it back`);
  }

  private needTwoColumns(): void {
    if (this.host.size.columns < TWO_COLUMNS)
      throw new LdbError(`a terminal of under ${TWO_COLUMNS} columns shows one pane at a time`);
  }

  private grow(by: number): void {
    const { subject, hidden, columns, host } = this;
    // On a narrow screen every other pane has just what the console leaves.
    const isIndirect = host.size.columns < TWO_COLUMNS && subject !== 'Console';
    const name = isIndirect ? 'Console' : subject;
    const others = without(columns, hidden)[sideOf(columns, name)].length - 1;
    if (others === 0) throw new LdbError(`the ${name} pane has its column to itself`);
    const total = host.size.rows - 2;
    const plain = { ...this.arrangement, hidden: [...hidden, 'Disassembly' as const] };
    const height = layOut(host.size, plain).find(holding(name))?.height ?? 0;
    const wanted = height + (isIndirect ? -by : by);
    if (wanted < LOWEST_SLOT || (wanted > height && wanted > total - others * LOWEST_SLOT))
      throw new LdbError(`the ${subject} pane can be no ${by > 0 ? 'taller' : 'shorter'}`);
    this.change({ columns: resized(columns, name, wanted / total, hidden) });
  }

  private moveDivider(by: number): void {
    this.needTwoColumns();
    const { columns } = this.host.size;
    const width = Math.round(columns * rightWidthOf(this.arrangement, columns)) - by * STRIDE;
    const widest = columns - NARROWEST_COLUMN - 1;
    this.change({ rightWidth: clamp(width, NARROWEST_COLUMN, widest) / columns });
  }

  /** Makes a key's action, which says why if it can do nothing. */
  private action(act: () => void): () => void {
    return () => {
      try {
        act();
      } catch (error) {
        if (!(error instanceof LdbError)) throw error;
        this.host.notify(error.message);
      }
    };
  }

  private move(to: (columns: Columns, name: PaneName) => Columns): () => void {
    return this.action(() => {
      this.needTwoColumns();
      this.change({ columns: to(this.columns, this.subject) });
    });
  }

  private readonly moves: Actions = {
    up: this.move((columns, name) => movedAlong(columns, name, -1, this.hidden)),
    down: this.move((columns, name) => movedAlong(columns, name, 1, this.hidden)),
    left: this.move((columns, name) => movedAcross(columns, name, 0)),
    right: this.move((columns, name) => movedAcross(columns, name, 1)),
  };

  private readonly tabbing = new Map([
    ['t', this.move((columns, name) => madeTab(columns, name, this.hidden))],
    ['s', this.move(splitOff)],
  ]);

  /** Chooses the next pane on the screen, which is the one way to arrange the console. */
  private chooseNext(): void {
    const { host } = this;
    const names = layOut(host.size, this.arrangement).flatMap(({ panes }) => panes);
    host.choose(names[names.indexOf(host.chosen) + 1] ?? names[0] ?? 'Source');
    this.arrange();
  }

  /** Until Enter or Esc, the arrows move the chosen pane. */
  private arrange(): void {
    const { host } = this;
    const intercept = (key: string): boolean => {
      if (key === 'Enter' || key === 'Esc') return false;
      const bound = Object.entries({ ...this.moves, ...this.actions }).find(
        ([action]) => action === host.keymap.lookUp(host.chosen, key),
      );
      if (key === 'Tab') this.chooseNext();
      else void (this.tabbing.get(key) ?? bound?.[1])?.();
      return true;
    };
    host.ask({ label: `arrange ${host.chosen}`, hint: ARRANGING_HINT, intercept, answer() {} });
  }

  readonly actions: Actions = {
    taller: this.action(() => this.grow(1)),
    shorter: this.action(() => this.grow(-1)),
    'divider-left': this.action(() => this.moveDivider(-1)),
    'divider-right': this.action(() => this.moveDivider(1)),
    hide: this.action(() => this.hide(hostOf(this.host.chosen))),
    arrange: () => this.arrange(),
    disassembly: () =>
      this.isHidden('Disassembly') ? this.reveal('Disassembly') : this.hide('Disassembly'),
    'usual-layout': () => {
      this.change({ ...USUAL, columns: undefined, rightWidth: undefined });
      if (this.isHidden(this.host.chosen)) this.host.choose('Source');
    },
  };
}
