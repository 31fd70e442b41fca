// What a pane is, what it may ask of the screen, and the scrolling that most panes share.

import type { Destination, Session, Status } from '../../engine/index.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import type { Action, PaneName } from '../keymap/keymap.ts';
import type { Question } from '../prompt/prompt.ts';
import { fit, overlaid, type Row, span } from '../text/row.ts';

export interface Host {
  readonly session: Session;
  /** Gives a command as if it were typed. A quiet one shows in the console only if it fails. */
  command(line: string, isQuiet?: boolean): Promise<void>;
  ask(question: Question): void;
  /** A remark in place of the hints, until the next key. */
  notify(text: string): void;
  showPlace(place: SourcePlace): void;
  showCode(destination: Destination): void;
  showMemory(expression: string): void;
  chooseProcess(number: number): Promise<void>;
}

export type Actions = Partial<Record<Action, () => Promise<void> | void>>;

export type Hint = [Action, string];

export const remark = (text: string): Row[] => [[span(` ${text}`, 'faint')]];

export abstract class Pane {
  abstract readonly name: PaneName;
  readonly hints: Hint[] = [];
  readonly actions: Actions = {};
  /** What it shows holds only while the program is stopped. */
  readonly needsStop: boolean = false;
  /** As an overlay, it takes the screen's whole width. */
  readonly isWide: boolean = false;
  /** The size of its body, without the title line. */
  width = 80;
  height = 10;
  /** What `load` last read from the engine is out of date. */
  isStale = true;
  isChosen = false;

  /** Whether its snapshot is out of date for a reason of its own. */
  get hasFallenBehind(): boolean {
    return false;
  }

  /** Shown after the pane's name in its title line. */
  get detail(): Row {
    return [];
  }

  /** Reads from the engine what `rows` is to draw: its snapshot. It is called between commands. */
  async load(): Promise<void> {}

  /** At most `height` of them, each of which is cut to the width. */
  abstract rows(): Row[];

  abstract move(by: number): Promise<void> | void;

  scroll(by: number): Promise<void> | void {
    return this.move(by);
  }

  click(_x: number, _y: number): Promise<void> | void {}
}

export const clamp = (value: number, low: number, high: number): number =>
  Math.max(low, Math.min(value, high));

/** The first row of a view that keeps the cursor in sight, moving least from `top`. */
export function topFor(top: number, cursor: number, height: number, length: number): number {
  const showingCursor = clamp(top, cursor - height + 1, cursor);
  return clamp(showingCursor, 0, length - height);
}

export abstract class ListPane<T> extends Pane {
  items: T[] = [];
  cursor = 0;
  protected top = 0;

  protected abstract row(item: T, index: number): Row;

  protected abstract get whenEmpty(): string;

  get current(): T | undefined {
    return this.items[this.cursor];
  }

  get currentRow(): Row {
    return this.current === undefined ? [] : this.row(this.current, this.cursor);
  }

  /** Brings the cursor within the items, and the view around the cursor. */
  protected scrollToCursor(): void {
    this.cursor = clamp(this.cursor, 0, this.items.length - 1);
    this.top = topFor(this.top, this.cursor, this.height, this.items.length);
  }

  /** Whether a row is on screen, or may come to be once the view has settled. */
  protected isNear(index: number): boolean {
    return Math.abs(index - this.cursor) <= this.height;
  }

  protected get position(): Row {
    const { length } = this.items;
    const marks = `${this.top > 0 ? '↑' : ''}${this.top + this.height < length ? '↓' : ''}`;
    return marks ? [span(marks, 'faint')] : [];
  }

  override get detail(): Row {
    return this.position;
  }

  rows(): Row[] {
    if (this.items.length === 0) return remark(this.whenEmpty);
    this.scrollToCursor();
    return this.items.slice(this.top, this.top + this.height).map((item, i) => {
      const row = this.row(item, this.top + i);
      return this.isChosen && this.top + i === this.cursor
        ? overlaid(fit(row, this.width), 'selected')
        : row;
    });
  }

  move(by: number): Promise<void> | void {
    this.cursor += by;
    this.scrollToCursor();
    this.isStale = true;
  }

  override click(_x: number, y: number): Promise<void> | void {
    if (this.top + y >= this.items.length) return;
    this.cursor = this.top + y;
    return this.actions.enter?.();
  }
}

/** The texts of one process's values, at its last two stops. */
interface Texts {
  before: Map<string, string>;
  now: Map<string, string>;
  stop: unknown;
}

const noTexts = (): Texts => ({ before: new Map(), now: new Map(), stop: undefined });

/** Marks what differs from the same process's last stop. An edited value counts as changed too. */
export class Changes {
  private readonly byProcess = new Map<number, Texts>();
  private texts = noTexts();

  begin({ number, stop }: Pick<Status, 'number' | 'stop'>): void {
    const known = this.byProcess.get(number) ?? noTexts();
    this.texts = stop === known.stop ? known : { before: known.now, now: new Map(), stop };
    this.byProcess.set(number, this.texts);
  }

  /** Records a value's text, and gives whether it differs from that at the last stop. */
  note(key: string, text: string): boolean {
    const { before, now } = this.texts;
    if (!before.has(key)) before.set(key, text);
    now.set(key, text);
    return before.get(key) !== text;
  }
}

/** The keys that move in whichever pane is chosen. */
export function motions(chosen: () => Pane): Actions {
  const move = (rows: (height: number) => number) => () => chosen().move(rows(chosen().height));
  return {
    up: move(() => -1),
    down: move(() => 1),
    'page-up': move((height) => -height),
    'page-down': move((height) => height),
    'half-up': move((height) => -height >> 1),
    'half-down': move((height) => height >> 1),
    first: move(() => Number.NEGATIVE_INFINITY),
    last: move(() => Number.POSITIVE_INFINITY),
  };
}
