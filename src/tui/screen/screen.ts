// The screen's state: its panes, which are shown and chosen, and keeping their snapshots fresh.

import { Abandoned, messageOf } from '../../base/errors.ts';
import type { Report, Session } from '../../engine/index.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { Keymap, PANE_NAMES, type PaneName } from '../keymap/keymap.ts';
import { BreakpointsPane } from '../panes/breakpoints.ts';
import { ConsolePane } from '../panes/console.ts';
import { EventsPane } from '../panes/events.ts';
import { MemoryPane } from '../panes/memory.ts';
import type { Host, Pane } from '../panes/pane.ts';
import { ProgramPane } from '../panes/program.ts';
import { RegistersPane } from '../panes/registers.ts';
import { SourcePane } from '../panes/source.ts';
import { StackPane } from '../panes/stack.ts';
import { VariablesPane } from '../panes/variables.ts';
import { History } from '../prompt/history.ts';
import { Prompt, type Question } from '../prompt/prompt.ts';
import { layOut, type Slot } from './layout.ts';

const SLOW_MS = 300;

export type Shown = Slot & { pane: Pane };

export class Screen implements Host {
  readonly keymap = new Keymap();
  readonly prompt: Prompt;
  readonly panes;
  chosen: PaneName = 'Source';
  isZoomed = false;
  /** The finder or the help, in the place of the first pane. */
  overlay: Pane | undefined;
  notice = '';
  size = { columns: 80, rows: 24 };
  /** Why a pane's snapshot could not be taken. */
  readonly problems = new Map<Pane, string>();
  /** The most recently chosen first: each slot shows the first of these that it holds. */
  private recent: PaneName[] = [...PANE_NAMES];
  private loading: Promise<void> | undefined;
  private isLoading = false;
  private quietCommands = 0;

  /** `changed` is told whenever there may be something new to draw. */
  constructor(
    readonly session: Session,
    readonly changed: () => void,
  ) {
    this.panes = {
      Source: new SourcePane(this),
      Variables: new VariablesPane(this),
      Stack: new StackPane(this),
      Registers: new RegistersPane(this),
      Breakpoints: new BreakpointsPane(this),
      Events: new EventsPane(this),
      Console: new ConsolePane(),
      Program: new ProgramPane(this, changed),
      Memory: new MemoryPane(this),
    };
    this.prompt = new Prompt(
      { complete: (line) => session.complete(line), notify: (text) => this.notify(text) },
      new History(),
    );
    session.readTerminal((bytes) => this.panes.Program.write(bytes));
    session.observe((change) => {
      if (change === 'state') for (const pane of Object.values(this.panes)) pane.isStale = true;
      if (change === 'progress' && !session.status.isBusy) void this.freshen();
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

  /** The slots, each with the pane that it shows, which is told its size. */
  get shown(): Shown[] {
    const { columns, rows } = this.size;
    let zoomed = this.isZoomed ? this.chosen : undefined;
    if (this.overlay?.isWide) zoomed = 'Source';
    return layOut(columns, rows, zoomed).map((slot, i) => {
      const name = this.recent.find((each) => slot.panes.includes(each)) ?? 'Source';
      const pane = (i === 0 && this.overlay) || this.panes[name];
      const height = Math.max(1, slot.height - (pane.name === 'Console' ? 2 : 1));
      const isChosen = pane === this.pane;
      pane.isStale ||=
        height !== pane.height || slot.width !== pane.width || (isChosen && !pane.isChosen);
      const { Program } = this.panes;
      // The program's terminal has its slot's size even while another pane is shown there.
      const isResized = Program.width !== slot.width || Program.height !== height;
      if (slot.panes.includes('Program') && isResized) Program.fitTo(slot.width, height);
      pane.width = slot.width;
      pane.height = height;
      pane.isChosen = isChosen;
      return { ...slot, pane };
    });
  }

  choose(name: PaneName): void {
    this.panes[this.chosen].isChosen = false;
    this.chosen = name;
    this.overlay = undefined;
    this.recent = [name, ...this.recent.filter((each) => each !== name)];
    if (name === 'Console') this.openPrompt();
    else this.prompt.close();
  }

  /** With the console chosen, the prompt opens again after each command. */
  openPrompt(): void {
    const answer = (text: string): Promise<void> => {
      if (this.chosen === 'Console') this.openPrompt();
      const line = text || this.session.repeated;
      return line ? this.command(line) : Promise.resolve();
    };
    this.prompt.open({ label: '', answer });
  }

  private async load(): Promise<void> {
    for (const { pane } of this.shown.filter((each) => each.pane.isStale)) {
      pane.isStale = false;
      this.problems.delete(pane);
      await pane.load().catch((error: unknown) => {
        this.problems.set(pane, error instanceof Abandoned ? 'interrupted' : messageOf(error));
      });
    }
  }

  /** Takes the snapshots that are out of date, once the commands ahead of that are done. */
  freshen(): Promise<void> {
    const isStale = (): boolean => this.shown.some(({ pane }) => pane.isStale);
    if (!this.loading && isStale() && !this.session.status.hasQuit) {
      const work = async (): Promise<void> => {
        this.isLoading = true;
        await this.load();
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
  private isNoise({ record }: Report): boolean {
    if (record.type === 'trace') return this.shown.some(({ pane }) => pane.name === 'Events');
    if (record.type === 'output') return false;
    if (this.quietCommands === 0) return false;
    if (record.type === 'message')
      return !/^(warning|returned|=>|process|following)/.test(record.text);
    return record.type === 'stop' && record.reason === 'step';
  }

  take(report: Report): void {
    const { record } = report;
    const { Console, Events, Program } = this.panes;
    Events.log.add(record);
    if (record.type === 'output' && Program.isDrawing(record.text)) {
      Console.skipOutput(record.text);
      const number = PANE_NAMES.indexOf('Program') + 1;
      Console.note(`the program is drawing on its terminal, which is pane ${number}`);
    } else if (!this.isNoise(report)) Console.add(report);
    if (record.type === 'stop' && this.chosen === 'Program') this.choose('Source');
    this.changed();
  }

  /** `line` may be a function, for a command that depends on what the ones before it did. */
  async command(line: string | (() => string), isQuiet = false): Promise<void> {
    const { session } = this;
    const run = async (give: (text: string) => Promise<unknown>): Promise<void> => {
      const text = typeof line === 'string' ? line : line();
      if (isQuiet) this.quietCommands++;
      else this.panes.Console.echo(session.status.prompt, text);
      await give(text);
      await new Promise((resolve) => process.nextTick(resolve)); // its reports are taken by then
      if (isQuiet) this.quietCommands--;
    };
    if (typeof line === 'string' && session.runsAtOnce(line))
      await run((text) => session.execute(text));
    else await session.inTurn(run);
  }

  ask(question: Question): void {
    this.prompt.open(question);
  }

  notify(text: string): void {
    this.notice = text;
  }

  showPlace(place: SourcePlace): void {
    this.panes.Source.show(place);
    this.choose('Source');
  }

  showMemory(expression: string): void {
    this.panes.Memory.show(expression);
    this.choose('Memory');
  }
}
