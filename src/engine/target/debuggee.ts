// What one inferior is debugging: the program that was chosen, and its process if it has one.
// The floors above ask here for the process, and for the frame that the user is looking at.

import { isNative, MACHINES } from '../../arch/all/machines.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { lazy } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import type { Linker } from '../../symbols/linker.ts';
import { proceduresNamed } from '../../symbols/places.ts';
import type { Site } from '../../symbols/site.ts';
import { CTypes } from '../../symbols/table/c-types.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import type { Unit } from '../../symbols/table/unit.ts';
import type { Redirections } from '../../wire/nub/tracer.ts';
import type { Source } from '../records/records.ts';
import type { Reporter } from '../records/reporter.ts';
import type { JobOptions } from '../settings/options.ts';
import type { Settings } from '../settings/settings.ts';
import type { Sources } from '../settings/sources.ts';
import type { Frame } from '../stack/frame.ts';
import type { Stack } from '../stack/stack.ts';
import type { Focus, Stop } from '../state/stop.ts';
import type { Process } from './process.ts';

export type State = 'disconnected' | 'running' | 'stopped' | 'core';

const hostTypes = lazy(() => {
  const machine = MACHINES.find(isNative);
  return machine && new CTypes(machine);
});

export class Debuggee {
  /** As the user gave it: the program's argv[0]. */
  name = '';
  arguments: string[] = [];
  redirections: Redirections = {};
  job: JobOptions = { launcher: '', address: '', nub: '', output: 'ldb' };
  /** It is a child that has never been the current process, and so comes and goes quietly. */
  isUnseen = false;
  /** The number that its nub shares with those of the debugger's other programs. */
  family = 0;
  /** Its number among the processes that a launcher has started. */
  rank: number | undefined;
  program: Linker | undefined;
  process: Process | undefined;
  /** What became of its last process, unless the user let that go. */
  ending: { state: 'exited' | 'lost'; text?: string } | undefined;
  /** Where `list` has got to, if the user has listed since the focus moved. */
  listed: SourcePlace | undefined;
  /** The process of which the user has been told that its children cannot be kept. */
  private refusedBy: Process | undefined;
  private readonly checkedSources = new Set<string>();
  private readonly foreignLanguages = new Set<string>();

  constructor(
    /** By which the user knows it. */
    readonly number: number,
    private readonly group: { readonly isSeveral: boolean },
    private readonly reporter: Reporter,
    private readonly settings: Settings,
    private readonly sources: Sources,
  ) {}

  get title(): string {
    return `process ${this.number}${this.rank === undefined ? '' : ` (rank ${this.rank})`}`;
  }

  /** What goes before the text of its events. A lone process is not named. */
  get label(): string {
    return this.group.isSeveral ? `${this.title}: ` : '';
  }

  /** The same for their records. */
  get tag(): Source {
    const { number, rank } = this;
    return this.group.isSeveral ? { process: number, ...(rank !== undefined && { rank }) } : {};
  }

  /** Its process has kept the others waiting, and has yet to answer. */
  get isSlow(): boolean {
    return !!this.process?.overdue;
  }

  get stop(): Stop | undefined {
    return this.process?.stop;
  }

  get focus(): Focus {
    return this.process?.focus ?? { thread: 1, index: 0 };
  }

  get linker(): Linker {
    const linker = this.process?.linker ?? this.program;
    if (!linker) throw new LdbError('no program is loaded; use target PROGRAM');
    return linker;
  }

  /** C's types. With no program they are this machine's, so that a script can still compute. */
  get types(): CTypes {
    return (this.process || this.program ? undefined : hostTypes()) ?? this.linker.types;
  }

  /** In which the user wants its instructions shown. */
  get syntax(): Settings['syntax'] {
    return this.settings.syntax;
  }

  get state(): State {
    const { process } = this;
    if (!process) return 'disconnected';
    return process.origin === 'core' ? 'core' : process.listener.isActive ? 'running' : 'stopped';
  }

  /** Whether the program has been running for long enough that a person would notice. */
  get isRunningLong(): boolean {
    return this.process?.listener.isBusy ?? false;
  }

  /** The process, or core; it is an error if there is none. */
  live(): Process {
    if (this.process) return this.process;
    throw new LdbError(
      `the program is not running; use ${this.program ? 'run' : 'target PROGRAM, then run'}`,
    );
  }

  /** The same, for what a core cannot do. */
  runnable(): Process {
    const process = this.live();
    if (process.origin === 'core')
      throw new LdbError('a core file cannot run; use run to start the program');
    return process;
  }

  /** As the user sees it. May throw Pending, as may `frame`. */
  stack(thread = this.focus.thread): Stack {
    const { stop } = this;
    return this.live()
      .stack(thread)
      .present(thread === stop?.thread ? stop.presentation : undefined);
  }

  frame(): Frame | undefined {
    if (this.isSlow) throw new LdbError(`${this.title} does not answer; process N chooses another`);
    if (!this.process || this.process.isRunning || this.process.listener.isBusy) return undefined;
    return this.stack().at(this.focus.index) ?? this.stack().at(0);
  }

  async focusFrame(): Promise<Frame> {
    this.live();
    const frame = await settle(() => this.frame());
    if (!frame) throw new LdbError('the program is running; Ctrl-C stops it');
    return frame;
  }

  setFocus(thread: number, index: number): void {
    const focus = { thread, index };
    if (this.process) this.process.focus = focus;
    if (this.stop) this.stop.focus = focus;
    this.listed = undefined;
    this.reporter.changed('state');
  }

  mainSite(): Site | undefined {
    const linker = this.process?.linker ?? this.program;
    const address = linker?.main.addressOf('main');
    if (!linker || address === undefined) return undefined;
    const site = linker.siteAt(address);
    const isUndescribed = linker.main.hasOwnDebugInfo && !site.procedure();
    const own = isUndescribed && proceduresNamed(linker, 'main').find(({ isMain }) => isMain);
    return own && own.entry !== undefined
      ? linker.siteAt(linker.loaded(own.unit, own.entry))
      : site;
  }

  /** The line that a bare line number is relative to. */
  async currentPlace(): Promise<SourcePlace | undefined> {
    return this.listed ?? (await settle(() => this.frame()?.place)) ?? this.mainSite()?.row();
  }

  /** Warns, once for each file, if a frame's source has changed since it was compiled. */
  noteSource({ place, machine }: Frame): void {
    this.listed = undefined;
    this.noteLanguage(machine.site.unit());
    const { module } = machine.site;
    const key = `${place?.file} ${module?.elf.modified}`;
    if (!place || this.checkedSources.has(key)) return;
    this.checkedSources.add(key);
    const source = attempt(() => this.sources.read(place.file, module));
    if (source?.isNewerThanProgram)
      this.reporter.warn(`${source.path} is newer than ${module?.name}; its lines may not match`);
  }

  /** Warns, once for each, of a language that ldb has no description of. */
  noteLanguage(unit: Unit | undefined): void {
    const name = unit?.language === 'other' ? unit.dict.get('foreign') : undefined;
    if (typeof name !== 'string' || this.foreignLanguages.has(name)) return;
    this.foreignLanguages.add(name);
    this.reporter.warn(`ldb does not know ${name}; its values and expressions are read as C`);
  }

  /** Makes a stop the one that the user sees: a new one, or the one from before a call. */
  returnTo(stop: Stop | undefined): void {
    const { process } = this;
    if (process) {
      process.stop = stop;
      process.note.intent = undefined;
      if (stop) process.focus = stop.focus;
    }
    this.reporter.changed('state');
  }

  /** Tells the wire of the settings that it acts on by itself. */
  async sendPolicy(): Promise<void> {
    const { process } = this;
    if (!process) return;
    const policy = this.settings.policy();
    const quiet = policy.quiet.filter((number) => !process.caught.signals.includes(number));
    const isRefused = policy.keepsChildren && !process.wire.traits.canKeepChildren;
    if (isRefused && process.origin !== 'core' && this.refusedBy !== process) {
      this.refusedBy = process;
      this.reporter.warn(
        `${this.label}its children will not be kept; that takes this ldb's tracer, on this machine`,
      );
    }
    await process.wire.setPolicy({ ...policy, quiet, family: this.family });
  }
}
