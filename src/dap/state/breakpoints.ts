// The editor's breakpoints, kept in step with the engine's.
//
// The editor always sends a whole group, such as all those of one file. One that is in the group
// again stays as it is, with its count of hits. Each has a tag in the engine, by which a later
// adapter that takes the program up knows its group.

import { isDeepStrictEqual } from 'node:util';
import type { DebugProtocol } from '@vscode/debugprotocol';
import { attempt, LdbError } from '../../base/errors.ts';
import type {
  BreakpointPlace,
  BreakpointRow,
  Session,
  Subject,
  Terms,
} from '../../engine/index.ts';
import type { Editor } from '../link/editor.ts';
import { parseHitCount } from './hit-counts.ts';
import { type LogMessage, parseLogMessage } from './log-messages.ts';
import type { Places } from './places.ts';

/** Of the breakpoint that `stopOnEntry` makes, which the editor is not told of. */
export const ENTRY_TAG = 'entry';

/** What a tag holds. */
interface Identity {
  group: string;
  /** What it is on, within its group. */
  key: string;
  hitCondition?: string | undefined;
  logMessage?: string | undefined;
}

/** A breakpoint as the editor has asked for it. */
export interface Wish extends Omit<Identity, 'group'> {
  condition: string | undefined;
  /** Runs just before it is planted, when there is a program. */
  subject(): Subject;
  /** Of one in a source file. */
  line?: number;
  hasColumn?: boolean;
}

interface Entry {
  /** By which the editor knows it. */
  id: number;
  /** By which the engine does, once it is planted. */
  number?: number | undefined;
  /** Undefined for one that a command has made. */
  identity?: Identity | undefined;
  /** Undefined too for one that an earlier adapter has made. */
  wish?: Wish;
  log?: LogMessage | undefined;
  problem?: string | undefined;
  /** What the editor last heard of it. */
  told?: DebugProtocol.Breakpoint;
}

export const sourceGroup = (identity: string): string => `source ${identity}`;

/** A tag comes from a nub, and so may hold anything. */
function identityIn(tag: unknown): Identity | undefined {
  try {
    const { group, key, hitCondition = '', logMessage = '' } = JSON.parse(String(tag));
    const isSound = [group, key, hitCondition, logMessage].every(
      (each) => typeof each === 'string',
    );
    return isSound ? { group, key, hitCondition, logMessage } : undefined;
  } catch {
    return undefined;
  }
}

const logOf = ({ logMessage }: Pick<Identity, 'logMessage'>): LogMessage | undefined =>
  logMessage ? parseLogMessage(logMessage) : undefined;

export class Breakpoints {
  /** Why none can be planted yet, if that is so. */
  obstacle: string | undefined = 'the program has not been loaded yet';
  private entries: Entry[] = [];
  private lastId = 0;
  /** Until it has been configured, the editor may yet send its own copy of an earlier adapter's. */
  private showsInherited = false;

  constructor(
    private readonly editor: Editor,
    private readonly session: Session,
    private readonly places: Places,
  ) {}

  /** By the engine's number. */
  find(number: number): Readonly<Pick<Entry, 'id' | 'identity' | 'log' | 'told'>> | undefined {
    return this.entries.find((each) => each.number === number);
  }

  /** Makes a group what the editor says that it is. */
  async replace(group: string, wishes: Wish[]): Promise<DebugProtocol.Breakpoint[]> {
    this.tellChanges();
    const unmatched = new Set(this.entries.filter(({ identity }) => identity?.group === group));
    const typed = this.typedIn(group);
    const matches = wishes.map((wish) => {
      const isSame = ({ identity }: Entry): boolean =>
        identity?.key === wish.key && (identity.logMessage || '') === (wish.logMessage || '');
      const isPlain = !wish.logMessage && !wish.hasColumn;
      const entry =
        [...unmatched].find(isSame) ??
        [...typed].find(([, line]) => isPlain && line === wish.line)?.[0] ??
        this.newEntry();
      unmatched.delete(entry);
      typed.delete(entry);
      return { entry, wish };
    });
    this.entries = this.entries.filter((each) => !unmatched.has(each));
    await this.unplant([...unmatched]);
    for (const { entry, wish } of matches) await this.fulfil(entry, group, wish);
    const describe = this.describer();
    return matches.map(({ entry }) => {
      entry.told = describe(entry);
      return entry.told;
    });
  }

  /** The lines of those that commands have made in a file. An editor that has been told of one may
   * list it as its own from then on. */
  private typedIn(group: string): Map<Entry, number> {
    const { views } = this.session;
    const places = views.breakpointPlaces();
    const stopping = views.breakpointRows().filter(({ kind }) => kind === 'break');
    const lines = new Map<Entry, number>();
    for (const entry of this.entries.filter(({ identity }) => !identity)) {
      const row = stopping.find(({ id }) => id === entry.number);
      const place = row && !row.condition ? places.get(row.id)?.place : undefined;
      if (place?.path && sourceGroup(this.places.identity(place.path)) === group)
        lines.set(entry, place.line);
    }
    return lines;
  }

  private newEntry(): Entry {
    const entry = { id: ++this.lastId };
    this.entries.push(entry);
    return entry;
  }

  private async unplant(entries: Entry[]): Promise<void> {
    const numbers = entries.flatMap(({ number }) => number ?? []);
    for (const entry of entries) entry.number = undefined;
    if (numbers.length > 0) await this.session.unplant(numbers);
  }

  private async fulfil(entry: Entry, group: string, wish: Wish): Promise<void> {
    const { session } = this;
    const { key, hitCondition, logMessage, condition } = wish;
    const isCountNew = (entry.identity?.hitCondition || '') !== (hitCondition || '');
    const isAsBefore = !isCountNew && !!entry.wish && entry.wish.condition === condition;
    const identity = { group, key, hitCondition, logMessage };
    Object.assign(entry, { wish, identity, problem: undefined });
    if (this.obstacle || (isAsBefore && entry.number !== undefined)) return;
    try {
      entry.log = logOf(wish);
      const terms = { condition, tag: JSON.stringify(identity) };
      if (entry.number === undefined) {
        const subject = wish.subject();
        const traced = subject.kind === 'code' && { traced: entry.log?.expressions };
        const counted = { ...terms, ...this.countOf(entry) };
        entry.number = await session.plant({ ...subject, ...traced }, counted);
      } else
        await session.amend(entry.number, { ...terms, ...(isCountNew && this.countOf(entry)) });
    } catch (error) {
      if (!(error instanceof LdbError)) throw error;
      entry.problem = error.message;
      await this.unplant([entry]);
    }
  }

  /** For a count that starts now. */
  private countOf({ identity, log }: Entry): Terms {
    const { skips, stopsLeft, repeats } = parseHitCount(identity?.hitCondition);
    if (log && (stopsLeft || repeats))
      throw new LdbError("a log message's hit count can only be N, >= N or > N");
    return { skips, stopsLeft, enabled: true };
  }

  /** Plants those that could not be planted when they were asked for. */
  async plantAll(): Promise<void> {
    for (const entry of this.entries) {
      const { identity, wish } = entry;
      if (identity && wish) await this.fulfil(entry, identity.group, wish);
    }
  }

  /** Before a new run, after which `plantAll` is due. The editor has moved its lines with any
   * edits, so the engine must not follow them into a new build too. Every count starts again. */
  async takeBack(): Promise<void> {
    const own = this.entries.filter(({ wish }) => wish);
    await this.unplant(own.filter(({ wish }) => wish?.line !== undefined));
    for (const entry of own)
      if (entry.number !== undefined) await this.session.amend(entry.number, this.countOf(entry));
  }

  /** After a stop at some, sets going again those that stop at every Nth hit. */
  async repeatCounts(numbers: number[]): Promise<void> {
    const rows = this.session.views.breakpointRows();
    for (const { id } of rows.filter(({ id, skips }) => numbers.includes(id) && skips === 0)) {
      const count = attempt(() => parseHitCount(this.find(id)?.identity?.hitCondition));
      if (count?.repeats) await this.session.amend(id, { skips: count.skips });
    }
  }

  private describer(): (entry: Entry) => DebugProtocol.Breakpoint {
    const { views } = this.session;
    const rows = new Map(views.breakpointRows().map((row) => [row.id, row]));
    const places = views.breakpointPlaces();
    return (entry) =>
      this.describe(entry, rows.get(entry.number ?? 0), places.get(entry.number ?? 0));
  }

  private describe(
    { id, wish, problem }: Entry,
    row: BreakpointRow | undefined,
    spot: BreakpointPlace | undefined,
  ): DebugProtocol.Breakpoint {
    // An editor puts a breakpoint where it is told to, and some take no line for none.
    const asked = wish?.line !== undefined && { line: wish.line - 1 + this.places.firstLine };
    const unverified = { id, verified: false, ...asked };
    if (problem) return { ...unverified, reason: 'failed', message: problem };
    if (!row || row.isPending) {
      const message = this.obstacle ?? 'it waits for its library to be loaded';
      return { ...unverified, reason: 'pending', message };
    }
    const { column, ...position } = this.places.position(spot?.place) ?? { column: undefined };
    return {
      id,
      verified: row.enabled,
      ...(!row.enabled && { message: `it is disabled; enable ${row.id} enables it` }),
      ...asked,
      ...position,
      ...(wish?.hasColumn && { column }),
      ...(spot && { instructionReference: this.places.reference(spot) }),
    };
  }

  tellOfInherited(): void {
    this.showsInherited = true;
    this.tellChanges();
  }

  /** Tells the editor of those that libraries, commands or the program have changed. */
  tellChanges(): void {
    const rows = this.session.views.breakpointRows().filter(({ tag }) => tag !== ENTRY_TAG);
    const numbers = new Set(rows.map(({ id }) => id));
    const hasGone = ({ number }: Entry): boolean => number !== undefined && !numbers.has(number);
    for (const { id } of this.entries.filter(hasGone))
      this.editor.tell('breakpoint', { reason: 'removed', breakpoint: { id, verified: false } });
    this.entries = this.entries.filter((each) => !hasGone(each));
    for (const { number } of this.entries) numbers.delete(number ?? 0);
    for (const { id, tag } of rows.filter(({ id }) => numbers.has(id))) {
      const identity = identityIn(tag);
      const log = identity && attempt(() => logOf(identity));
      Object.assign(this.newEntry(), { number: id, identity, log });
    }
    const describe = this.describer();
    const isDue = ({ wish, identity }: Entry) => wish || !identity || this.showsInherited;
    for (const entry of this.entries.filter(isDue)) {
      const breakpoint = describe(entry);
      if (!isDeepStrictEqual(breakpoint, entry.told))
        this.editor.tell('breakpoint', { reason: entry.told ? 'changed' : 'new', breakpoint });
      entry.told = breakpoint;
    }
  }
}
