// The Threads pane: where each thread is and what it waits for, with equal ones on one row.

import { listText } from '../../base/text.ts';
import type { ThreadGroup } from '../../engine/index.ts';
import { abbreviated } from '../../engine/index.ts';
import { type Row, rowWidth, span, spread } from '../text/row.ts';
import { type Actions, type Hint, type Host, ListPane } from './pane.ts';

interface Item {
  /** A `wait` continues its group's row, which had no room for it. */
  kind: 'group' | 'wait' | 'member';
  group: ThreadGroup;
  /** The threads that the row stands for. */
  numbers: number[];
}

/** Of some threads, the one after the present one, so that choosing again goes through them. */
export const nextAmong = (numbers: number[], present: number): number | undefined =>
  numbers.find((number) => number > present) ?? numbers[0];

/** A group's numbers and function. Numbers that would fill a third of the row are counted. */
export function groupHead(group: ThreadGroup, present: number, width: number): Row {
  const { numbers, names } = group;
  const list = listText(numbers);
  const [name] = numbers.length === 1 ? names.values() : [];
  return [
    span(numbers.includes(present) ? '▶' : ' ', 'current'),
    span(`${list.length > width / 3 ? `${numbers.length} threads:` : list} `, 'name'),
    span(name ? `"${name}" ` : '', 'literal'),
    span(abbreviated(group.function)),
  ];
}

function activity({ wait, callee }: ThreadGroup): Row {
  if (wait) return [span(` waits for ${wait.text}`, wait.isDeadlocked ? 'error' : 'faint')];
  return callee ? [span(` in ${callee}`, 'faint')] : [];
}

export class ThreadsPane extends ListPane<Item> {
  readonly name = 'Threads';
  override readonly needsStop = true;
  override readonly hints: Hint[] = [
    ['enter', 'choose'],
    ['right', 'list a group'],
    ['thread-after', 'next thread'],
  ];
  private groups: ThreadGroup[] = [];
  /** The groups whose threads are listed one by one, each by its first. */
  private readonly opened = new Set<number | undefined>();
  /** The thread that the cursor was last moved to. */
  private followed = 0;

  constructor(private readonly host: Host) {
    super();
  }

  private get present(): number {
    return this.host.session.status.focus.thread;
  }

  protected get whenEmpty(): string {
    return 'the program is not running';
  }

  override get detail(): Row {
    const isDeadlocked = this.groups.some(({ wait }) => wait?.isDeadlocked);
    return [...(isDeadlocked ? [span('deadlock ', 'error')] : []), ...this.position];
  }

  private fitsOneRow(group: ThreadGroup): boolean {
    const whole = [...groupHead(group, 0, this.width), ...activity(group)];
    return !group.wait || rowWidth(whole) <= this.width;
  }

  private itemsOf(group: ThreadGroup): Item[] {
    const { numbers } = group;
    const members = numbers.length > 1 && this.opened.has(numbers[0]) ? numbers : [];
    return [
      { kind: 'group', group, numbers },
      ...(this.fitsOneRow(group) ? [] : [{ kind: 'wait', group, numbers } as const]),
      ...members.map((number): Item => ({ kind: 'member', group, numbers: [number] })),
    ];
  }

  override async load(): Promise<void> {
    const groups = await this.host.session.views.threadGroups(true);
    const rank = ({ wait }: ThreadGroup): number => (wait?.isDeadlocked ? 0 : 1);
    this.groups = groups.sort((a, b) => rank(a) - rank(b));
    this.list();
    const { present } = this;
    // At first the view is at the top, where a deadlock would be.
    if (this.followed && this.followed !== present && !this.current?.numbers.includes(present))
      this.cursor = this.items.findIndex(({ numbers }) => numbers.includes(present));
    this.followed = present;
  }

  private list(): void {
    this.items = this.groups.flatMap((group) => this.itemsOf(group));
  }

  protected row({ kind, group, numbers }: Item): Row {
    const { present, width } = this;
    const [number = 0] = numbers;
    if (kind === 'wait') {
      const { text = '', isDeadlocked } = group.wait ?? {};
      const long = `    waits for ${text}`;
      const shown = long.length <= width ? long : `  ${text}`;
      return [span(shown, isDeadlocked ? 'error' : 'faint')];
    }
    if (kind === 'member') {
      const name = group.names.get(number);
      const mark = span(number === present ? '  ▶' : '   ', 'current');
      return [mark, span(`${number}`, 'name'), span(name ? ` "${name}"` : '', 'literal')];
    }
    const head = groupHead(group, present, width);
    const left = this.fitsOneRow(group) ? [...head, ...activity(group)] : head;
    return spread(left, [span(group.place, 'name')], width);
  }

  /** Every row is read at once, so moving needs no new look at the program. */
  override move(by: number): void {
    this.cursor += by;
    this.scrollToCursor();
  }

  private open(isOpen: boolean): void {
    const group = this.current?.group;
    if (isOpen) this.opened.add(group?.numbers[0]);
    else this.opened.delete(group?.numbers[0]);
    this.list();
    if (!isOpen) this.cursor = this.items.findIndex((item) => item.group === group);
  }

  override readonly actions: Actions = {
    right: () => this.open(true),
    left: () => this.open(false),
    enter: async () => {
      const next = nextAmong(this.current?.numbers ?? [], this.present);
      if (next && next !== this.present) await this.host.command(`thread ${next}`, true);
    },
  };
}
