// The breakpoint set: the user's breakpoints, kept in step with whatever is loaded.

import { hex } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { emitLocation } from '../../expr/emit.ts';
import { compileExpression } from '../../expr/server.ts';
import { constant, contains, isPlace, type Typed } from '../../expr/tree.ts';
import { ElfFile } from '../../symbols/elf/file.ts';
import { Linker } from '../../symbols/linker.ts';
import { mayLoadMore, neededLibraries } from '../../symbols/needed.ts';
import type { WatchMethod } from '../../wire/wire.ts';
import { recordedStarts } from '../stack/methods/recording.ts';
import type { Continuation } from '../state/events.ts';
import type { Hook, LibraryChange } from '../target/libraries.ts';
import type { Process } from '../target/process.ts';
import type { NameScope } from '../values/scope.ts';
import type { Breakpoint, BreakpointNeeds, Options } from './breakpoint.ts';
import { Catchpoint, sendCatches } from './catchpoint.ts';
import { CodeBreakpoint } from './code-breakpoint.ts';
import { type CodeLocation, findSpots, whyNotFound } from './location.ts';
import type { Trace } from './traces.ts';
import { viewpointOfState, type WatchKind, Watchpoint, type WatchState } from './watchpoint.ts';

export class BreakpointSet {
  all: Breakpoint[] = [];
  /** Those restored from an earlier session. If a start-up script sets one again, it is reused. */
  readonly restored = new WeakSet<Breakpoint>();
  /** What each of the user's deletions removed, the newest last. */
  readonly deleted: { breakpoint: Breakpoint; wasEnabled: boolean }[][] = [];
  lastId = 0;
  /** Those that the user's last such command made. */
  newest: Breakpoint[] = [];
  private made: Breakpoint[] | undefined;

  constructor(private readonly parts: BreakpointNeeds) {}

  get watchMethod(): WatchMethod {
    return this.parts.debuggee.process?.watched.method ?? 'nothing';
  }

  private get watchpoints(): Watchpoint[] {
    return this.all.filter((each) => each instanceof Watchpoint);
  }

  /** The enabled ones. */
  private get catchpoints(): Catchpoint[] {
    return this.all.filter((each) => each instanceof Catchpoint).filter(({ enabled }) => enabled);
  }

  numbered(id: number): Breakpoint {
    const found = this.all.find((each) => each.id === id);
    if (!found) throw new LdbError(`there is no breakpoint ${id}; b lists them`);
    return found;
  }

  async add<T extends Breakpoint>(breakpoint: T, options: Options): Promise<T> {
    await breakpoint.setCondition(options.condition);
    breakpoint.thread = options.thread;
    breakpoint.isTemporary = options.isTemporary ?? false;
    breakpoint.isHardware = options.isHardware ?? false;
    breakpoint.id = this.lastId + 1;
    this.all.push(breakpoint);
    try {
      await this.update([breakpoint]);
    } catch (error) {
      await this.remove([breakpoint]);
      throw error;
    }
    this.lastId++;
    return this.noteMade(breakpoint);
  }

  private noteMade<T extends Breakpoint>(breakpoint: T): T {
    this.parts.values.setInteger('$bpnum', breakpoint.id);
    this.made?.push(breakpoint);
    return breakpoint;
  }

  /** Runs a command that makes breakpoints. If it fails none is the newest, so that a script's next
   * lines are not applied to an earlier one. */
  async making(command: () => Promise<void> | void): Promise<void> {
    this.newest = [];
    this.made = this.newest;
    try {
      await command();
    } finally {
      this.made = undefined;
      if (this.newest.length === 0) this.parts.values.setInteger('$bpnum', undefined);
    }
  }

  /** Whether a library that is not loaded yet has the location, or could have. */
  private chanceOfLoading(location: CodeLocation): 'certain' | 'possible' | 'none' {
    const { linker, process } = this.parts.debuggee;
    const { settings } = this.parts;
    const { path, readFrom } = linker.main.elf;
    // Before the program has started, its libraries are found as the dynamic linker would.
    // If its file can no longer be opened, there is no preview.
    const preview = process?.libraries.isReady
      ? undefined
      : attempt(() => new Linker(ElfFile.open(path, readFrom), linker.options));
    try {
      const needed =
        preview && neededLibraries(preview, settings.environment.get('LD_LIBRARY_PATH') ?? '');
      preview?.setModules(needed?.libraries ?? []);
      if (preview && findSpots(preview, location).length > 0) return 'certain';
      const isListPartial = needed?.isComplete === false || settings.environment.has('LD_PRELOAD');
      const [ownModules] = (preview ?? linker).ranks();
      return isListPartial || ownModules.some(mayLoadMore) ? 'possible' : 'none';
    } finally {
      preview?.close();
    }
  }

  /** Refuses a location that nothing loaded has, unless it may wait for a library. */
  private checkMayBePending(location: CodeLocation): void {
    const { settings } = this.parts;
    const chance = this.chanceOfLoading(location);
    if (chance === 'certain') return;
    const why = whyNotFound(this.parts, location);
    const allowed = settings.pendingBreakpoints;
    if (allowed === 'off' || (allowed === 'auto' && chance === 'none')) throw new LdbError(why);
    this.parts.reporter.say(`so far ${why}`);
  }

  /** It is not yet in the set. */
  newCodeBreakpoint(location: CodeLocation, trace: Trace | undefined): CodeBreakpoint {
    return new CodeBreakpoint(this.parts, this, location, trace);
  }

  /** It is not yet in the set. */
  newCatchpoint(event: string): Catchpoint {
    return new Catchpoint(this.parts, this, event);
  }

  async addAt(location: CodeLocation, options: Options, trace?: Trace): Promise<CodeBreakpoint> {
    const { debuggee } = this.parts;
    if (debuggee.process?.listener.isActive) await debuggee.process.libraries.catchUp();
    if (findSpots(debuggee.linker, location).length === 0) this.checkMayBePending(location);
    if (location.kind === 'address' && location.module === undefined && debuggee.process) {
      const { memory } = debuggee.process;
      await settle(() => memory.fetch('c', location.address, 1));
    }
    const breakpoint = this.newCodeBreakpoint(location, trace);
    const restoredCopy = this.all.find(
      (each) =>
        each instanceof CodeBreakpoint &&
        this.restored.has(each) &&
        each.isSameAs(breakpoint, options),
    );
    if (restoredCopy instanceof CodeBreakpoint && this.restored.delete(restoredCopy))
      return this.noteMade(restoredCopy);
    await breakpoint.resolve();
    for (const expression of trace?.expressions ?? [])
      await breakpoint.check(expression, compileExpression);
    return this.add(breakpoint, options);
  }

  /** `byAddress` watches the object that the expression designates now, wherever that is. */
  async addWatch(
    kind: WatchKind,
    expression: string,
    byAddress: boolean,
    options: Options,
    state?: WatchState,
  ): Promise<Watchpoint> {
    const { values } = this.parts;
    const { linker, process } = this.parts.debuggee;
    const scope = await settle(() => values.scope(state && viewpointOfState(this.parts, state)));
    const { tree, type } = await settle(() => compileExpression(expression, scope));
    if (!type.size) throw new LdbError(`${expression} has no size, so it cannot be watched`);
    if (contains(tree, 'call') && !byAddress && !state)
      throw new LdbError('a watched expression cannot call; try watch -l');
    if (kind !== 'watch' && !linker.machine.accessesOf)
      throw new LdbError(
        `ldb cannot watch reads on ${linker.machine.name}; watch stops at changes`,
      );
    if (kind !== 'watch' && !isPlace(tree))
      throw new LdbError(`${expression} is not in memory, so nothing can read it`);
    let fixedAt = state?.address;
    let build = (names: NameScope) => compileExpression(expression, names);
    // A local's place is fixed now, since its description may not hold in the prologue's rows.
    const isFixable =
      byAddress || (scope.usesFrame && (tree.op === 'variable' || tree.op === 'located'));
    if (process && isPlace(tree) && isFixable && !state) {
      const { memory, location } = await values.evaluate(expression, 'unwind');
      fixedAt = await settle(() => location.address(memory));
    }
    if (fixedAt !== undefined) {
      const fixed: Typed = {
        op: 'deref',
        type,
        pointer: constant(linker.types.pointerTo(type), fixedAt),
      };
      build = () => ({ tree: fixed, type, code: emitLocation(fixed) });
    }
    const watchpoint = new Watchpoint(
      this.parts,
      this,
      kind,
      expression,
      build,
      scope.view,
      fixedAt,
    );
    const { frame } = scope.view;
    if (state?.home) watchpoint.home = { ...state.home, viewpoint: scope.view };
    else if (scope.usesFrame && frame && !byAddress) await settle(() => watchpoint.tieTo(frame));
    await watchpoint.refresh();
    if (!watchpoint.isPending && watchpoint.spans.length === 0) {
      throw new LdbError(`${expression} reads no memory, so there is nothing to watch`);
    }
    return this.add(watchpoint, options);
  }

  /** Drops the spots whose code in memory is not the file's, since a trap there could split an
   * instruction. A breakpoint at an address is planted wherever the user says. */
  private async dropAlteredSpots(process: Process, breakpoint: Breakpoint): Promise<void> {
    const isChecked =
      breakpoint instanceof CodeBreakpoint && breakpoint.location.kind !== 'address';
    if (!isChecked || !breakpoint.enabled || !process.isLinuxProcess) return;
    const { spots, kind, id } = breakpoint;
    const verdicts = await Promise.all(
      spots.map(({ address }) => process.codeCheck.check(process, address)),
    );
    for (const [i, spot] of spots.entries()) {
      if (verdicts[i]?.isIntact) continue;
      breakpoint.spots = breakpoint.spots.filter((each) => each !== spot);
      const { address } = spot;
      const file = process.linker.moduleAt(address)?.name;
      if (verdicts[i]?.isNews)
        this.parts.reporter.warn(
          `${kind} [${id}] is not planted at ${hex(address)}, where the code has been changed ` +
            `and is not that of ${file}; b *ADDRESS plants a trap regardless`,
        );
    }
  }

  /** The dynamic linker's hook needs a trap only for the sake of breakpoints. The trap outlasts the
   * debugger if a stop would otherwise be missed, or a trap be left where a library once was. */
  private hookFor(process: Process): Hook {
    const { libraries, linker, wire } = process;
    const enabled = this.all.filter((each) => each.enabled);
    const inCode = enabled.filter((each) => each instanceof CodeBreakpoint);
    const mayUnload = ({ address }: { address: bigint }): boolean => {
      const module = linker.moduleAt(address);
      return !!module && libraries.mayUnload(module);
    };
    const isNeeded =
      !!this.parts.settings.recording ||
      this.catchpoints.some(({ event }) => 'pattern' in event) ||
      (!libraries.isReady && enabled.length > inCode.length) ||
      inCode.some(({ isPending, spots }) => isPending || spots.some(mayUnload));
    if (isNeeded) return 'debugger';
    return inCode.length > 0 || wire.traits.wasStarted || !wire.nub ? 'notice' : 'none';
  }

  /** After breakpoints have been added, undone or redone. */
  async update(changed: Breakpoint[]): Promise<void> {
    const { process } = this.parts.debuggee;
    if (process) await Promise.all(changed.map((each) => this.dropAlteredSpots(process, each)));
    for (const breakpoint of changed) await breakpoint.install();
    process?.libraries.setHook(this.hookFor(process));
    await process?.traps.flush();
    await process?.libraries.hookIsPlanted();
    await this.sendSpans();
    await sendCatches(this.parts.debuggee, this.catchpoints);
    this.parts.reporter.changed('breakpoints');
  }

  async remove(gone: Breakpoint[]): Promise<void> {
    for (const breakpoint of gone) breakpoint.enabled = false;
    this.all = this.all.filter((each) => !gone.includes(each));
    await this.update(gone);
  }

  /** After some breakpoints have stopped the program: ends those that were to last no longer. */
  async countStop(stoppers: Breakpoint[]): Promise<void> {
    const spent = stoppers.filter(({ stopsLeft }) => stopsLeft === 1);
    for (const each of stoppers)
      each.stopsLeft = each.stopsLeft === 1 ? undefined : each.stopsLeft && each.stopsLeft - 1;
    for (const each of spent) each.enabled = false;
    if (spent.length > 0) await this.update(spent);
    await this.remove(stoppers.filter((each) => each.isTemporary));
  }

  /** Removes breakpoints at the user's wish, and keeps them for `undelete`. */
  async delete(gone: Breakpoint[]): Promise<void> {
    const unique = [...new Set(gone)];
    this.deleted.push(unique.map((breakpoint) => ({ breakpoint, wasEnabled: breakpoint.enabled })));
    await this.remove(gone);
  }

  private async sendSpans(): Promise<void> {
    const spans = this.watchpoints.flatMap((each) => each.spans);
    await this.parts.debuggee.process?.watched.replace(spans);
  }

  /** For a new process image, or none. */
  async startAfresh(): Promise<void> {
    for (const watchpoint of this.watchpoints) watchpoint.forgetValue();
    const local = this.watchpoints.filter((each) => each.home);
    await this.remove(local);
  }

  /** After modules have come or gone. */
  async resolveAll(): Promise<void> {
    const { process } = this.parts.debuggee;
    const { settings } = this.parts;
    if (process) {
      const { recording } = settings;
      process.recorder.record(recording ? recordedStarts(process.linker, recording) : []);
    }
    for (const breakpoint of this.all) await breakpoint.resolve();
    await this.update(this.all);
  }

  /** Before the program runs on, since the user may have assigned to something watched. */
  async refreshWatches(): Promise<void> {
    for (const watchpoint of this.watchpoints) await watchpoint.refresh();
    await this.sendSpans();
  }

  async librariesChanged(k: Continuation, change: LibraryChange): Promise<void> {
    for (const catchpoint of this.catchpoints) await catchpoint.examineLibraries(k, change);
  }

  /** The handler of caught events, and of changes to watched memory. */
  async handle(k: Continuation): Promise<void> {
    if (k.low.cause !== 'trap' && k.low.cause !== 'step')
      for (const catchpoint of this.catchpoints) await catchpoint.examine(k);
    if (!k.low.changed) return;
    for (const watchpoint of this.watchpoints) await watchpoint.examine(k);
    await this.sendSpans();
  }

  /** The code that an indirect function's resolver chooses; undefined if it cannot be asked yet. */
  async chosenBy(resolver: bigint): Promise<bigint | undefined> {
    const { process, linker } = this.parts.debuggee;
    const { calls } = this.parts;
    if (!process) return undefined;
    const module = linker.moduleAt(resolver);
    if (process.resolved.get(resolver)?.module !== module) process.resolved.delete(resolver);
    if (process.origin === 'core' || process.isRunning) return process.resolved.get(resolver)?.code;
    // A resolver needs the C library set up, which is certain only once main has begun.
    const main = linker.main.addressOf('main');
    const mainFrame = await settle(() =>
      process.stack(this.parts.debuggee.focus.thread).find((each) => each.name === 'main'),
    );
    const isBeforeMain = !process.hasReachedMain && !mainFrame && process.origin === 'started';
    if (isBeforeMain && main !== undefined) {
      const action = async (): Promise<void> => {
        release();
        process.hasReachedMain = true;
        await this.resolveAll();
      };
      const release = process.traps.add(main, { action, purpose: 'debugger' });
      return undefined;
    }
    if (!process.resolved.has(resolver)) {
      const caller = {
        expression: 'a resolver',
        manner: 'hidden',
        thread: process.lastThread,
      } as const;
      // If the call fails, the breakpoint stays pending, and is tried again when modules change.
      const chosen = await calls
        .call(caller, resolver, [], linker.types.sizeType)
        .catch(() => undefined);
      if (chosen)
        process.resolved.set(resolver, { module, code: chosen.fetchUnsigned(process.memory) });
    }
    return process.resolved.get(resolver)?.code;
  }
}
