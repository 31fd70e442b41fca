// The Stacks pane: the stacks of every thread of every process, merged into a tree.

import type { StackTreeRow } from '../../engine/index.ts';
import { type Row, span, spread } from '../text/row.ts';
import { type Actions, type Hint, type Host, ListPane } from './pane.ts';

const drawn = (indent: string): string =>
  indent.replace('|- ', '├─ ').replace('`- ', '└─ ').replaceAll('|', '│');

export class StacksPane extends ListPane<StackTreeRow> {
  readonly name = 'Stacks';
  override readonly needsStop = true;
  override readonly hints: Hint[] = [
    ['enter', 'choose one of these'],
    ['leave', 'source'],
  ];

  constructor(private readonly host: Host) {
    super();
  }

  protected get whenEmpty(): string {
    return 'the program is not running';
  }

  override async load(): Promise<void> {
    this.items = await this.host.session.views.mergedStacks();
  }

  /** Where the current thread is among those that have come to a row; -1 if it has not. */
  private indexAmong({ members }: StackTreeRow): number {
    const { number, focus } = this.host.session.status;
    return members.findIndex(
      ({ process, thread }) => process === number && thread === focus.thread,
    );
  }

  protected row(item: StackTreeRow): Row {
    const { kind, indent, text, place, who = '', members } = item;
    // A list that will be cut is counted first.
    const isCut = indent.length + text.length + who.length + 3 > this.width && members.length > 1;
    const left = [
      span(this.indexAmong(item) >= 0 ? '▶' : ' ', 'current'),
      span(drawn(indent), 'rule'),
      span(text, kind !== 'frame' && 'faint'),
      span(who && `  ${isCut ? `${members.length}× ` : ''}${who}`, 'keyword'),
    ];
    return spread(left, [span(place, kind === 'frame' ? 'name' : 'faint')], this.width);
  }

  /** Every row is read at once, so moving needs no new look at the processes. */
  override move(by: number): void {
    this.cursor += by;
    this.scrollToCursor();
  }

  override readonly actions: Actions = {
    // Choosing again goes through the row's threads.
    enter: async () => {
      const { host, current } = this;
      const next = current?.members[(this.indexAmong(current) + 1) % current.members.length];
      if (!next) return;
      await host.chooseProcess(next.process);
      if (host.session.status.focus.thread !== next.thread)
        await host.command(`thread ${next.thread}`, true);
    },
  };
}
