// What every user-level breakpoint has: a number, a condition and counts. It can be disabled, which
// the thesis calls undoing it (§7.3).

import { Abandoned, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { plural } from '../../base/text.ts';
import { type Compiled, compileCondition } from '../../expr/server.ts';
import type { Calls } from '../calls/calls.ts';
import type { Catalogues } from '../catalogue/catalogues.ts';
import type { BreakpointRecord } from '../records/records.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Settings } from '../settings/settings.ts';
import type { Sources } from '../settings/sources.ts';
import type { Continuation, UserEvent } from '../state/events.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Evaluator } from '../values/evaluator.ts';
import { type NameScope, type Viewpoint, viewFrom } from '../values/scope.ts';
import { Requested } from './request.ts';

export interface BreakpointNeeds {
  reporter: Reporter;
  settings: Settings;
  sources: Sources;
  debuggee: Debuggee;
  catalogues: Catalogues;
  calls: Calls;
  values: Evaluator;
}

export interface Options {
  condition?: string | undefined;
  thread?: number | undefined;
  process?: number | undefined;
  isTemporary?: boolean;
  isHardware?: boolean;
  skips?: number;
  stopsLeft?: number | undefined;
  tag?: string | undefined;
}

/** What a breakpoint asks of the set that it is in. */
export interface Owner {
  remove(gone: Breakpoint[]): Promise<void>;
  /** The code that an indirect function's resolver chooses; undefined if it cannot be asked yet. */
  chosenBy(resolver: bigint): Promise<bigint | undefined>;
}

export abstract class Breakpoint extends Requested {
  /** By the set that each is in. This is one of them. */
  copies = new Map<Owner, Breakpoint>();
  /** Times that this copy was reached with its condition true. */
  ownHits = 0;
  /** Its condition is being evaluated. */
  protected isBeingJudged = false;
  /** Its compiled expressions: by the place that they were compiled at, and then by their text. */
  private compiled = new WeakMap<object, Map<string, Compiled>>();

  abstract readonly kind: BreakpointRecord['kind'];
  /** As the user gave it. */
  abstract readonly locationText: string;
  abstract readonly isPending: boolean;

  constructor(
    protected readonly parts: BreakpointNeeds,
    protected readonly owner: Owner,
  ) {
    super();
    this.copies.set(owner, this);
  }

  get hits(): number {
    return [...this.copies.values()].reduce((sum, copy) => sum + copy.ownHits, this.pastHits);
  }

  /** Whether it means nothing outside the process in which it was made. */
  protected abstract readonly isLocal: boolean;

  /** The only inferior that it is for, if that needs saying. */
  get confinedTo(): number | undefined {
    return this.process ?? (this.isLocal ? this.parts.debuggee.tag.process : undefined);
  }

  /** One like it for another inferior, if its program can have one. */
  protected abstract newCopy(parts: BreakpointNeeds, owner: Owner): Breakpoint | undefined;

  /** Gives a copy that has yet to find its place, unless the inferior is to have none. */
  copyFor(parts: BreakpointNeeds, owner: Owner): Breakpoint | undefined {
    if (this.isLocal || this.process !== undefined) return undefined;
    const copy = this.newCopy(parts, owner);
    if (!copy) return undefined;
    copy.request = this.request;
    copy.copies = this.copies.set(owner, copy);
    return copy;
  }

  /** Plants or removes its traps, after the breakpoint or the process has changed. */
  abstract install(): Promise<void>;

  /** Looks for its place again, after modules have come or gone. */
  abstract resolve(): Promise<void>;

  /** The places at which its condition would be evaluated. */
  abstract viewpoints(): Viewpoint[];

  protected abstract whereText(): string;

  get record(): BreakpointRecord {
    const { id, kind, enabled, hits, confinedTo } = this;
    const condition = this.condition ?? null;
    return {
      id,
      location: this.locationText,
      enabled,
      condition,
      hits,
      kind,
      pending: this.isPending,
      ...(confinedTo && { process: confinedTo }),
      ...(this.actions.length > 0 && { actions: this.actions }),
    };
  }

  describe(where = this.whereText()): string {
    return [
      !this.enabled && '(*undone*)',
      this.isOld ? 'old breakpoint' : `${this.isTemporary ? 't' : ''}${this.kind}`,
      `[${this.id}] ${where}`,
      this.confinedTo && `process ${this.confinedTo}`,
      this.thread !== undefined && `thread ${this.thread}`,
      this.condition && `when ${this.condition}`,
      this.skips > 0 && `skipping ${this.skips}`,
      this.stopsLeft && `for ${plural(this.stopsLeft, 'stop')}`,
    ]
      .filter(Boolean)
      .join(' ');
  }

  /** Refuses text that makes sense at none of the breakpoint's places. */
  async check(text: string, compile: (text: string, scope: NameScope) => unknown): Promise<void> {
    let problem: unknown;
    for (const copy of this.copies.values()) {
      for (const viewpoint of copy.viewpoints()) {
        try {
          await settle(() => compile(text, copy.parts.values.scope(viewpoint)));
          return;
        } catch (error) {
          problem ??= error;
        }
      }
    }
    if (problem) throw problem;
  }

  async setCondition(text: string | undefined): Promise<void> {
    if (text) await this.check(text, compileCondition);
    this.condition = text;
  }

  protected forgetCode(): void {
    this.compiled = new WeakMap();
  }

  /** Compiles once for each place, unless the code holds only for the present stop. */
  protected async compile(
    key: string,
    viewpoint: Viewpoint,
    compile: (scope: NameScope) => Compiled,
  ): Promise<Compiled> {
    const place = viewpoint.layer ?? viewpoint.site ?? this;
    const known = this.compiled.get(place) ?? new Map<string, Compiled>();
    this.compiled.set(place, known);
    const kept = known.get(key);
    if (kept) return kept;
    const scope = this.parts.values.scope(viewpoint);
    const code = await settle(() => compile(scope));
    if (!scope.isFleeting) known.set(key, code);
    return code;
  }

  private async isMet(condition: string, viewpoint: Viewpoint, thread: number): Promise<boolean> {
    const { values } = this.parts;
    const { code } = await this.compile(`if ${condition}`, viewpoint, (scope) =>
      compileCondition(condition, scope),
    );
    const caller = { expression: condition, manner: 'unwind', thread } as const;
    return (await values.run(code, values.scope(viewpoint).memory, caller)) !== 0n;
  }

  /** Tests the condition and counts the hit. It gives undefined if the program is to go on. A hit
   * whose condition cannot be evaluated stops it, with that `failure`; so does one that a call in
   * the breakpoint's own condition reaches (the thesis's §7.6). */
  protected async judge(
    k: Continuation,
    viewpoint: () => Viewpoint,
  ): Promise<{ failure?: UserEvent } | undefined> {
    const { condition } = this;
    const { calls, debuggee } = this.parts;
    const isOtherThread = this.thread !== undefined && this.thread !== k.thread;
    if (calls.isHidden || isOtherThread || !this.enabled) return undefined;
    if (this.isBeingJudged) return {};
    this.isBeingJudged = true;
    try {
      if (condition && !(await this.isMet(condition, await settle(viewpoint), k.thread)))
        return undefined;
    } catch (error) {
      if (!(error instanceof LdbError) || (error instanceof Abandoned && !debuggee.process))
        throw error;
      this.ownHits++;
      const text = `the condition of [${this.id}] failed: ${error.message}`;
      return { failure: { reason: 'breakpoint', text, details: { failure: error.message } } };
    } finally {
      this.isBeingJudged = false;
    }
    this.ownHits++;
    return this.takeSkip() ? undefined : {};
  }

  private takeSkip(): boolean {
    if (this.skips === 0) return false;
    this.skips--;
    return true;
  }

  /** Whether a hit that the user has yet to be told of still counts, now that the breakpoint may
   * have been changed. `tested` is the condition that it had then. */
  async stillStops(thread: number, tested: string | undefined): Promise<boolean> {
    const { condition } = this;
    if (!this.enabled) return false;
    if (condition && condition !== tested) {
      const here = await settle(() => viewFrom(this.parts.debuggee.stack(thread).at(0)));
      // As at any hit, a condition that fails stops the program.
      const isMet = await this.isMet(condition, here, thread).catch(() => true);
      if (!isMet) {
        this.ownHits--;
        return false;
      }
    }
    return !this.takeSkip();
  }
}
