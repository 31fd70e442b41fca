// The screen's state: its panes, which are shown and chosen, and keeping their snapshots fresh.

import { Abandoned, messageOf } from '../../base/errors.ts';
import type { Destination, Report, Session } from '../../engine/index.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { digitOf, Keymap, PANE_NAMES, type PaneName } from '../keymap/keymap.ts';
import { BreakpointsPane } from '../panes/breakpoints.ts';
import { ConsolePane } from '../panes/console.ts';
import { DisassemblyPane } from '../panes/disassembly.ts';
import { EventsPane } from '../panes/events.ts';
import { MemoryPane } from '../panes/memory.ts';
import type { Host, Pane } from '../panes/pane.ts';
import { ProcessesPane } from '../panes/processes.ts';
import { ProgramPane } from '../panes/program.ts';
import { RegistersPane } from '../panes/registers.ts';
import { SourcePane } from '../panes/source.ts';
import { StackPane } from '../panes/stack.ts';
import { StacksPane } from '../panes/stacks.ts';
import { ThreadsPane } from '../panes/threads.ts';
import { VariablesPane } from '../panes/variables.ts';
import { History } from '../prompt/history.ts';
import { Prompt, type Question } from '../prompt/prompt.ts';
import { sourceName } from '../text/wording.ts';
import { GUESTS } from './arrangement.ts';
import { Arranger } from './arranger.ts';
import { CommandPrompt } from './command-prompt.ts';
import { type CommandLine, Commands } from './commands.ts';
import { CompilerErrors } from './compiler-errors.ts';
import { FrameChooser } from './frame-chooser.ts';
import { layOut, type Slot } from './layout.ts';
import { ProgramInput } from './program-input.ts';
import { StoredLayout } from './stored-layout.ts';

const SLOW_MS = 300;
/** Messages whose news the panes would not show. */
const WORTH_SAYING = [
  /^(warning|returned|=>|process|following)/,
  /^\(\*deleted\*\).* (when|of) /,
  /has been rebuilt|^\w+ \[\d+\] (has|was|may) /,
];

/** The panes whose snapshots are of one process. */
const OF_ONE_PROCESS: PaneName[] = [
  'Source',
  'Variables',
  'Stack',
  'Registers',
  'Memory',
  'Threads',
  'Disassembly',
];

export type Shown = Slot & { pane: Pane };

const needsLoading = (pane: Pane): boolean => pane.isStale || pane.hasFallenBehind;

export class Screen implements Host {
  readonly keymap = new Keymap();
  readonly commands: Commands = new Commands(this);
  readonly prompt: Prompt;
  readonly panes;
  readonly arranger: Arranger;
  readonly frames: FrameChooser;
  readonly commandPrompt: CommandPrompt = new CommandPrompt(this);
  readonly errors: CompilerErrors = new CompilerErrors(this);
  readonly programInput: ProgramInput;
  chosen: PaneName = 'Source';
  isZoomed = false;
  /** The finder or the help, in the place of the first pane. */
  overlay: Pane | undefined;
  notice = '';
  size = { columns: 80, rows: 24 };
  /** The program has been started or has run on, and the user has not yet been told of a stop. */
  awaitsStop = false;
  /** Why a pane's snapshot could not be taken. */
  readonly problems = new Map<Pane, string>();
  /** The most recently chosen first: each slot shows the first of these that it holds. */
  private recent: PaneName[] = [...PANE_NAMES];
  /** The stop that each pane's snapshot is of. They are forgotten when the program runs on. */
  private readonly snapshots = new Map<Pane, unknown>();
  /** Whether the Events pane has come forward since the program last stopped. */
  private hasRaisedEvents = false;
  private hasRaisedProcesses = false;
  /** The name of the process that each pane's snapshot is of. */
  private readonly subjects = new Map<Pane, string>();
  private loading: Promise<void> | undefined;
  private isLoading = false;

  /** `changed` is told whenever there may be something new to draw. */
  constructor(
    readonly session: Session,
    readonly changed: () => void,
  ) {
    const source = new SourcePane(this);
    this.panes = {
      Source: source,
      Variables: new VariablesPane(this),
      Stack: new StackPane(this),
      Registers: new RegistersPane(this),
      Breakpoints: new BreakpointsPane(this),
      Events: new EventsPane(this, () => session.status.isRunningLong),
      Console: new ConsolePane(this),
      Program: new ProgramPane(this, changed),
      Memory: new MemoryPane(this),
      Threads: new ThreadsPane(this),
      Disassembly: new DisassemblyPane(this, source),
      Processes: new ProcessesPane(this),
      Stacks: new StacksPane(this),
    };
    this.arranger = new Arranger(this, new StoredLayout((text) => session.say(`warning: ${text}`)));
    this.frames = new FrameChooser(this);
    this.programInput = new ProgramInput(this);
    this.prompt = new Prompt(
      { complete: (line) => session.complete(line), notify: (text) => this.notify(text) },
      new History(),
    );
    session.readTerminal((bytes, { process }) => this.panes.Program.write(bytes, process));
    session.observe((change) => {
      if (change === 'state') for (const pane of Object.values(this.panes)) pane.isStale = true;
      const { isRunningLong, isBusy, process, stop } = session.status;
      if (isRunningLong) this.snapshots.clear();
      this.awaitsStop = isBusy && (this.awaitsStop || isRunningLong || (!!process && !stop));
      if (change === 'progress' && !isBusy) void this.freshen();
      if (change === 'state') this.commands.reviewWaiting();
      if (session.status.isSeveral) this.raiseProcesses();
      changed();
    });
  }

  /** Whether the engine is busy only with taking snapshots, and has not been at it for long. */
  get isOnlyLooking(): boolean {
    return this.isLoading && !this.isWorking;
  }

  /** Whether some command or snapshot is taking long enough to mention. */
  get isWorking(): boolean {
    const { isBusy, busySince } = this.session.status;
    return isBusy && performance.now() - busySince > SLOW_MS;
  }

  get pane(): Pane {
    return this.overlay ?? this.panes[this.chosen];
  }

  /** The height that the console needs, at the screen's width, for an answer that its usual slot
   * cannot hold; otherwise 0. Its title and its prompt take a row each. */
  private consoleHeightIn(usual: Slot[]): number {
    const { Console } = this.panes;
    const slot = usual.find(({ panes }) => panes.includes('Console'));
    if (!slot || this.overlay || Console.rowsWanted(slot.width) + 2 <= slot.height) return 0;
    return Math.max(Console.rowsWanted(this.size.columns) + 2, slot.height + 1);
  }

  /** Whether Tab comes to a pane. Those for many processes stay out of a lone one's way. */
  isOffered(name: PaneName): boolean {
    const isOfUse = !GUESTS.has(name) || this.session.status.isSeveral || name === this.chosen;
    return isOfUse && !this.arranger.isHidden(name);
  }

  private withGuests(slot: Slot): Slot {
    const guests = [...GUESTS].filter(
      ([guest, host]) => slot.panes.includes(host) && this.isOffered(guest),
    );
    return { ...slot, panes: [...slot.panes, ...guests.map(([guest]) => guest)] };
  }

  /** The name of the process that a pane shows. It is empty unless there are several. */
  subjectOf(pane: Pane): string {
    if (pane === this.panes.Program) return sourceName(this.session.status.source);
    return (
      (pane !== this.overlay && this.session.status.isSeveral && this.subjects.get(pane)) || ''
    );
  }

  /** The slots, each with the pane that it shows, which is told its size. */
  get shown(): Shown[] {
    let zoomed = this.isZoomed ? this.chosen : undefined;
    if (this.overlay?.isWide) zoomed = 'Source';
    const { Program } = this.panes;
    const usual = layOut(this.size, this.arranger.arrangement, { zoomed });
    const consoleHeight = this.consoleHeightIn(usual);
    const slots = consoleHeight
      ? layOut(this.size, this.arranger.arrangement, { zoomed, consoleHeight })
      : usual;
    const main = slots.find(({ panes }) => panes.includes('Source')) ?? slots[0];
    return slots.map((own) => {
      const slot = zoomed ? own : this.withGuests(own);
      const name = this.recent.find((each) => slot.panes.includes(each)) ?? 'Source';
      const pane = (own === main && this.overlay) || this.panes[name];
      const height = Math.max(1, slot.height - (pane.name === 'Console' ? 2 : 1));
      const isChosen = pane === this.pane;
      pane.isStale ||=
        height !== pane.height || slot.width !== pane.width || (isChosen && !pane.isChosen);
      // The program's terminal has its slot's size even while another pane is shown there.
      const isResized = Program.width !== slot.width || Program.height !== height;
      if (slot.panes.includes('Program') && isResized && !consoleHeight)
        Program.fitTo(slot.width, height);
      pane.width = slot.width;
      pane.height = height;
      pane.isChosen = isChosen;
      return { ...slot, pane };
    });
  }

  /** Whether a pane's snapshot is of an earlier stop, for long enough that it would be read. */
  isOutdated(pane: Pane): boolean {
    if (!this.snapshots.has(pane)) return true;
    return this.isWorking && this.snapshots.get(pane) !== this.session.status.stop;
  }

  private raise(name: PaneName): void {
    this.recent = [name, ...this.recent.filter((each) => each !== name)];
  }

  private lower(name: PaneName): void {
    this.recent = [...this.recent.filter((each) => each !== name), name];
  }

  choose(name: PaneName): void {
    this.arranger.reveal(name);
    this.panes[this.chosen].isChosen = false;
    if (name !== 'Program') this.panes.Program.isBeingTypedTo = false;
    this.chosen = name;
    // The next key may come before the next layout, and must find the pane chosen.
    this.panes[name].isChosen = true;
    this.panes[name].isStale = true;
    this.overlay = undefined;
    this.raise(name);
    if (name === 'Console') this.openPrompt();
    else this.prompt.close();
  }

  openPrompt(): void {
    this.commandPrompt.open();
  }

  private async load(wanted: (pane: Pane) => boolean): Promise<void> {
    for (const { pane } of this.shown) {
      if (!needsLoading(pane) || !wanted(pane)) continue;
      pane.isStale = false;
      this.problems.delete(pane);
      const subject = sourceName(this.session.status.source);
      await pane.load().catch((error: unknown) => {
        this.problems.set(pane, error instanceof Abandoned ? 'interrupted' : messageOf(error));
      });
      this.snapshots.set(pane, this.session.status.stop);
      const isNew = !this.session.status.isRunningLong && OF_ONE_PROCESS.includes(pane.name);
      if (isNew) this.subjects.set(pane, subject);
    }
  }

  /** Takes the snapshots that are out of date, once the commands ahead of that are done. */
  freshen(): Promise<void> {
    // The turn would not come until the program stopped, and these panes do not look at it.
    if (this.session.status.isRunningLong)
      return this.load((pane) => !pane.needsStop).then(this.changed);
    const isStale = (): boolean => this.shown.some(({ pane }) => needsLoading(pane));
    if (!this.loading && isStale() && !this.session.status.hasQuit) {
      const work = async (): Promise<void> => {
        this.isLoading = true;
        this.commands.noteOutcome();
        await this.frames.open();
        await this.load(() => true);
        this.isLoading = false;
        this.loading = undefined;
      };
      const loading = this.session.inTurn(work).then(() => {
        if (this.loading === loading) this.loading = undefined;
      });
      this.loading = loading;
    }
    return this.loading ?? Promise.resolve();
  }

  /** A step made by a key shows in the panes, and would only crowd the console. */
  private isNoise({ record, isFromAction }: Report): boolean {
    if (record.type === 'trace') return !this.arranger.isHidden('Events');
    if (!this.commands.isQuiet || isFromAction) return false;
    if (record.type === 'message')
      return !record.printed && !WORTH_SAYING.some((each) => each.test(record.text));
    return record.type === 'stop' && record.reason === 'step';
  }

  /** At a run's first trace. It takes the place of any pane but the one that the user is in. */
  private raiseEvents(): void {
    if (this.hasRaisedEvents || this.arranger.isHidden('Events')) return;
    this.hasRaisedEvents = true;
    const slot = this.shown.find(({ panes }) => panes.includes('Events'));
    if (slot && slot.pane !== this.pane) this.raise('Events');
    else if (this.chosen !== 'Events')
      this.panes.Console.note(`traces are going to the Events pane, which is ${digitOf('Events')}`);
  }

  /** Once, when there first are several. It leaves the pane that the user is in alone. */
  private raiseProcesses(): void {
    if (this.hasRaisedProcesses) return;
    this.hasRaisedProcesses = true;
    this.raise('Processes');
    this.raise(this.chosen);
  }

  async chooseProcess(number: number): Promise<void> {
    const { status } = this.session;
    if (number === status.number) return;
    if (!status.isRunningLong) return this.command(`process ${number}`, true);
    this.panes.Program.isBeingTypedTo = false;
    this.session.chooseProcess(number);
  }

  /** Output names no process if it may be a child's. */
  private unattributed(report: Report): Report {
    const { record } = report;
    if (record.type !== 'output' || !record.process || record.rank !== undefined) return report;
    if (!this.session.status.isTerminalShared(record.process)) return report;
    return { ...report, record: { type: 'output', text: record.text } };
  }

  take(given: Report): void {
    const report = this.unattributed(given);
    const { record } = report;
    const { Console, Events, Program } = this.panes;
    this.commands.take(record);
    Events.log.add(record);
    if (record.type === 'trace') this.raiseEvents();
    if (record.type === 'stop' || record.type === 'exit') {
      this.hasRaisedEvents = false;
      this.awaitsStop = false;
    }
    // A step is followed in the source, and need not cost a look at every process.
    const isStep = record.type === 'stop' && ['step', 'finish'].includes(record.reason);
    if (isStep && this.chosen === 'Stacks') this.choose('Source');
    else if (isStep) this.lower('Stacks');
    if (record.type === 'output' && Program.isDrawing(record.text)) {
      Console.transcript.skipOutput(record.text, record);
      Console.note(`the program is drawing on its terminal, which is pane ${digitOf('Program')}`);
    } else if (!this.isNoise(report)) Console.add(report);
    this.errors.take(record);
    this.frames.take(record);
    this.programInput.take(record);
    const [undelete] = this.keymap.keysFor('undelete');
    if (record.type === 'message' && record.text.startsWith('(*deleted*)'))
      this.notify(`deleted; ${(!this.prompt.question && undelete) || 'undelete'} brings it back`);
    this.changed();
  }

  async command(line: CommandLine, isQuiet = false): Promise<void> {
    await this.commands.give(line, isQuiet);
  }

  afterCommand(text: string, isQuiet: boolean): void {
    this.errors.finish(text);
    // A setting or a printer may have changed what the panes show, though the program is as it was.
    if (!isQuiet) for (const pane of Object.values(this.panes)) pane.isStale = true;
  }

  ask(question: Question): void {
    this.prompt.open(question);
  }

  notify(text: string): void {
    this.notice = text;
  }

  showPlace(place: SourcePlace): void {
    this.showCode({ place, address: undefined });
  }

  pointAt(place: SourcePlace): void {
    if (!this.prompt.question) this.choose('Source');
    this.raise('Source');
    this.panes.Source.showAsEdited(place);
  }

  showCode(destination: Destination): void {
    this.panes.Source.showsCode = false;
    this.panes.Source.show(destination);
    this.choose('Source');
  }

  showMemory(expression: string): void {
    this.panes.Memory.show(expression);
    this.choose('Memory');
  }
}
