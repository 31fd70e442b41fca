// Breakpoints and tracepoints: user-level breakpoints at places in the code.

import { Abandoned, attempt, LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import { plural } from '../../base/text.ts';
import { emitBytecode } from '../../expr/bytecode.ts';
import { compileCondition, compileExpression } from '../../expr/server.ts';
import type { Typed } from '../../expr/tree.ts';
import type { Spot } from '../../symbols/places.ts';
import type { Site } from '../../symbols/site.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import type { CType } from '../../symbols/table/type.ts';
import type { FilterSource } from '../listener/filters.ts';
import type { Method } from '../listener/patches.ts';
import { trappable } from '../machine/code.ts';
import type { BreakpointRecord } from '../records/records.ts';
import { Frame } from '../stack/frame.ts';
import { atSpot } from '../stack/presentation.ts';
import type { Continuation, Release, UserEvent } from '../state/events.ts';
import { placeText } from '../values/describe.ts';
import type { Viewpoint } from '../values/scope.ts';
import type { BreakpointNeeds, Options, Owner } from './breakpoint.ts';
import { Breakpoint } from './breakpoint.ts';
import { followLine } from './following.ts';
import { type CodeLocation, findSpots } from './location.ts';
import type { Passage, Trace } from './traces.ts';

export class CodeBreakpoint extends Breakpoint {
  spots: Spot[] = [];
  /** By address: the types of the traced values that the nub sends. They are kept here, since the
   * nub's filter stays as it is when the breakpoint is installed again. */
  private readonly tracedTypes = new Map<bigint, CType[]>();
  private readonly places = new WeakMap<Spot, SourcePlace | undefined>();
  private releases: Release[] = [];
  /** Its expressions are being evaluated. */
  private isTracing = false;
  /** Hits that were counted and not traced, for want of room. */
  private dropped = 0;

  /** One with a `trace` does not stop the program. */
  constructor(
    parts: BreakpointNeeds,
    owner: Owner,
    public location: CodeLocation,
    readonly trace?: Trace,
  ) {
    super(parts, owner);
  }

  get kind(): 'break' | Trace['kind'] {
    return this.trace?.kind ?? 'break';
  }

  get locationText(): string {
    return this.location.text;
  }

  get isPending(): boolean {
    return this.spots.length === 0;
  }

  /** An address outside any module could be anything in another process. */
  protected get isLocal(): boolean {
    return this.location.kind === 'address' && this.location.module === undefined;
  }

  protected newCopy(parts: BreakpointNeeds, owner: Owner): CodeBreakpoint {
    const { location, trace } = this;
    const pathOf = ({ debuggee }: BreakpointNeeds) => debuggee.linker.main.elf.path;
    // Another program's file of the same name is not an edited version of this one's.
    const isOtherFile = location.kind === 'line' && pathOf(parts) !== pathOf(this.parts);
    const place = isOtherFile ? { ...location, memory: undefined } : location;
    return new CodeBreakpoint(parts, owner, place, trace);
  }

  isSameAs(
    other: CodeBreakpoint,
    { condition, thread, process, isTemporary, isHardware = false }: Options,
  ): boolean {
    const isPlain = this.enabled && !thread && !process && !isTemporary;
    return (
      isPlain &&
      this.isHardware === isHardware &&
      this.locationText === other.locationText &&
      this.condition === condition &&
      this.kind === other.kind &&
      this.trace?.text === other.trace?.text
    );
  }

  private viewpointAt(spot: Spot): Viewpoint & { site: Site; view: number | undefined } {
    const site = this.parts.debuggee.linker.siteAt(spot.address);
    const { hidden, view } = atSpot(site, spot);
    return { site, view, layer: site.layers(view)[hidden] };
  }

  viewpoints(): Viewpoint[] {
    return this.spots.filter((spot) => !spot.indirect).map((spot) => this.viewpointAt(spot));
  }

  placeOf(spot: Spot): SourcePlace | undefined {
    const { site, layer, view } = this.viewpointAt(spot);
    if (view === undefined && spot.row) return spot.row;
    return layer?.place ?? site.row();
  }

  private spotText(spot: Spot): string {
    const { site } = this.viewpointAt(spot);
    const { location } = this;
    const place = this.placeOf(spot);
    const source = place ? ` (${placeText(place)})` : '';
    const isNamed =
      location.kind === 'line' ||
      (location.kind === 'function' && location.name !== site.functionName);
    return isNamed
      ? `at ${location.text}${source} <${site.label()}>`
      : `at ${site.label()}${source}`;
  }

  protected whereText(): string {
    const [first, ...others] = this.spots;
    const more = others.length > 0 ? ` and ${others.length} more` : '';
    const where = first ? this.spotText(first) + more : `at ${this.location.text} (pending)`;
    return this.trace?.text ? `${where} of ${this.trace.text}` : where;
  }

  private followLine(): void {
    const { debuggee, sources, reporter } = this.parts;
    const { location, news, hasGone } = followLine(debuggee.linker, sources, this.location);
    this.location = location;
    if (hasGone) this.enabled = false;
    if (news && news !== this.lastNews) reporter.say(`${this.kind} [${this.id}] ${news}`);
    this.lastNews = news;
  }

  async resolve(): Promise<void> {
    this.followLine();
    // A location that no longer makes sense, as after a rebuild, leaves the breakpoint pending.
    const found = attempt(() => findSpots(this.parts.debuggee.linker, this.location)) ?? [];
    const spots: Spot[] = [];
    for (const spot of found) {
      const address = spot.indirect ? await this.owner.chosenBy(spot.address) : spot.address;
      const isSame = (each: Spot): boolean =>
        each.address === address && each.row?.view === spot.row?.view;
      if (address === undefined || spots.some(isSame)) continue;
      const trap = trappable(this.parts.debuggee.linker, address);
      spots.push(spot.indirect ? { address: trap } : { ...spot, address: trap });
    }
    this.spots = spots;
    this.forgetCode();
  }

  async install(): Promise<void> {
    const { process } = this.parts.debuggee;
    for (const release of this.releases.splice(0)) release();
    if (!process || !this.enabled) return;
    const arrivals = process.arrivals;
    this.releases = this.spots.flatMap((spot) => [
      arrivals.add(spot.address, {
        breakpoint: this.id,
        view: this.viewpointAt(spot).view ?? 0,
        act: (k) => this.act(k, spot),
      }),
      process.traps.add(spot.address, {
        action: (k) => arrivals.reach(k),
        purpose: this.isHardware && process.hasHardwareBreakpoints ? 'hardware' : 'user',
        filterSource: this.filterSource(spot),
        refused: (problem) => {
          this.spots = this.spots.filter((each) => each !== spot);
          const { reporter, debuggee } = this.parts;
          reporter.warn(`${debuggee.label}${this.kind} [${this.id}] is not planted: ${problem}`);
        },
      }),
    ]);
  }

  /** The nub counts skips for one trap, so with several the debugger must count them. */
  private get skipsInNub(): number {
    return this.spots.length === 1 && this.copies.size === 1 ? this.skips : 0;
  }

  private get alwaysStops(): boolean {
    return !this.condition && !this.thread && !this.skips && !this.trace;
  }

  /** How the hits at each of its places are dealt with, if there is any question of a patch. */
  async methods(): Promise<Method[]> {
    const { process } = this.parts.debuggee;
    if (!process?.wire.nub || !this.enabled || this.alwaysStops) return [];
    const { traps, filters } = process;
    await traps.flush();
    const methods = await Promise.all(
      this.spots.map(({ address }) => filters.patches.methodAt(address, traps.isShared(address))),
    );
    return methods.filter((each) => each !== undefined);
  }

  override get record(): BreakpointRecord {
    return { ...super.record, ...(this.dropped > 0 && { dropped: this.dropped }) };
  }

  private noteDropped(count: number): void {
    const { reporter, debuggee } = this.parts;
    this.dropped += count;
    reporter.warn(`${debuggee.label}${this.kind} [${this.id}] dropped ${plural(count, 'hit')}`);
  }

  private filterSource(spot: Spot): FilterSource {
    const { parts, trace } = this;
    const { calls, reporter } = parts;
    // What cannot be compiled for the nub is left to the debugger, which reports any error.
    const compileAll = (): { test: Typed[]; traced: Typed[] } | undefined => {
      const scope = parts.values.scope(this.viewpointAt(spot));
      const test = this.condition ? [compileCondition(this.condition, scope).tree] : [];
      const traced = attempt(() =>
        trace?.expressions.map((text) => compileExpression(text, scope).tree),
      );
      return scope.isFleeting ? undefined : { test, traced: traced ?? [] };
    };
    return {
      key: () => {
        if (this.alwaysStops || calls.isHidden || this.isBeingJudged || this.isTracing)
          return undefined;
        return `${this.id} ${this.thread} ${this.skips} ${this.skipsInNub} ${this.condition}`;
      },
      filter: async (standpoint) => {
        const at = { ...standpoint, view: this.viewpointAt(spot).view };
        const trees = await settle(() => attempt(compileAll));
        const test = trees && emitBytecode(trees.test, at);
        if (!test) return undefined;
        const types = trees.traced.map(({ type }) => type);
        this.tracedTypes.set(spot.address, types);
        const isTraceable =
          types.length === trace?.expressions.length && this.skips === this.skipsInNub;
        const wanted = isTraceable ? trace.wanted(parts, trees.traced) : undefined;
        return {
          thread: this.thread,
          test,
          skips: this.skipsInNub,
          values: wanted && emitBytecode(wanted, at),
        };
      },
      passed: ({ thread, time, values }, uncounted) => {
        this.ownHits += uncounted;
        if (!thread) this.skips = Math.max(0, this.skips - uncounted);
        reporter.changed('counts');
        if (!thread && values[0]) this.noteDropped(Number(values[0]));
        if (!thread) return; // the hits were only counted
        const types = this.tracedTypes.get(spot.address) ?? [];
        trace?.receive(parts, this.passage(spot, thread, time), types, values);
      },
    };
  }

  private async act(k: Continuation, spot: Spot): Promise<void> {
    const viewpoint = (): Viewpoint => {
      const { site, layer, view } = this.viewpointAt(spot);
      const { top } = this.parts.debuggee.runnable().stack(k.thread);
      return { site, layer, frame: new Frame(0, top, layer, view) };
    };
    const verdict = await this.judge(k, viewpoint);
    this.parts.reporter.changed('counts');
    if (!verdict) return;
    const failure = verdict.failure ?? (await this.runTrace(k, spot, viewpoint));
    if (this.trace && !failure) return;
    k.throw({
      reason: 'breakpoint',
      text: this.describe(this.spotText(spot)),
      breakpoint: this.id,
      spot,
    });
    if (failure) k.throw(failure);
  }

  /** Gives an event if the trace has failed. */
  private async runTrace(
    { thread }: Continuation,
    spot: Spot,
    viewpoint: () => Viewpoint,
  ): Promise<UserEvent | undefined> {
    const { trace, parts } = this;
    if (!trace || this.isTracing) return undefined; // a call in one of its own expressions
    const { values } = parts;
    const time = (performance.timeOrigin + performance.now()) / 1000;
    this.isTracing = true;
    try {
      await trace.evaluate(parts, this.passage(spot, thread, time), async (expression) => {
        const here = await settle(viewpoint);
        const code = await this.compile(expression, here, (scope) =>
          compileExpression(expression, scope),
        );
        const caller = { expression, manner: 'unwind', thread } as const;
        return values.result(code, values.scope(here).memory, caller);
      });
      return undefined;
    } catch (error) {
      if (!(error instanceof LdbError) || error instanceof Abandoned) throw error;
      const text = `${this.kind} [${this.id}] failed: ${error.message}`;
      return { reason: 'breakpoint', text, details: { failure: error.message } };
    } finally {
      this.isTracing = false;
    }
  }

  private passage(spot: Spot, thread: number, time: number): Passage {
    const { id, locationText } = this;
    const place = () => cached(this.places, spot, () => this.placeOf(spot));
    return { id, locationText, thread, time, place };
  }
}
