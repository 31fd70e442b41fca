// The note that a debugger leaves with the nub, from which the next one takes up its work.
//
// It has two pages, so that a hit need not write the list of breakpoints again. They are sent
// before the program is resumed or the user is told anything, so the note is never behind either.

import { checksum } from '../../base/bytes.ts';
import { FLOAT_FORMATS } from '../../base/float/format.ts';
import type { NubServices } from '../../wire/wire.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import { Watchpoint, type WatchState } from '../breakpoints/watchpoint.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Settings } from '../settings/settings.ts';
import type { Handling } from '../settings/signals.ts';
import type { Recording } from '../stack/methods/recording.ts';
import type { Intent } from '../state/note-state.ts';
import type { Stop } from '../state/stop.ts';
import type { NotedCall } from '../state/suspended-call.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Process } from '../target/process.ts';
import type { Display, Displays } from '../values/displays.ts';
import { type StoredBreakpoint, toStored } from './stored.ts';

export interface NoteNeeds {
  reporter: Reporter;
  settings: Settings;
  debuggee: Debuggee;
  displays: Displays;
  breakpoints: BreakpointSet;
}

/** Version 2 has more kinds of breakpoint, and every note of version 1 is one of version 2. */
export const NOTE_VERSION = 2;

/** With many breakpoints the first page is costly to write, so its writes are spaced out. */
const MANY_BREAKPOINTS = 200;
const FIRST_PAGE_INTERVAL_MS = 100;

export interface NotedBreakpoint {
  id: number;
  kept: StoredBreakpoint;
  thread: number | undefined;
  /** It is for this process alone. */
  isConfined?: boolean;
  isTemporary: boolean;
  stopsLeft?: number | undefined;
  isOld: boolean;
  tag?: string | undefined;
  watch: WatchState | undefined;
}

export interface FirstPage {
  version: number;
  /** Of its inferior. */
  number?: number;
  rank?: number | undefined;
  breakpoints: NotedBreakpoint[];
  lastId: number;
  displays: Display[];
  signals: Map<number, Handling>;
  arguments: string[];
  followChild: Settings['followChild'];
  recording: Recording | undefined;
  /** A released ldb notes neither. */
  usesPatches?: boolean;
  dropsTraces?: boolean;
}

export interface SecondPage {
  /** Of the last stop that has been dealt with. */
  serial: number;
  /** What the program was set running for, unless the user had it stopped. */
  intent: Intent | undefined;
  stop: Stop | undefined;
  calls: NotedCall[];
  signalled: number[];
  /** By breakpoint: its hits, its skips, the bytes that it watches, and this process's hits. */
  counts: [number, number, number, Uint8Array | undefined, number?][];
  /** By address: how many of the hits that the nub has filtered are in `counts`. */
  counted: Map<bigint, number>;
  /** The addresses that have been given room for a detour, in order. */
  detours: bigint[];
}

/** Symbol-table entries have no place in a note, and the stop reads the same without them. */
function replace(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (key === 'spot') return undefined;
  if (typeof original === 'bigint') return { $: 'integer', is: String(original) };
  if (original instanceof Uint8Array)
    return { $: 'bytes', is: Buffer.from(original).toString('hex') };
  if (original instanceof Map) return { $: 'map', is: [...original] };
  const format = FLOAT_FORMATS.find((each) => each === original);
  return format ? { $: 'format', is: format.name } : value;
}

function revive(_key: string, value: unknown): unknown {
  const { $: kind, is } = Object(value);
  if (kind === 'integer') return BigInt(is);
  if (kind === 'bytes') return Buffer.from(is, 'hex');
  if (kind === 'format') return FLOAT_FORMATS.find(({ name }) => name === is);
  return kind === 'map' ? new Map(is) : (value ?? undefined);
}

/** A page begins with a digest of the rest, since a program can overwrite a nub that is in it. */
const CHECKSUM_LENGTH = 8;

function parsePage(page: string) {
  const text = page.slice(CHECKSUM_LENGTH);
  return page.startsWith(checksum(text)) ? JSON.parse(text, revive) : undefined;
}

export interface Pages {
  first: FirstPage | undefined;
  second: SecondPage | undefined;
}

/** A note that is missing, damaged or of a later version counts as none. */
export async function readNote(nub: NubServices): Promise<Pages> {
  const texts = await Promise.all([nub.getNote(0), nub.getNote(1)]);
  const [first, second] = texts.map(parsePage);
  return first?.version === 1 || first?.version === NOTE_VERSION
    ? { first, second }
    : { first: undefined, second: undefined };
}

export class Note {
  /** Called when the inferior is removed. */
  readonly close: () => void;

  constructor(private readonly parts: NoteNeeds) {
    this.close = parts.reporter.observe((change) => {
      const note = parts.debuggee.process?.note;
      if (note && (change === 'breakpoints' || change === 'state')) note.isFirstPageStale = true;
    });
  }

  /** Begins writing, once nothing that an earlier debugger's note held can be lost by that. */
  open(): void {
    const note = this.parts.debuggee.process?.note;
    if (note) note.isOpen = true;
    this.write();
  }

  private firstPage(): FirstPage {
    const { breakpoints, displays, settings, debuggee } = this.parts;
    const noted = breakpoints.own.map((each): NotedBreakpoint => {
      const { id, thread, isTemporary, stopsLeft, isOld, tag } = each;
      return {
        id,
        kept: toStored(each),
        thread,
        isConfined: each.process !== undefined,
        isTemporary,
        stopsLeft,
        isOld,
        tag,
        watch: each instanceof Watchpoint ? each.state : undefined,
      };
    });
    const { signals, followChild, recording, usesPatches, dropsTraces } = settings;
    return {
      version: NOTE_VERSION,
      number: debuggee.number,
      rank: debuggee.rank,
      breakpoints: noted,
      lastId: breakpoints.table.lastId,
      displays: displays.all,
      signals: signals.handlings,
      arguments: debuggee.arguments,
      followChild,
      recording,
      usesPatches,
      dropsTraces,
    };
  }

  private secondPage({
    calls,
    signalled,
    filters,
    note,
    stop,
  }: Process): Omit<SecondPage, 'serial'> {
    const { breakpoints } = this.parts;
    const counts = breakpoints.own.flatMap((each): SecondPage['counts'] => {
      const bytes = each instanceof Watchpoint ? each.bytes : undefined;
      const { id, hits, skips, ownHits } = each;
      return hits || skips || bytes ? [[id, hits, skips, bytes, ownHits]] : [];
    });
    const noted = calls
      .filter(({ manner }) => manner === 'suspend')
      .map(({ releases: _, waiter: _waiter, hasReturned: _has, journal, ...rest }) => ({
        ...rest,
        journal: journal?.data,
      }));
    const { intent } = note;
    return {
      intent,
      stop: intent ? undefined : stop,
      calls: noted,
      signalled: [...signalled],
      counts,
      counted: filters.counted,
      detours: filters.places,
    };
  }

  /** Sends the pages that have changed. `isBatched` leaves them to go out with the next request. */
  write(isBatched = false): void {
    const { process } = this.parts.debuggee;
    const { breakpoints } = this.parts;
    const nub = process?.wire.nub;
    if (!process || !nub || !process.note.isOpen) return;
    const { note } = process;
    /** Sends `whole`, if its part `text` differs from what was last sent. */
    const put = (page: number, text: string, whole = text): void => {
      // The loss of the link is reported elsewhere.
      if (text !== note.written[page]) nub.putNote(page, checksum(whole) + whole).catch(() => {});
      note.written[page] = text;
    };
    const isDue =
      breakpoints.own.length <= MANY_BREAKPOINTS ||
      performance.now() - note.firstPageWrittenAt > FIRST_PAGE_INTERVAL_MS;
    if (note.isFirstPageStale && isDue) {
      put(0, JSON.stringify(this.firstPage(), replace));
      note.isFirstPageStale = false;
      note.firstPageWrittenAt = performance.now();
    }
    // While the program is being run, a new serial number alone is not worth a write: if a stop
    // changed nothing else, no harm comes of the next debugger's handling it again.
    const text = JSON.stringify(this.secondPage(process), replace);
    const whole = `{"serial":${process.serial},${text.slice(1)}`;
    put(1, note.intent ? text : whole, whole);
    if (!isBatched) nub.flush();
  }
}
