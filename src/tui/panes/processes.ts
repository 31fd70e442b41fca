// The Processes pane: each process, with its state and its place in the user's own code.

import { basename } from 'node:path';
import type { ProcessPlace, ProcessRow } from '../../engine/index.ts';
import { abbreviated } from '../../engine/index.ts';
import { type Row, span, spread } from '../text/row.ts';
import { plainEvent } from '../text/wording.ts';
import { type Actions, type Hint, type Host, ListPane } from './pane.ts';

const TROUBLES: ProcessRow['state'][] = ['slow', 'lost'];

export class ProcessesPane extends ListPane<ProcessRow> {
  readonly name = 'Processes';
  override readonly hints: Hint[] = [
    ['enter', 'choose'],
    ['process-after', 'next process'],
    ['stacks', 'stacks'],
  ];
  /** Of the processes that are in view, by number. */
  private places = new Map<number, ProcessPlace>();
  /** The process that the cursor was last moved to. */
  private followed = 0;
  private hasSeveralPrograms = false;

  constructor(private readonly host: Host) {
    super();
  }

  protected get whenEmpty(): string {
    return 'there are no processes';
  }

  /** How many there are, and how many are in each state if they differ. */
  override get detail(): Row {
    const counts = new Map<ProcessRow['state'], number>();
    for (const { state } of this.items) counts.set(state, (counts.get(state) ?? 0) + 1);
    const odd = [...counts].filter(([state]) => counts.size > 1 && state !== 'stopped');
    return [
      span(`${this.items.length}`, 'faint'),
      ...odd.map(([state, count]) =>
        span(`, ${count} ${state}`, TROUBLES.includes(state) ? 'error' : 'faint'),
      ),
      ...this.position,
    ];
  }

  /** Takes no look at any process, and so is done for every drawing. */
  private list(): void {
    const { views, status } = this.host.session;
    this.items = views.processRows();
    this.hasSeveralPrograms = this.items.some(({ program }) => program !== this.items[0]?.program);
    if (this.followed !== status.number) this.cursor = this.items.findIndex((row) => row.current);
    this.followed = status.number;
  }

  override async load(): Promise<void> {
    const { views, status } = this.host.session;
    this.list();
    this.scrollToCursor();
    const inView = this.items.slice(this.top, this.top + this.height).map(({ id }) => id);
    this.places = await views.processPlaces(status.isRunningLong ? [] : inView);
  }

  override rows(): Row[] {
    this.list();
    return super.rows();
  }

  protected row({ id, current, rank, program, state, event }: ProcessRow): Row {
    const { isRunningLong } = this.host.session.status;
    const found = this.places.get(id);
    const place = !isRunningLong && found?.holds() ? found : undefined;
    // A step is too brief to mention.
    const isStopped =
      state === 'stopped' || state === 'core' || (state === 'running' && !isRunningLong);
    const plainState = state === 'disconnected' ? 'not started' : state;
    const what = event ? plainEvent(event) : isStopped ? '' : plainState;
    const isBad = TROUBLES.includes(state) || /^(signal|killed)/.test(event ?? '');
    const left = [
      span(current ? '▶' : ' ', 'current'),
      span(`${id}`.padStart(`${this.items.at(-1)?.id}`.length), 'faint'),
      span(rank === undefined ? '' : ` rank ${rank}`, 'name'),
      span(this.hasSeveralPrograms && program ? ` ${basename(program)}` : '', 'literal'),
      span(place ? ` ${abbreviated(place.function)}` : '', current && 'strong'),
      span(what && ` ${what}`, isBad ? 'error' : event ? 'event' : 'faint'),
      span(place?.callee && !what ? ` in ${abbreviated(place.callee)}` : '', 'faint'),
    ];
    return spread(left, [span(place?.place ?? '', 'name')], this.width);
  }

  override readonly actions: Actions = {
    enter: () => this.current && this.host.chooseProcess(this.current.id),
  };
}
