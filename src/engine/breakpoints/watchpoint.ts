// Watchpoints. One watches every byte that its expression reads, so it follows pointers as they
// change, and stops the program when the expression's value is no longer what it was. An `rwatch`
// stops instead when the value's own bytes are read, and an `awatch` when they are read or written.

import { sameBytes } from '../../base/bytes.ts';
import { attempt, LdbError, Unavailable } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { Compiled } from '../../expr/server.ts';
import { Immediate, Missing } from '../../memory/location.ts';
import { Memory, type Space } from '../../memory/memory.ts';
import { valueSize } from '../../memory/operators.ts';
import { FrameMemory } from '../../symbols/table/where.ts';
import type { Span } from '../../wire/wire.ts';
import { Frame } from '../stack/frame.ts';
import type { MachineFrame } from '../stack/machine-frame.ts';
import type { Continuation, Release } from '../state/events.ts';
import type { Result } from '../values/history.ts';
import { type NameScope, type Viewpoint, viewFrom } from '../values/scope.ts';
import { accessesFrom, overlaps } from './accesses.ts';
import type { BreakpointNeeds, Owner } from './breakpoint.ts';
import { Breakpoint } from './breakpoint.ts';

/** A larger value is not kept in the note for the next debugger. */
const NOTED_BYTES_LIMIT = 4096;

/** Notes what is fetched through it, and lets nothing be stored. */
class RecordingMemory extends Memory {
  readonly spans: Span[] = [];
  /** How what is fetched from now on is to be watched. */
  kind: WatchKind = 'watch';

  constructor(private readonly underlying: Memory) {
    super(underlying.layout);
  }

  fetch(space: Space, offset: bigint, size: number): Uint8Array {
    const bytes = this.underlying.fetch(space, offset, size);
    const withReads = this.kind !== 'watch';
    const onlyReads = this.kind === 'rwatch';
    if (space === 'd' && size > 0)
      this.spans.push({ address: offset, length: size, withReads, onlyReads });
    return bytes;
  }

  store(): Promise<void> {
    return Promise.reject(new LdbError('a watched expression cannot assign'));
  }
}

/** The activation whose variables the expression names. */
interface Home {
  thread: number;
  cfa: bigint;
  start: bigint | undefined;
  returnAddress: bigint | undefined;
  viewpoint: Viewpoint;
}

/** What another debugger needs, besides the expression, to watch the same thing. */
export interface WatchState {
  site: bigint | undefined;
  address: bigint | undefined;
  home: Omit<Home, 'viewpoint'> | undefined;
}

export function viewpointOfState(
  { debuggee: { linker } }: BreakpointNeeds,
  state: WatchState,
): Viewpoint {
  const site = state.site === undefined ? undefined : linker.siteAt(state.site);
  return { site, layer: site?.layers()[0] };
}

/** Two values that are both unavailable count as the same. */
function isUnchanged(before: Result, after: Result): boolean {
  const contents = ({ location }: Result) =>
    location instanceof Immediate ? location.value : undefined;
  const old = contents(before);
  const now = contents(after);
  return old instanceof Uint8Array && now instanceof Uint8Array ? sameBytes(old, now) : old === now;
}

export const WATCH_KINDS = ['watch', 'rwatch', 'awatch'] as const;
export type WatchKind = (typeof WATCH_KINDS)[number];

export class Watchpoint extends Breakpoint {
  protected readonly isLocal = true;
  spans: Span[] = [];
  home: Home | undefined;
  /** Undefined until the program has been started. */
  private value: Result | undefined;
  private release: Release | undefined;
  /** Whose copy of thread-local data is meant. */
  private readThread: number | undefined;

  /** `build` compiles the expression, in a scope like the one that it was given in. */
  constructor(
    parts: BreakpointNeeds,
    owner: Owner,
    readonly kind: WatchKind,
    readonly locationText: string,
    private readonly build: (scope: NameScope) => Compiled,
    private viewpoint: Viewpoint,
    /** If it watches the object that its expression designated at first: where that is. */
    readonly fixedAt?: bigint,
  ) {
    super(parts, owner);
  }

  protected newCopy(): undefined {
    return undefined;
  }

  get isPending(): boolean {
    return this.value === undefined;
  }

  get state(): WatchState {
    const state = { site: this.viewpoint.site?.address, address: this.fixedAt };
    if (!this.home) return { ...state, home: undefined };
    const { thread, cfa, start, returnAddress } = this.home;
    return { ...state, home: { thread, cfa, start, returnAddress } };
  }

  /** The bytes of the value that the next one will be compared with. */
  get bytes(): Uint8Array | undefined {
    const location = this.value?.location;
    const bytes = location instanceof Immediate ? location.value : undefined;
    return bytes instanceof Uint8Array && bytes.length <= NOTED_BYTES_LIMIT ? bytes : undefined;
  }

  remember(bytes: Uint8Array): void {
    if (this.value) this.value = { ...this.value, location: new Immediate(bytes) };
  }

  protected whereText(): string {
    return `on ${this.locationText}`;
  }

  viewpoints(): Viewpoint[] {
    return [this.viewpoint];
  }

  /** Makes a frame its home, so that it ends when that frame does. May throw Pending. */
  tieTo({ machine, layer }: Frame): void {
    const { stack, site } = machine;
    const returnAddress = stack.returnsTo(machine)?.pc;
    this.home = {
      thread: stack.thread,
      cfa: machine.cfa(),
      start: site.functionStart,
      returnAddress,
      viewpoint: { site, layer },
    };
  }

  /** Undefined once the home frame is gone. May throw Pending. */
  private viewpointNow(): Viewpoint | undefined {
    const { home } = this;
    const { debuggee } = this.parts;
    if (!home) return { site: this.viewpoint.site, layer: this.viewpoint.layer };
    // The thread may have ended, and a frame whose address cannot be found is not the home.
    const stack = attempt(() => debuggee.process?.stack(home.thread));
    const cfaOf = (frame: MachineFrame): bigint => attempt(() => frame.cfa()) ?? 0n;
    for (let frame = stack?.top; frame; frame = stack?.returnsTo(frame)) {
      if (cfaOf(frame) !== home.cfa || frame.site.functionStart !== home.start) continue;
      return { ...home.viewpoint, frame: new Frame(0, frame, home.viewpoint.layer) };
    }
    return undefined;
  }

  /** A thread-local variable needs a frame, though it does not live in one. Once the thread has
   * ended there is none, and only such variables become unavailable. */
  private topOf(thread: number): Promise<Frame | undefined> {
    return settle(() => this.parts.debuggee.process?.stack(thread).at(0)).catch(
      (error: unknown) => {
        if (error instanceof LdbError) return undefined;
        throw error;
      },
    );
  }

  private async read(viewpoint: Viewpoint, thread: number | undefined): Promise<Result> {
    const { values } = this.parts;
    const compiled = await this.compile('', viewpoint, this.build);
    const owner = viewpoint.frame ?? (await this.topOf(thread ?? 1));
    const base = values.scope(viewFrom(owner)).memory;
    const recorder = new RecordingMemory(base);
    const memory = new FrameMemory(
      base.layout,
      { d: recorder, c: recorder, r: base, x: base },
      base.activation,
    );
    const { type } = compiled;
    try {
      const { location } = await values.result(compiled, memory, {
        expression: this.locationText,
        manner: 'hidden',
        thread,
      });
      recorder.kind = this.kind;
      const bytes = await settle(() =>
        Uint8Array.from(location.fetch(memory, valueSize(type.size ?? 0))),
      );
      return { memory: base, type, location: new Immediate(bytes) };
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      return { memory: base, type, location: new Missing(error.brief) };
    } finally {
      this.spans = recorder.spans;
    }
  }

  async resolve(): Promise<void> {
    const { process, linker } = this.parts.debuggee;
    this.forgetCode();
    if (
      process?.libraries.isReady &&
      this.viewpoint.site?.module?.contains(this.viewpoint.site.address)
    )
      return;
    // The process is new, or gone: the same scope may now lie elsewhere.
    const { site } = this.viewpoint;
    const module = linker.modules.find(({ elf }) => elf.path === site?.module?.elf.path);
    const moved = site && module && linker.siteAt(module.loaded(site.linked));
    this.viewpoint = { site: moved, layer: moved?.layers()[0] };
  }

  /** Takes the expression's present value for the one to compare with. */
  async refresh(): Promise<void> {
    const { process, focus } = this.parts.debuggee;
    const isLive = this.enabled && process?.libraries.isReady && process.origin !== 'core';
    const viewpoint = isLive ? await settle(() => this.viewpointNow()) : undefined;
    this.spans = [];
    this.value = undefined;
    this.readThread ??= focus.thread;
    if (viewpoint) this.value = await this.read(viewpoint, this.readThread);
  }

  forgetValue(): void {
    this.spans = [];
    this.value = undefined;
    this.readThread = undefined;
  }

  async install(): Promise<void> {
    const { home } = this;
    const { debuggee } = this.parts;
    this.release?.();
    this.release = undefined;
    if (this.enabled && home?.returnAddress !== undefined && debuggee.process) {
      const action = async (k: Continuation): Promise<void> => {
        if (k.thread === home.thread && !(await settle(() => this.viewpointNow())))
          await this.expire(k);
      };
      const releases = [
        debuggee.process.traps.add(home.returnAddress, { action, purpose: 'debugger' }),
        debuggee.process.jumps.watch(action, 'debugger'),
      ];
      this.release = () => {
        for (const release of releases) release();
      };
    }
    if (!this.isPending && this.enabled) return;
    await this.refresh();
    if (!this.isPending && this.spans.length === 0)
      this.parts.reporter.warn(`${this.describe()} reads no memory, so it will never stop`);
  }

  private async expire(k: Continuation): Promise<void> {
    const text = `${this.describe()} is deleted, because its frame has ended`;
    await this.owner.remove([this]);
    k.throw({ reason: 'scope', text, breakpoint: this.id });
  }

  /** Whether the instruction before an event made an access of the kind that is watched. */
  private async wasAccessed(
    { low }: Continuation,
    hasChanged: boolean,
  ): Promise<'yes' | 'no' | 'perhaps'> {
    if (this.kind === 'watch') return 'no';
    const spans = this.spans.filter(({ withReads }) => withReads);
    const reported = (low.accesses ?? [])
      .filter(({ address, length }) =>
        spans.some((span) => overlaps({ address, size: length }, span)),
      )
      .map(({ kind }) => kind);
    if (reported.includes('read') || (this.kind === 'awatch' && reported.length > 0)) return 'yes';
    if (reported.includes('either')) return hasChanged ? 'no' : 'perhaps';
    if (!low.before) return 'no';
    const accesses = await accessesFrom(this.parts.debuggee.live(), low.before);
    if (!accesses) return 'perhaps';
    const counted = accesses.filter(({ isRead }) => isRead || this.kind === 'awatch');
    return counted.some((access) => spans.some((span) => overlaps(access, span))) ? 'yes' : 'no';
  }

  /** Called when some watched byte may have been touched. Stops the program if that counts. */
  async examine(k: Continuation): Promise<void> {
    const before = this.value;
    if (!before) return;
    const viewpoint = await settle(() => this.viewpointNow());
    if (!viewpoint) return this.expire(k);
    const after = await this.read(viewpoint, this.readThread);
    this.value = after;
    const hasChanged = !isUnchanged(before, after);
    const accessed = await this.wasAccessed(k, hasChanged);
    if (accessed === 'no' && (!hasChanged || this.kind === 'rwatch')) return;
    const here = (): Viewpoint =>
      viewpoint.frame ? viewpoint : viewFrom(this.parts.debuggee.runnable().stack(k.thread).at(0));
    const verdict = await this.judge(
      k,
      this.condition ? () => this.conditionViewpoint(viewpoint, here) : here,
    );
    this.parts.reporter.changed('counts');
    if (!verdict) return;
    const { values } = this.parts;
    const old = (await values.print(before)).layOut();
    const now = (await values.print(after)).layOut();
    const change = hasChanged ? `old = ${old}, new = ${now}` : `value = ${now}`;
    const doubt = accessed === 'perhaps' ? '; ldb cannot tell what the last instruction read' : '';
    const text = `${this.describe()}: ${change}${doubt}`;
    k.throw({ reason: 'watch', text, breakpoint: this.id, details: { old, new: now } });
    if (verdict.failure) k.throw(verdict.failure);
  }

  /** Names mean what they meant where the watchpoint was set; the thread is the one that wrote. */
  private conditionViewpoint(viewpoint: Viewpoint, here: () => Viewpoint): Viewpoint {
    return viewpoint.frame ? viewpoint : { site: viewpoint.site, frame: here().frame };
  }
}
