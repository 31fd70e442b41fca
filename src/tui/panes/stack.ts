// The Stack pane: the focus's frames, with suspended calls as dividers, and below them the threads.

import { plural } from '../../base/text.ts';
import type { StackRow, ThreadGroup } from '../../engine/index.ts';
import { abbreviated } from '../../engine/index.ts';
import { digitOf } from '../keymap/keymap.ts';
import { type Row, rowWidth, span, spread } from '../text/row.ts';
import { type Actions, type Hint, type Host, ListPane } from './pane.ts';
import { groupHead, nextAmong } from './threads.ts';

/** How many frames are walked at first. */
const REACH = 1000;
/** How many frames of a folded recursion are shown each time that it is opened. */
const UNFOLDED = 100;
/** More threads than this are grouped only while the pane is chosen, to keep steps quick. */
const FEW_THREADS = 32;

type Item = StackRow | ({ kind: 'threads' } & ThreadGroup) | { kind: 'heading'; text: string };

export class StackPane extends ListPane<Item> {
  readonly name = 'Stack';
  override readonly needsStop = true;
  override readonly hints: Hint[] = [
    ['enter', 'choose'],
    ['frame-out', 'caller'],
    ['frame-in', 'callee'],
    ['thread-after', 'next thread'],
  ];
  private reach = REACH;
  /** Ranges of frames at which no fold may start. */
  private unfolded: [start: number, end: number][] = [];
  /** The focus that the cursor was last moved to. */
  private followed = '';
  private stop: unknown;
  private thread = 0;

  constructor(private readonly host: Host) {
    super();
  }

  protected get whenEmpty(): string {
    return 'the program is not running';
  }

  private async threadItems(): Promise<Item[]> {
    const numbers = await this.host.session.views.threadNumbers();
    if (numbers.length < 2) return [];
    const isGrouped = numbers.length <= FEW_THREADS || this.isChosen;
    const groups = isGrouped ? await this.host.session.views.threadGroups(false) : [];
    const heading = `${plural(numbers.length, 'thread')}, in pane ${digitOf('Threads')}`;
    return [
      { kind: 'heading', text: heading },
      ...groups.map((group) => ({ kind: 'threads' as const, ...group })),
    ];
  }

  override async load(): Promise<void> {
    const { session } = this.host;
    const { focus, stop } = session.status;
    if (stop !== this.stop || focus.thread !== this.thread) {
      this.stop = stop;
      this.thread = focus.thread;
      this.reach = REACH;
      this.unfolded = [];
      this.followed = '';
    }
    const take = () =>
      session.views.stackRows({
        reach: this.reach,
        unfolded: (index) => this.unfolded.some(([start, end]) => index >= start && index < end),
        isInView: (row) => this.isNear(row),
      });
    let rows = await take();
    if (this.followed !== `${focus.thread} ${focus.index}`) {
      const before = this.cursor;
      this.cursor = Math.max(
        0,
        rows.findIndex(({ index }) => index === focus.index),
      );
      if (this.cursor !== before) rows = await take();
    }
    this.followed = `${focus.thread} ${focus.index}`;
    this.items = [...rows, ...(await this.threadItems())];
  }

  private divider(text: string, isCall: boolean): Row {
    return [
      span(
        `── ${text} ${'─'.repeat(Math.max(0, this.width - text.length - 4))}`,
        isCall ? 'call' : 'faint',
      ),
    ];
  }

  protected row(item: Item): Row {
    const { focus } = this.host.session.status;
    switch (item.kind) {
      case 'frame': {
        const isFocus = item.index === focus.index;
        const notes = item.notes.map((note) =>
          span(` [${note}]`, note === 'guess' || note === 'overwritten' ? 'error' : 'faint'),
        );
        const lead = [
          span(isFocus ? '▶' : ' ', 'current'),
          span(`${String(item.index).padStart(2)} `, 'faint'),
        ];
        const name = abbreviated(item.name);
        const left = [
          ...lead,
          span(name, isFocus && 'strong'),
          ...notes,
          span(item.arguments && ` ${item.arguments}`, 'faint'),
        ];
        // The arguments give way first, and then the file's name.
        const least = rowWidth(lead) + name.length + 1;
        const fits = least + item.place.length < this.width;
        const place = fits ? item.place : (/:\d+$/.exec(item.place)?.[0] ?? '');
        return spread(left, [span(place, 'name')], this.width, least);
      }
      case 'divider':
        return this.divider(item.text, item.isCall);
      case 'heading':
        return this.divider(item.text, false);
      case 'fold':
        return [
          span(
            `    … ${item.count} more frames of ${item.names.map(abbreviated).join(', ')}`,
            'faint',
          ),
        ];
      case 'library': {
        const range = `${item.index}-${item.index + item.count - 1}`;
        const left = [span(`▸ ${range} ${abbreviated(item.name)}`, 'faint')];
        return spread(left, [span(item.place, 'faint')], this.width);
      }
      case 'more':
        return [span('    … more frames', 'faint')];
      case 'end':
        return [span(` ${item.text}`, 'error')];
      case 'threads':
        return [
          ...groupHead(item, focus.thread, this.width),
          span(item.callee ? ` in ${abbreviated(item.callee)}` : '', 'faint'),
        ];
    }
  }

  override async move(by: number): Promise<void> {
    super.move(by);
    const item = this.current;
    if (by === Number.POSITIVE_INFINITY) this.reach = by;
    else if (item?.kind === 'more') this.reach *= 10;
    if (item?.kind === 'frame') await this.actions.enter?.();
  }

  override readonly actions: Actions = {
    enter: async () => {
      const item = this.current;
      const { thread } = this.host.session.status.focus;
      this.isStale = true;
      if (item?.kind === 'fold') this.unfolded.push([item.index, item.index + UNFOLDED]);
      else if (item?.kind === 'library') this.unfolded.push([item.index, item.index + 1]);
      else if (item?.kind === 'more') this.reach *= 10;
      else if (item?.kind === 'frame') await this.host.command(`f ${item.index}`, true);
      else if (item?.kind === 'threads') {
        const next = nextAmong(item.numbers, thread);
        if (next !== thread) await this.host.command(`thread ${next}`, true);
      }
    },
  };
}
