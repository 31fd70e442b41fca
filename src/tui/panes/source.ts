// The Source pane: a listing, a cursor in it, and marks for the focus and the breakpoints.

import { basename } from 'node:path';
import { lazy } from '../../base/lazy.ts';
import type { FocusView, Mark, Session } from '../../engine/index.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { cellAt, isKeyword } from '../text/highlight.ts';
import { fit, overlaid, overlaidWithin, type Row, type Span, slice, span } from '../text/row.ts';
import { CodeListing, FileListing, type Listing, type Word, wordsIn } from './listing.ts';
import { type Actions, clamp, type Hint, type Host, Pane, remark, topFor } from './pane.ts';
import { sourceActions } from './source-actions.ts';

/** Lines kept between the current one and the edge, before the view moves. */
const MARGIN = 2;

export function markSpan(marks: Pick<Mark, 'enabled' | 'condition' | 'isTrace'>[]): Span {
  const mark = marks.find(({ enabled }) => enabled);
  if (!mark) return span(marks.length > 0 ? '○' : ' ', 'faint');
  if (mark.isTrace) return span('◇', 'breakpoint');
  return span(mark.condition ? '◆' : '●', 'breakpoint');
}

export class SourcePane extends Pane {
  readonly name = 'Source';
  override readonly hints: Hint[] = [
    ['breakpoint', 'break'],
    ['print', 'print'],
    ['open', 'open'],
    ['search', 'search'],
    ['condition', 'if'],
    ['display', 'display'],
    ['assembly', 'assembly'],
  ];
  override readonly actions: Actions;
  listing: Listing | undefined;
  line = 0;
  /** The character that the cursor is at, or before. */
  column = 0;
  pattern: RegExp | undefined;
  showsCode = false;
  /** A place that the user has asked to see, which is shown until the focus moves. */
  private wanted: SourcePlace | undefined;
  private focus: FocusView | undefined;
  /** The stop, program and focus at the last load. The cursor moves when one changes. */
  private followed: unknown[] = [];
  private mustMoveCursor = false;
  private values: string[] = [];
  private problem = 'no program is loaded; type :target PROGRAM';
  private top = 0;
  /** How far the view is scrolled to the right. */
  private leftColumn = 0;

  constructor(private readonly host: Host) {
    super();
    this.actions = sourceActions(this, host);
  }

  private get session(): Session {
    return this.host.session;
  }

  override get detail(): Row {
    return this.listing?.title ?? [];
  }

  /** With no place, goes back to the focus. */
  show(place?: SourcePlace): void {
    this.wanted = place;
    if (place) this.showsCode = false;
    this.mustMoveCursor = true;
    this.isStale = true;
  }

  private async listingFor(
    place: SourcePlace | undefined,
    address: bigint | undefined,
  ): Promise<Listing | undefined> {
    const { session, listing } = this;
    const source = place && session.views.sourceText(place.file, address);
    if (place && source && (!this.showsCode || address === undefined)) {
      if (listing instanceof FileListing && listing.source === source) return listing;
      const name = lazy(() => session.views.shortestName(place.file));
      return new FileListing(place.file, source, name);
    }
    this.problem = place
      ? `cannot find ${place.file}; use :directory FOLDER`
      : 'there is no source here';
    if (address === undefined) return undefined;
    const lack = place ? `cannot find ${basename(place.file)}` : 'no source';
    const why = source ? '' : lack;
    return new CodeListing(
      await session.views.codeAround(address),
      (file) => session.views.sourceText(file, address),
      why,
    );
  }

  override async load(): Promise<void> {
    const { session } = this;
    if (!session.status.program) return;
    const focus = await session.views.focusView();
    const now = [
      session.status.stop,
      session.status.program,
      `${session.status.focus.thread} ${session.status.focus.index}`,
    ];
    const hasMoved = now.some((each, i) => each !== this.followed[i]);
    // When the program ends, the view stays where the user left it.
    const stays =
      focus.pc === undefined &&
      this.listing instanceof FileListing &&
      session.status.program === this.followed[1] &&
      !this.showsCode;
    if (hasMoved) this.wanted = undefined;
    this.focus = focus;
    const goes = this.mustMoveCursor || (hasMoved && !stays);
    this.followed = now;
    this.mustMoveCursor = false;
    if (goes) await this.go(this.wanted ? { place: this.wanted, address: undefined } : focus);
    const { listing } = this;
    const index =
      focus.pc !== undefined && listing instanceof FileListing ? listing.indexOf(focus) : -1;
    this.values =
      listing && index >= 0
        ? await session.views.valuesOnLine(listing.text(index).slice(0, 1000))
        : [];
  }

  private async go(where: Pick<FocusView, 'place' | 'address'>): Promise<void> {
    const before = this.listing;
    this.listing = undefined;
    const listing = await this.listingFor(where.place, where.address);
    this.listing = listing;
    if (!listing) return;
    const isNew =
      listing instanceof FileListing ? listing !== before : listing.gutter(0) !== before?.gutter(0);
    if (isNew) this.top = Number.NEGATIVE_INFINITY;
    this.jump(
      listing.indexOf(where),
      listing instanceof FileListing && where.place ? listing.characterAt(where.place) : 0,
    );
  }

  /** A line that is well in view does not move the view; any other is put near the middle. */
  jump(line: number, column: number): void {
    const length = this.listing?.length ?? 0;
    this.line = clamp(line, 0, length - 1);
    this.column = column;
    const margin = Math.min(MARGIN, this.height >> 2);
    const isInView = this.line >= this.top + margin && this.line < this.top + this.height - margin;
    if (!isInView)
      this.top = clamp(this.line - Math.floor(this.height / 3), 0, length - this.height);
  }

  move(by: number): void {
    this.line = clamp(this.line + by, 0, (this.listing?.length ?? 0) - 1);
  }

  override scroll(by: number): void {
    this.top = clamp(this.top + by, 0, (this.listing?.length ?? 0) - this.height);
    this.line = clamp(this.line, this.top, this.top + this.height - 1);
  }

  override click(x: number, y: number): Promise<void> | void {
    const gutter = (this.listing?.gutterWidth ?? 0) + 3;
    this.move(this.top + y - this.line);
    const text = this.listing?.text(this.line) ?? '';
    this.column =
      this.words.find(({ end }) => cellAt(text, end) > x - gutter + this.leftColumn)?.start ??
      text.length;
    if (x < gutter) return this.actions.breakpoint?.();
  }

  get words(): Word[] {
    return wordsIn(this.listing?.text(this.line) ?? '').filter(
      ({ expression }) => !isKeyword(expression),
    );
  }

  get word(): Word | undefined {
    const { words } = this;
    return words.find(({ end }) => end > this.column) ?? words.at(-1);
  }

  /** The breakpoints on the cursor's line. */
  get marksHere(): Mark[] {
    const { listing, line } = this;
    return this.session.views
      .breakpointMarks()
      .filter(
        (mark) =>
          listing?.indexOf(mark) === line ||
          (mark.asked && listing?.indexOf({ ...mark, place: mark.asked }) === line),
      );
  }

  private decorated(
    listing: Listing,
    index: number,
    isCurrent: boolean,
    word: Word | undefined,
  ): Row {
    const text = listing.text(index).slice(0, 20_000);
    let row = listing.row(index);
    const lay = (start: number, end: number, role: 'match' | 'point' | 'cursor'): void => {
      row = overlaidWithin(row, cellAt(text, start), cellAt(text, end), role);
    };
    const matches = this.pattern ? [...text.matchAll(this.pattern)] : [];
    for (const match of matches.slice(0, 50))
      lay(match.index, match.index + match[0].length, 'match');
    const place = this.focus?.place;
    if (isCurrent && place?.column && listing instanceof FileListing)
      lay(listing.characterAt(place), listing.characterAt(place) + 1, 'point');
    if (word && index === this.line && this.isChosen) lay(word.start, word.end, 'cursor');
    const values =
      isCurrent && this.values.length > 0 ? [span(`  ${this.values.join(', ')}`, 'hint')] : [];
    return slice([...row, ...values], this.leftColumn, this.leftColumn + this.width);
  }

  rows(): Row[] {
    const { listing, focus, word, height } = this;
    if (!listing) return remark(this.problem);
    this.top = topFor(this.top, this.line, height, listing.length);
    const room = this.width - listing.gutterWidth - 3;
    const reach = word ? cellAt(listing.text(this.line), word.end) : 0;
    this.leftColumn = reach < room ? 0 : reach - Math.floor(room * 0.7);
    const current =
      focus?.pc !== undefined && !this.session.status.isRunningLong ? listing.indexOf(focus) : -1;
    const marks = this.session.views.breakpointMarks().map((mark) => ({
      ...mark,
      index: listing.indexOf(mark),
    }));
    const currentRole = focus?.isInnermost ? 'currentNumber' : 'callerNumber';
    const arrow = focus?.isInnermost ? '▶ ' : '▷ ';
    return Array.from({ length: Math.min(height, listing.length - this.top) }, (_, i) => {
      const index = this.top + i;
      const isCurrent = index === current;
      const plainRole = index === this.line ? 'strong' : 'faint';
      const text = this.decorated(listing, index, isCurrent, word);
      return [
        markSpan(marks.filter((mark) => mark.index === index)),
        span(
          listing.gutter(index).padStart(listing.gutterWidth),
          isCurrent ? currentRole : plainRole,
        ),
        span(isCurrent ? arrow : '  ', 'current'),
        ...(isCurrent ? overlaid(fit(text, room), 'currentLine') : text),
      ];
    });
  }
}
