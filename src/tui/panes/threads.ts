// The Threads pane: where each thread is and what it waits for, with equal ones on one row.

import { plural } from '../../base/text.ts';
import type { ThreadGroup } from '../../engine/index.ts';
import { type Row, span } from '../text/row.ts';
import { type Hint, type Host, ListPane } from './pane.ts';

export class ThreadsPane extends ListPane<ThreadGroup> {
  readonly name = 'Threads';
  override readonly needsStop = true;
  override readonly hints: Hint[] = [['enter', 'choose']];

  constructor(private readonly host: Host) {
    super();
  }

  protected get whenEmpty(): string {
    return 'the program is not running';
  }

  override async load(): Promise<void> {
    const { views } = this.host.session;
    this.items = await views.threadGroups(await views.threadNumbers());
  }

  protected row({ numbers, summary }: ThreadGroup): Row {
    return [span(` ${plural(numbers.length, 'thread')} `, 'name'), span(summary)];
  }
}
