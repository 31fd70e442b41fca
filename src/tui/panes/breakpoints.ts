// The Breakpoints pane: each one's place, condition and count of hits, live.

import { basename } from 'node:path';
import type { BreakpointRow } from '../../engine/index.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { type Row, span, spread } from '../text/row.ts';
import { type Actions, type Hint, type Host, ListPane } from './pane.ts';
import { markSpan } from './source.ts';

export class BreakpointsPane extends ListPane<BreakpointRow> {
  readonly name = 'Breakpoints';
  override readonly hints: Hint[] = [
    ['breakpoint', 'toggle'],
    ['edit', 'condition'],
    ['delete', 'delete'],
    ['enter', 'go to'],
  ];

  constructor(private readonly host: Host) {
    super();
  }

  protected get whenEmpty(): string {
    return 'none yet';
  }

  override async load(): Promise<void> {
    this.items = this.host.session.views.breakpointRows();
  }

  override rows(): Row[] {
    void this.load();
    return super.rows();
  }

  private placeOf({ id }: BreakpointRow): SourcePlace | undefined {
    return this.host.session.views.breakpointMarks().find((mark) => mark.id === id)?.place;
  }

  protected row(breakpoint: BreakpointRow): Row {
    const { id, kind, enabled, condition, hits, skips, thread, locationText, isPending } =
      breakpoint;
    const place = this.placeOf(breakpoint);
    const where = place && `${basename(place.file)}:${place.line}`;
    const notes = [
      where && !locationText.endsWith(where) && where,
      isPending && 'pending',
      !enabled && 'disabled',
      thread && `thread ${thread}`,
      skips > 0 && `skipping ${skips}`,
    ];
    const left = [
      markSpan([{ enabled, condition, isTrace: kind === 'trace' || kind === 'dprintf' }]),
      span(`${String(id).padStart(2)} `, 'faint'),
      span(`${kind === 'break' ? '' : `${kind} `}${locationText}`, !enabled && 'faint'),
      span(condition ? ` if ${condition}` : '', 'keyword'),
      span(` ${notes.filter(Boolean).join(', ')}`, 'faint'),
    ];
    const right = [
      span(String(hits), hits ? 'number' : 'faint'),
      span(hits === 1 ? ' hit ' : ' hits', 'faint'),
    ];
    return spread(left, right, this.width, 10);
  }

  private ofCurrent(
    act: (breakpoint: BreakpointRow) => Promise<void> | void,
  ): () => Promise<void> | void {
    return () => this.current && act(this.current);
  }

  override readonly actions: Actions = {
    breakpoint: this.ofCurrent(({ id, enabled }) =>
      this.host.command(`${enabled ? 'u' : 'r'} ${id}`, true),
    ),
    delete: this.ofCurrent(({ id }) => this.host.command(`d ${id}`)),
    edit: this.ofCurrent(({ id, condition = '' }) => {
      const answer = (text: string): Promise<void> => this.host.command(`condition ${id} ${text}`);
      this.host.ask({
        label: `breakpoint ${id} stops if`,
        text: condition,
        completesAs: 'p ',
        answer,
      });
    }),
    enter: this.ofCurrent((breakpoint) => {
      const place = this.placeOf(breakpoint);
      return place ? this.host.showPlace(place) : this.host.notify('it has no place in the source');
    }),
  };
}
