// The Events pane: a live list that can be followed, paused, filtered and saved.

import { writeFileSync } from 'node:fs';
import { systemCause } from '../../base/errors.ts';
import { plural } from '../../base/text.ts';
import { Pattern } from '../search/pattern.ts';
import { type Row, span, spread } from '../text/row.ts';
import { EventLog, type LoggedEvent, placeLabel } from './event-log.ts';
import { type Actions, type Hint, type Host, ListPane } from './pane.ts';

function clock(seconds: number): string {
  const date = new Date(seconds * 1000);
  return `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, '0')}`;
}

const headOf = ({ kind, id }: LoggedEvent): string => (id === undefined ? kind : `${kind} ${id}`);

export class EventsPane extends ListPane<LoggedEvent> {
  readonly name = 'Events';
  override readonly hints: Hint[] = [
    ['follow', 'follow'],
    ['pause', 'pause'],
    ['search', 'filter'],
    ['enter', 'go to'],
    ['save', 'save'],
  ];
  readonly log = new EventLog();
  private follows = true;
  /** What the log held when the list was paused. */
  private paused: { events: LoggedEvent[]; total: number } | undefined;
  private filter: Pattern | undefined;
  private filterResults = new WeakMap<LoggedEvent, boolean>();

  constructor(
    private readonly host: Pick<Host, 'ask' | 'notify' | 'showPlace'>,
    private readonly mayBeRunning = () => true,
  ) {
    super();
  }

  protected get whenEmpty(): string {
    if (this.filter?.isTooSlow) return this.filter.failure;
    return this.filter
      ? 'no event matches'
      : 'breakpoint, trace, watch and signal events show here';
  }

  override get detail(): Row {
    const { log, paused, filter } = this;
    const rates = (this.mayBeRunning() ? log.rates : []).map(
      ([id, rate]) => `[${id}] ${rate < 10 ? rate.toFixed(1) : Math.round(rate)}/s`,
    );
    const states = [
      paused ? `paused, ${log.total - paused.total} new` : !this.follows && 'not following',
      filter && `/${filter.text}`,
    ];
    const parts = [
      span(states.filter(Boolean).join(' '), 'keyword'),
      span([log.total || '', ...rates].join('  '), 'faint'),
    ];
    return parts.filter(({ text }) => text).flatMap((part, i) => (i ? [span(' '), part] : [part]));
  }

  private filtered(events: LoggedEvent[], filter: Pattern): LoggedEvent[] {
    const fresh = events.filter((event) => !this.filterResults.has(event));
    const textOf = (event: LoggedEvent): string =>
      `${event.source && `${event.source} `}${headOf(event)} thread ${event.thread} ` +
      `${placeLabel(event)} ${event.text}`;
    const passing = new Set(fresh.length > 0 ? filter.filter(fresh, textOf) : []);
    for (const event of fresh) this.filterResults.set(event, passing.has(event));
    return filter.isTooSlow ? [] : events.filter((event) => this.filterResults.get(event));
  }

  private setFilter(text: string): void {
    this.filter = text ? new Pattern(text) : undefined;
    this.filterResults = new WeakMap();
  }

  override async load(): Promise<void> {
    const chosen = this.current;
    const offset = this.cursor - this.top;
    const { events } = this.paused ?? this.log;
    this.items = this.filter ? this.filtered(events, this.filter) : events;
    if (this.follows) this.cursor = this.items.length - 1;
    else if (chosen && this.current !== chosen) {
      this.cursor = this.items.indexOf(chosen);
      this.top = this.cursor - offset;
    }
  }

  override rows(): Row[] {
    void this.load();
    return super.rows();
  }

  protected row(event: LoggedEvent): Row {
    const { time, source, thread, kind, text } = event;
    const role = kind === 'signal' || kind === 'gap' ? 'error' : 'event';
    const who = thread ? `T${thread}` : '  ';
    // Where room is short, the time and then the thread give way to what happened.
    let lead = `${clock(time)} ${who} `;
    if (this.width < 60) lead = this.width < 40 ? '' : lead.slice('00:00:'.length);
    const left = [
      span(` ${lead}`, 'faint'),
      span(source && `${source} `, 'name'),
      span(`${headOf(event)} `, role),
      span(text),
    ];
    return spread(left, [span(placeLabel(event), 'name')], this.width);
  }

  override move(by: number): void {
    super.move(by);
    this.follows = by > 0 && this.cursor === this.items.length - 1;
  }

  override click(x: number, y: number): Promise<void> | void {
    this.follows = false;
    return super.click(x, y);
  }

  private save(path: string): void {
    const lines = this.items.map(({ record, time }) => `${JSON.stringify({ ...record, time })}\n`);
    try {
      writeFileSync(path, lines.join(''), { flag: 'wx' });
      this.host.notify(`saved ${plural(lines.length, 'event')} in ${path}`);
    } catch (error) {
      this.host.notify(`cannot write ${path}: ${systemCause(error)}`);
    }
  }

  override readonly actions: Actions = {
    follow: () => {
      this.follows = !this.follows;
    },
    pause: () => {
      this.paused = this.paused
        ? undefined
        : { events: [...this.log.events], total: this.log.total };
    },
    search: () => {
      const before = this.filter?.text ?? '';
      this.host.ask({
        label: 'filter events',
        hint: 'a regular expression  Enter keep  Esc go back',
        text: before,
        isSelected: true,
        changed: (text) => this.setFilter(text),
        cancelled: () => this.setFilter(before),
        answer() {},
      });
    },
    save: () =>
      this.host.ask({
        label: 'save events in',
        text: 'events.jsonl',
        isSelected: true,
        answer: (path) => this.save(path),
      }),
    enter: () => {
      const place = this.current?.place;
      return place
        ? this.host.showPlace(place)
        : this.host.notify('this event has no place in the source');
    },
  };
}
