// An inferior's breakpoint set: its copies of the user's breakpoints, kept in step with whatever it
// has loaded. A change that is made through one set reaches the others.

import { hex } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { lazy } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import { compileExpression } from '../../expr/server.ts';
import type { WatchMethod } from '../../wire/wire.ts';
import { recordedStarts } from '../stack/methods/recording.ts';
import type { Continuation } from '../state/events.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Group } from '../target/group.ts';
import type { Hook, LibraryChange } from '../target/libraries.ts';
import type { Process } from '../target/process.ts';
import type { Breakpoint, BreakpointNeeds, Options } from './breakpoint.ts';
import { Catchpoint, sendCatches } from './catchpoint.ts';
import { CodeBreakpoint } from './code-breakpoint.ts';
import { type CodeLocation, findSpots } from './location.ts';
import { newWatchpoint } from './new-watchpoint.ts';
import { Panics } from './panics.ts';
import { chanceOfLoading, checkMayBePending } from './pending.ts';
import { resolverArguments } from './resolvers.ts';
import type { BreakpointTable } from './table.ts';
import type { Trace } from './traces.ts';
import { type WatchKind, Watchpoint, type WatchState } from './watchpoint.ts';

export interface SetNeeds extends BreakpointNeeds {
  group: Group<{ debuggee: Debuggee; breakpoints: BreakpointSet }>;
  breakpointTable: BreakpointTable;
}

export class BreakpointSet {
  readonly table: BreakpointTable;
  private readonly panics: Panics;

  constructor(private readonly parts: SetNeeds) {
    this.table = parts.breakpointTable;
    this.panics = new Panics(parts);
  }

  /** Every breakpoint of the user's, whichever inferior it is for. */
  get all(): Breakpoint[] {
    return this.table.seenBy(this);
  }

  /** This inferior's copies. */
  get own(): Breakpoint[] {
    return this.table.ownedBy(this);
  }

  /** The inferiors that have a program, and so can have breakpoints. */
  private get loaded(): SetNeeds['group']['all'] {
    return this.parts.group.all.filter(({ debuggee }) => debuggee.program);
  }

  get watchMethod(): WatchMethod {
    return this.parts.debuggee.process?.watched.method ?? 'nothing';
  }

  private get watchpoints(): Watchpoint[] {
    return this.own.filter((each) => each instanceof Watchpoint);
  }

  /** The enabled ones. */
  private get catchpoints(): Catchpoint[] {
    return this.own.filter((each) => each instanceof Catchpoint).filter(({ enabled }) => enabled);
  }

  numbered(id: number): Breakpoint {
    const found = this.all.find((each) => each.id === id);
    if (!found) throw new LdbError(`there is no breakpoint ${id}; b lists them`);
    return found;
  }

  /** This inferior's copy of a breakpoint. One is made if it is to have one. */
  private async copyOf(breakpoint: Breakpoint): Promise<Breakpoint | undefined> {
    const known = breakpoint.copies.get(this);
    const copy =
      known || !this.parts.debuggee.program ? undefined : breakpoint.copyFor(this.parts, this);
    await copy?.resolve();
    // A nub that has been counting the skips by itself must now leave that to the debugger.
    if (copy?.skips && copy.copies.size === 2)
      await this.parts.group.each(async ({ debuggee }) => debuggee.process?.traps.flush());
    return known ?? copy;
  }

  /** This inferior's copies, once it has made any that it lacked. */
  async completeOwn(): Promise<Breakpoint[]> {
    for (const breakpoint of this.all) await this.copyOf(breakpoint);
    return this.own;
  }

  /** Numbers a new breakpoint and makes its copies, at whose places its expressions are checked. */
  private async spread(breakpoint: Breakpoint, { process }: Options): Promise<void> {
    breakpoint.id = this.table.lastId + 1;
    breakpoint.process = process;
    await this.parts.group.each(({ breakpoints }) => breakpoints.copyOf(breakpoint), this.loaded);
  }

  async add<T extends Breakpoint>(breakpoint: T, options: Options): Promise<T> {
    await this.spread(breakpoint, options);
    await breakpoint.setCondition(options.condition);
    breakpoint.thread = options.thread;
    breakpoint.isTemporary = options.isTemporary ?? false;
    breakpoint.isHardware = options.isHardware ?? false;
    breakpoint.skips = options.skips ?? 0;
    breakpoint.stopsLeft = options.stopsLeft;
    breakpoint.tag = options.tag;
    this.table.insert(breakpoint);
    try {
      await this.update([breakpoint]);
    } catch (error) {
      await this.remove([breakpoint]);
      throw error;
    }
    this.table.lastId++;
    return this.noteMade(breakpoint);
  }

  private noteMade<T extends Breakpoint>(breakpoint: T): T {
    this.parts.values.setInteger('$bpnum', breakpoint.id);
    if (this.table.isMaking) this.table.newest.push(breakpoint.id);
    return breakpoint;
  }

  /** Runs a command that makes breakpoints. If it fails none is the newest, so that a script's next
   * lines are not applied to an earlier one. */
  async making(command: () => Promise<void> | void): Promise<void> {
    const { table } = this;
    table.newest = [];
    table.isMaking = true;
    try {
      await command();
    } finally {
      table.isMaking = false;
      if (table.newest.length === 0) this.parts.values.setInteger('$bpnum', undefined);
    }
  }

  /** It is not yet in the set. */
  newCodeBreakpoint(location: CodeLocation, trace: Trace | undefined): CodeBreakpoint {
    return new CodeBreakpoint(this.parts, this, location, trace);
  }

  /** It is not yet in the set. */
  newCatchpoint(event: string): Catchpoint {
    return new Catchpoint(this.parts, this, event);
  }

  /** The set of an inferior that has a location, or failing that will load it, or else this one. */
  private holderOf(location: CodeLocation): BreakpointSet {
    if (!this.parts.group.isSeveral) return this;
    const sets = [this, ...this.loaded.map(({ breakpoints }) => breakpoints)].filter(
      ({ parts }) => parts.debuggee.program,
    );
    const has = ({ parts }: BreakpointSet): boolean =>
      !!attempt(() => findSpots(parts.debuggee.linker, location).length);
    const willHave = ({ parts }: BreakpointSet): boolean =>
      !parts.debuggee.process && attempt(() => chanceOfLoading(parts, location)) === 'certain';
    return sets.find(has) ?? sets.find(willHave) ?? sets[0] ?? this;
  }

  async addAt(location: CodeLocation, options: Options, trace?: Trace): Promise<CodeBreakpoint> {
    const { group } = this.parts;
    await group.each(async ({ debuggee: { process } }) => {
      if (process?.listener.isActive) await process.libraries.catchUp();
    });
    const { process } = options;
    const set = process ? group.numbered(process).breakpoints : this.holderOf(location);
    return set.addHere(location, options, trace);
  }

  private async addHere(
    location: CodeLocation,
    options: Options,
    trace: Trace | undefined,
  ): Promise<CodeBreakpoint> {
    const { debuggee } = this.parts;
    if (findSpots(debuggee.linker, location).length === 0) checkMayBePending(this.parts, location);
    if (location.kind === 'address' && location.module === undefined && debuggee.process) {
      const { memory } = debuggee.process;
      await settle(() => memory.fetch('c', location.address, 1));
    }
    const breakpoint = this.newCodeBreakpoint(location, trace);
    const restoredCopy = this.all.find(
      (each) =>
        each instanceof CodeBreakpoint && each.isRestored && each.isSameAs(breakpoint, options),
    );
    if (restoredCopy instanceof CodeBreakpoint) {
      restoredCopy.isRestored = false;
      return this.noteMade(restoredCopy);
    }
    await breakpoint.resolve();
    await this.spread(breakpoint, options);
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
    const watchpoint = await newWatchpoint(this.parts, this, kind, expression, byAddress, state);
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
    const enabled = this.own.filter((each) => each.enabled);
    const inCode = enabled.filter((each) => each instanceof CodeBreakpoint);
    const unloadable = lazy(() => linker.modules.filter((each) => libraries.mayUnload(each)));
    const mayUnload = ({ address }: { address: bigint }): boolean =>
      unloadable().some((module) => module.contains(address));
    const isNeeded =
      !!this.parts.settings.recording ||
      this.catchpoints.some((each) => each.followsLibraries) ||
      (!libraries.isReady && enabled.length > inCode.length) ||
      inCode.some(({ isPending, spots }) => isPending || spots.some(mayUnload));
    if (isNeeded) return 'debugger';
    return inCode.length > 0 || wire.traits.wasStarted || !wire.nub ? 'notice' : 'none';
  }

  /** After breakpoints have been added or changed. All the processes that have them are told. */
  async update(changed: Breakpoint[]): Promise<void> {
    const { group } = this.parts;
    const isConcerned = (set: BreakpointSet): boolean =>
      set === this || changed.some((each) => !each.confinedTo || each.copies.has(set));
    await group.each(
      async ({ breakpoints }) => {
        for (const each of changed) if (each.enabled) await breakpoints.copyOf(each);
        await breakpoints.carryOut(changed.flatMap(({ copies }) => copies.get(breakpoints) ?? []));
      },
      group.all.filter(({ breakpoints }) => isConcerned(breakpoints)),
    );
    this.parts.reporter.changed('breakpoints');
  }

  /** Has this inferior's process do what its copies now ask. */
  private async carryOut(changed: Breakpoint[]): Promise<void> {
    const { process } = this.parts.debuggee;
    if (process) await Promise.all(changed.map((each) => this.dropAlteredSpots(process, each)));
    for (const breakpoint of changed) await breakpoint.install();
    process?.libraries.setHook(this.hookFor(process));
    await process?.traps.flush();
    await process?.libraries.hookIsPlanted();
    await this.sendSpans();
    await sendCatches(this.parts.debuggee, this.catchpoints);
  }

  async remove(gone: Breakpoint[]): Promise<void> {
    for (const breakpoint of gone) breakpoint.enabled = false;
    this.table.remove(gone);
    await this.update(gone);
  }

  /** After some breakpoints have stopped the program: ends those that were to last no longer. */
  async countStop(stoppers: Breakpoint[]): Promise<void> {
    const spent = stoppers.filter(({ stopsLeft }) => stopsLeft === 1);
    for (const each of stoppers)
      each.stopsLeft = each.stopsLeft === 1 ? undefined : each.stopsLeft && each.stopsLeft - 1;
    for (const each of spent) each.enabled = false;
    if (spent.length > 0) await this.update(spent);
    const temporary = stoppers.filter((each) => each.isTemporary);
    // Even with none to remove, this process is rid of the traps of the step that has ended.
    await (temporary.length > 0 ? this.remove(temporary) : this.carryOut([]));
    this.parts.reporter.changed('breakpoints');
  }

  /** Removes breakpoints at the user's wish, and keeps them for `undelete`. */
  async delete(gone: Breakpoint[]): Promise<void> {
    const unique = [...new Set(gone)];
    this.table.deleted.push(
      unique.map((breakpoint) => ({ breakpoint, wasEnabled: breakpoint.enabled })),
    );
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
    this.panics.plant();
    for (const breakpoint of this.own) await breakpoint.resolve();
    await this.carryOut(await this.completeOwn());
    this.parts.reporter.changed('breakpoints');
  }

  /** For a new run. Other processes' hits go on counting for as long as any of them lives. */
  forgetHits(): void {
    for (const own of this.own) own.ownHits = 0;
    if (this.parts.group.live.length > 0) return;
    for (const breakpoint of this.all) {
      breakpoint.pastHits = 0;
      for (const copy of breakpoint.copies.values()) copy.ownHits = 0;
    }
  }

  /** When the inferior is removed. Breakpoints that were for it alone go with it. */
  async close(): Promise<void> {
    const others = this.loaded.filter(({ breakpoints }) => breakpoints !== this);
    for (const own of this.own) await others[0]?.breakpoints.copyOf(own);
    this.table.disown(this);
    this.parts.reporter.changed('breakpoints');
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
      const chosen = await resolverArguments(process)
        .then((args) => calls.call(caller, resolver, args, linker.types.sizeType))
        .catch(() => undefined);
      if (chosen)
        process.resolved.set(resolver, { module, code: chosen.fetchUnsigned(process.memory) });
    }
    return process.resolved.get(resolver)?.code;
  }
}
