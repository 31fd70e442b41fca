// The Source pane: a listing, a cursor in it, and marks for the focus and the breakpoints.

import { basename } from 'node:path';
import { lazy } from '../../base/lazy.ts';
import type { Destination, FocusView, Mark, Session, SourceText } from '../../engine/index.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import type { Pattern } from '../search/pattern.ts';
import type { Searchable } from '../search/search.ts';
import { cellAt, isKeyword } from '../text/highlight.ts';
import { fit, overlaid, overlaidWithin, type Row, type Span, slice, span } from '../text/row.ts';
import {
  CodeListing,
  EditedListing,
  FileListing,
  type Listing,
  type Word,
  wordsIn,
} from './listing.ts';
import { type Actions, clamp, type Hint, type Host, Pane, remark, topFor } from './pane.ts';
import { sourceActions } from './source-actions.ts';

/** Lines kept between the current one and the edge, before the view moves. */
const MARGIN = 2;
/** In a pane narrower than this, only the end of an address is shown. */
const NARROW = 48;

/** With `edited`, that text is shown in place of the one that was compiled. */
type Wanted = Destination & { edited?: SourceText | undefined };

export function markSpan(marks: Pick<Mark, 'enabled' | 'condition' | 'isTrace'>[]): Span {
  const mark = marks.find(({ enabled }) => enabled);
  if (!mark) return span(marks.length > 0 ? '○' : ' ', 'faint');
  if (mark.isTrace) return span('◇', 'breakpoint');
  return span(mark.condition ? '◆' : '●', 'breakpoint');
}

export class SourcePane extends Pane implements Searchable {
  readonly name: 'Source' | 'Disassembly' = 'Source';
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
  pattern: Pattern | undefined;
  showsCode = false;
  /** A place that the user has asked to see, which is shown until the focus moves. */
  private wanted: Wanted | undefined;
  private focus: FocusView | undefined;
  /** The stop, program and focus at the last load. The cursor moves when one changes. */
  private followed: unknown[] = [];
  /** What the listing was made for, the source found then, and whose addresses it has. */
  private madeFor:
    | { destination: Destination; text: SourceText | undefined; process: unknown; syntax: string }
    | undefined;
  private mustMoveCursor = false;
  /** The program has been seen to run since the focus was read. */
  private hasRunOn = false;
  private values: string[] = [];
  private problem = 'reading…';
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

  /** With no destination, goes back to the focus. */
  show(destination?: Wanted): void {
    this.wanted = destination;
    this.mustMoveCursor = true;
    this.isStale = true;
  }

  /** For a place that the compiler has just named. */
  showAsEdited(place: SourcePlace): void {
    const text = this.session.views.presentText(place.file);
    this.showsCode = false;
    this.show({ place, address: undefined, edited: text?.isNewerThanProgram ? text : undefined });
  }

  /** Where the cursor is; undefined if that is at the focus. */
  get cursorDestination(): Destination | undefined {
    const { listing, line, focus } = this;
    return focus && listing?.indexOf(focus) === line ? undefined : listing?.destination(line);
  }

  /** The focus's function, if the cursor is in the code of another. */
  get focusElsewhere(): string | undefined {
    const { cursorDestination, focus } = this;
    if (!cursorDestination || !focus?.name) return undefined;
    return this.session.views.functionsAt(cursorDestination).includes(focus.name)
      ? undefined
      : focus.name;
  }

  /** Empty while the cursor is at the focus. Otherwise it differs whenever either has moved. */
  get cursorKey(): string {
    const at = this.cursorDestination;
    return at ? `${at.place?.file} ${at.place?.line} ${at.address} ${this.focus?.pc}` : '';
  }

  private textAt({ place, address }: Destination): SourceText | undefined {
    return place && this.session.views.sourceText(place.file, address);
  }

  private async listingFor(
    destination: Wanted,
    before: Listing | undefined,
  ): Promise<Listing | undefined> {
    const { views, status } = this.session;
    const { place, address, edited } = destination;
    if (place && edited) return new EditedListing(place.file, edited, () => place.file);
    const source = this.textAt(destination);
    if (place && source && !this.showsCode) {
      if (before instanceof FileListing && before.source === source) return before;
      const name = lazy(() => views.shortestName(place.file));
      return new FileListing(place.file, source, name);
    }
    if (source) this.problem = 'there is no code at or after this line';
    else if (place) this.problem = `cannot find ${place.file}; use :directory FOLDER`;
    else this.problem = 'there is no source here';
    if (address === undefined) return undefined;
    if (status.isRunningLong) {
      this.problem = 'running…';
      return undefined;
    }
    const lack = place ? `cannot find ${basename(place.file)}` : 'no source';
    return new CodeListing(await views.codeAround(address), {
      sourceOf: (file) => views.sourceText(file, address),
      remark: source ? '' : lack,
      opened: destination,
      isNarrow: () => this.width < NARROW,
    });
  }

  /** Whether a new search would find another text, as after `directory`, a download or `run`. */
  private get hasOtherText(): boolean {
    const { destination, text } = this.madeFor ?? {};
    return !!destination && this.textAt(destination) !== text;
  }

  private get hasOtherSyntax(): boolean {
    return (
      this.listing instanceof CodeListing && this.madeFor?.syntax !== this.session.status.syntax
    );
  }

  /** Instructions that were read before the program started, or in an earlier run, have moved. */
  private get hasOldAddresses(): boolean {
    const isOld = this.madeFor?.process !== this.session.status.process;
    return isOld && this.listing instanceof CodeListing;
  }

  override async load(): Promise<void> {
    const { session } = this;
    const { status } = session;
    if (!status.program) {
      this.problem = 'no program is loaded; type :target PROGRAM';
      return;
    }
    if (status.isRunningLong) {
      const destination = this.mustMoveCursor ? (this.wanted ?? this.focus) : undefined;
      if (destination) await this.go(destination);
      // Instructions cannot be read until the program stops.
      this.mustMoveCursor &&= !this.listing;
      return;
    }
    const focus = await session.views.focusView();
    const now = [
      status.stop,
      status.program.path,
      status.program,
      `${status.focus.thread} ${status.focus.index} ${focus.pc}`,
    ];
    const hasMoved = now.some((each, i) => each !== this.followed[i]);
    // When the program ends or is rebuilt, the view stays where the user left it.
    const stays =
      focus.pc === undefined &&
      this.listing instanceof FileListing &&
      status.program.path === this.followed[1];
    if (hasMoved) this.wanted = undefined;
    this.focus = focus;
    this.hasRunOn = false;
    const goes = this.mustMoveCursor || (hasMoved && !stays);
    this.followed = now;
    this.mustMoveCursor = false;
    if (goes) await this.go(this.wanted ?? focus);
    else if (this.hasOtherText || this.hasOtherSyntax)
      await this.go(this.cursorDestination ?? this.wanted ?? focus);
    const { listing } = this;
    const index =
      focus.pc !== undefined && listing instanceof FileListing ? listing.indexOf(focus) : -1;
    this.values =
      listing && index >= 0
        ? await session.views.valuesOnLine(listing.text(index).slice(0, 1000))
        : [];
  }

  private async go(given: Wanted): Promise<void> {
    const { views, status } = this.session;
    const { place } = given;
    const text = this.textAt(given);
    const needsCode = place && (this.showsCode || !text);
    const address = given.address ?? (needsCode ? views.addressOfLine(place) : undefined);
    const destination = { ...given, address };
    const before = this.listing;
    this.listing = undefined;
    this.madeFor = { destination, text, process: status.process, syntax: status.syntax };
    const listing = await this.listingFor(destination, before);
    this.listing = listing;
    if (!listing) return;
    if (listing.identity !== before?.identity) this.top = Number.NEGATIVE_INFINITY;
    const column = listing instanceof FileListing && place ? listing.characterAt(place) : 0;
    this.jump(place && given.edited ? place.line - 1 : listing.indexOf(destination), column);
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

  bookmark(): () => void {
    const { listing, line, column, top } = this;
    // A stop may have put another listing here meanwhile.
    return () => void (this.listing === listing && Object.assign(this, { line, column, top }));
  }

  toMatch(direction: 1 | -1): boolean {
    const found = this.listing && this.pattern?.find(this.listing, this, direction);
    if (found) this.jump(found.line, found.column);
    return !!found;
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

  /** The cursor's location, written as `b` takes it. */
  get location(): string | undefined {
    return this.hasOldAddresses ? undefined : this.listing?.location(this.line);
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
    for (const [start, end] of this.pattern?.matchesIn(text) ?? []) lay(start, end, 'match');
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
    if (this.hasOldAddresses) return remark('running…');
    this.top = topFor(this.top, this.line, height, listing.length);
    const room = this.width - listing.gutterWidth - 3;
    const reach = word ? cellAt(listing.text(this.line), word.end) : 0;
    this.leftColumn = reach < room ? 0 : reach - Math.floor(room * 0.7);
    this.hasRunOn ||= this.session.status.isRunningLong;
    const current = focus?.pc !== undefined && !this.hasRunOn ? listing.indexOf(focus) : -1;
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
