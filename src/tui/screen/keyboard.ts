// What each key does. Keys are taken strictly in order, each seeing what the last one led to.

import { deferred } from '../../base/pending.ts';
import { type Action, digitOf, PANE_NAMES } from '../keymap/keymap.ts';
import { Finder } from '../panes/finder.ts';
import { HelpPane } from '../panes/help.ts';
import { type Actions, motions } from '../panes/pane.ts';
import type { Input } from '../terminal/keys.ts';
import { chosenText, copy, stackText } from './copying.ts';
import type { Screen } from './screen.ts';
import type { Keystroke } from './type-ahead.ts';

/** Keys typed ahead wait this long for a command, and are then taken as things stand. */
const PATIENCE_MS = 1000;

export interface Surroundings {
  redraw(): void;
  suspend(): void;
  toClipboard(text: string): void;
  /** Gives whether ldb now has the mouse. */
  toggleMouse(): boolean;
  /** Every key so far has been dealt with. */
  idle(): void;
}

function screenActions(screen: Screen, surroundings: Surroundings): Actions {
  const { session } = screen;
  const give = (line: string, isQuiet: boolean) => () => screen.command(line, isQuiet);
  const orIfNotRunning = (line: string, start: string, isQuiet: boolean) => () =>
    screen.command(() => (session.status.isAnyLive ? line : start), isQuiet);
  const cyclePane = (by: number) => () => {
    const names = PANE_NAMES.filter((name) => screen.isOffered(name));
    screen.choose(names.at((names.indexOf(screen.chosen) + by) % names.length) ?? 'Source');
  };
  const thread = (by: number) => async () => {
    const numbers = await session.views.threadNumbers();
    const next = numbers.at((numbers.indexOf(session.status.focus.thread) + by) % numbers.length);
    await screen.command(`thread ${next ?? 1}`, true);
  };
  const process = (by: number) => () => {
    const rows = session.views.processRows().filter(({ pid, state, current }) => {
      return current || pid !== null || state === 'core';
    });
    const next = rows.at((rows.findIndex(({ current }) => current) + by) % rows.length);
    if (next && !next.current) return screen.chooseProcess(next.id);
    return screen.notify('there is no other process');
  };
  return {
    continue: orIfNotRunning('c', 'run', false),
    next: orIfNotRunning('n', 'start', true),
    step: orIfNotRunning('s', 'start', true),
    stepi: orIfNotRunning('si', 'start', true),
    nexti: orIfNotRunning('ni', 'start', true),
    finish: give('finish', false),
    run: give('run', false),
    unwind: give('unwind', false),
    'unwind-all': give('unwind all', false),
    'frame-out': give('up', true),
    'frame-in': give('down', true),
    'top-frame': () => screen.frames.toggleTop(),
    threads: () => screen.choose('Threads'),
    'thread-before': thread(-1),
    'thread-after': thread(1),
    processes: () => screen.choose('Processes'),
    'process-before': process(-1),
    'process-after': process(1),
    stacks: () => screen.choose('Stacks'),
    quit: give('q', false),
    undelete: give('undelete', false),
    make: give('make', false),
    'error-after': () => screen.errors.move(1),
    'error-before': () => screen.errors.move(-1),
    copy: async () => screen.notify(copy(await chosenText(screen), surroundings.toClipboard)),
    'copy-stack': async () =>
      screen.notify(copy(await stackText(screen), surroundings.toClipboard)),
    mouse() {
      const isTaken = surroundings.toggleMouse();
      screen.notify(isTaken ? 'ldb has the mouse' : 'the mouse is released, to select text');
    },
    enter: () =>
      /^(n|s|S|fin)/.test(session.repeated) ? screen.command(session.repeated, true) : undefined,
    ...motions(() => screen.pane),
    ...screen.arranger.actions,
    'pane-after': cyclePane(1),
    'pane-before': cyclePane(-1),
    prompt: () => screen.openPrompt(),
    redraw: () => surroundings.redraw(),
    suspend: () => surroundings.suspend(),
    zoom() {
      screen.isZoomed = !screen.isZoomed;
    },
    leave() {
      if (screen.chosen === 'Source') screen.panes.Source.pattern = undefined;
      screen.panes.Console.pattern = undefined;
      screen.panes.Console.shrink();
      screen.isZoomed = false;
      screen.choose('Source');
    },
    help() {
      screen.overlay = new HelpPane(screen.keymap);
    },
    open() {
      const finder = new Finder(screen, () => {
        screen.overlay = undefined;
      });
      screen.ask(finder.question);
      screen.overlay = finder;
    },
  };
}

/** These act on the Source pane's cursor whichever pane is chosen, unless that has its own. */
const AT_CURSOR: Action[] = [
  'breakpoint',
  'run-to-cursor',
  'print',
  'display',
  'watch',
  'search',
  'line',
  'back',
];

/** With the console chosen, these act when their key comes first on the prompt's line. */
const ON_CONSOLE: Action[] = ['zoom', 'search', 'copy'];

export class Keyboard {
  private readonly actions: Actions;
  private queue: { input: Input; keystroke: Keystroke }[] = [];
  private isWorking = false;
  private stopWaiting = deferred<void>();

  constructor(
    private readonly screen: Screen,
    private readonly surroundings: Surroundings,
  ) {
    this.actions = screenActions(screen, surroundings);
  }

  private binding(key: string) {
    return this.screen.keymap.lookUp(this.screen.chosen, key);
  }

  /** Whether a key asks to stop the program or slow work, of which there is some. */
  private interrupts(input: Input): boolean {
    const { session, prompt, isOnlyLooking } = this.screen;
    const isInterrupt =
      input.kind === 'key' &&
      this.binding(input.name) === 'interrupt' &&
      (input.name.length > 1 || !prompt.question);
    return isInterrupt && session.status.isBusy && !isOnlyLooking;
  }

  receive(input: Input): void {
    const { session, commands } = this.screen;
    const name = input.kind === 'key' ? input.name : '';
    const keystroke = commands.typeAhead.noteKey(name);
    if (commands.choice) {
      commands.choice.press(name);
      return;
    }
    if (this.interrupts(input)) {
      if (session.status.state !== 'running') this.queue = [];
      commands.interrupt();
    } else this.queue.push({ input, keystroke });
    if (session.status.isRunningLong) this.stopWaiting.resolve();
    if (!this.isWorking) void this.work();
  }

  /** Waits for a key's work before the next key is taken, but not for a program that runs on. */
  private async waitBriefly(work: Promise<unknown>): Promise<void> {
    const { session } = this.screen;
    this.stopWaiting = deferred();
    const timer = setTimeout(
      this.stopWaiting.resolve,
      session.status.isRunningLong ? 0 : PATIENCE_MS,
    );
    await Promise.race([work, this.stopWaiting.promise]);
    clearTimeout(timer);
  }

  /** Keys wait for this as they do for a key's own command. */
  waitFor(work: Promise<unknown>): void {
    void this.work(work);
  }

  private async work(first?: Promise<unknown>): Promise<void> {
    const { screen } = this;
    const { session, commands } = screen;
    this.isWorking = true;
    if (first) await this.waitBriefly(first.then(() => screen.freshen()));
    for (let next = this.queue.shift(); next; next = this.queue.shift()) {
      const wasBusy = session.status.isBusy && !screen.isOnlyLooking;
      screen.notice = '';
      commands.keystroke = next.keystroke;
      const handled = this.handle(next.input).catch((error: unknown) => session.fail(error));
      // During a command, a key's own command would only queue behind it, so it is not waited for.
      if (wasBusy || commands.choice || screen.panes.Program.takesKeys)
        await Promise.race([handled, new Promise(setImmediate)]);
      else await this.waitBriefly(handled.then(() => screen.freshen()));
      if (session.status.isRunningLong) await screen.freshen();
      // Keys typed ahead of a question neither answer it nor act behind it.
      if (commands.choice) this.queue = [];
      screen.changed();
    }
    this.isWorking = false;
    this.surroundings.idle();
  }

  private async handle(input: Input): Promise<void> {
    const { screen } = this;
    const { prompt, panes } = screen;
    if (input.kind === 'mouse') return this.handleMouse(input);
    if (input.kind === 'background') return;
    // It came before the key ahead of it had set the program running.
    if (this.interrupts(input)) return screen.commands.interrupt();
    if (input.kind === 'key' && (!panes.Program.takesKeys || prompt.question))
      return this.press(input.name);
    if (panes.Program.takesKeys && !prompt.question) {
      const isEscape =
        input.kind === 'key' && input.name !== 'Esc' && this.binding(input.name) === 'leave';
      return isEscape ? screen.choose('Source') : panes.Program.type(input);
    }
    await screen.commandPrompt.paste(input.raw);
  }

  private async handleMouse({ action, x, y }: Input & { kind: 'mouse' }): Promise<void> {
    const { screen } = this;
    const slot = screen.shown.find(
      (each) => x >= each.x && x < each.x + each.width && y >= each.y && y < each.y + each.height,
    );
    if (!slot) return;
    if (action !== 'click') return slot.pane.scroll(action === 'up' ? -3 : 3);
    if (slot.pane !== screen.overlay) screen.choose(slot.pane.name);
    if (y > slot.y) await slot.pane.click(x - slot.x, y - slot.y - 1);
  }

  private async mayBeginCommand(key: string): Promise<boolean> {
    const { session, prompt } = this.screen;
    if (prompt.sought !== undefined || session.status.openBlocks > 0) return true;
    return (await session.complete('')).words.some((word) => word.startsWith(key));
  }

  private async pressAtPrompt(key: string): Promise<void> {
    const { screen } = this;
    const { prompt } = screen;
    const binding = this.binding(key);
    const isCommand = !prompt.question?.label;
    const isBare = screen.chosen === 'Console' && isCommand && !prompt.editor.text;
    const isForConsole = isBare && ON_CONSOLE.some((action) => action === binding);
    if (binding && isForConsole && !(await this.mayBeginCommand(key))) return this.act(binding);
    // These keys keep their usual meaning while the prompt is open.
    const bypassesPrompt =
      /^(Shift-)?F\d|^Ctrl-[LZ\]]$/.test(key) ||
      (!screen.overlay && /^Page/.test(key)) ||
      (isBare && key.endsWith('Tab'));
    if (binding === 'interrupt' && key.length > 1) {
      if (screen.chosen === 'Console') screen.openPrompt();
      else prompt.close();
    } else if (bypassesPrompt && /^Page/.test(key))
      screen.panes.Console.move((key === 'PageUp' ? -1 : 1) * (screen.panes.Console.height - 1));
    else if (bypassesPrompt && binding) await this.act(binding);
    else if (key.startsWith('Alt-') && !/^Alt-([bdf]|\w\w+)$/.test(key)) {
      // Esc and the key after it, joined by the network.
      await this.press('Esc');
      await this.press(key.slice(4));
    } else {
      await prompt.press(key);
      if (prompt.question || screen.chosen !== 'Console') return;
      if (isCommand) await this.act('leave');
      else screen.openPrompt();
    }
  }

  private async press(key: string): Promise<void> {
    const { screen } = this;
    if (screen.prompt.question) return this.pressAtPrompt(key);
    const binding = this.binding(key);
    if (binding !== 'prompt' && key !== digitOf('Console')) screen.panes.Console.shrink();
    if (screen.overlay && !(binding && binding in motions(() => screen.pane))) {
      screen.overlay = undefined;
      return;
    }
    const pane = PANE_NAMES.find((name) => digitOf(name) === key);
    if (binding) await this.act(binding);
    else if (pane) screen.choose(pane);
    else if (key.startsWith('Alt-'))
      for (const each of ['Esc', key.slice(4)]) await this.press(each);
  }

  private async act(binding: NonNullable<ReturnType<Keyboard['binding']>>): Promise<void> {
    const { screen } = this;
    if (binding.startsWith(':')) return screen.command(binding.slice(1));
    const action = binding as Action;
    const own = screen.pane.actions[action] ?? this.actions[action];
    if (own || !AT_CURSOR.includes(action)) return own?.();
    if (action === 'search' || !screen.shown.some(({ pane }) => pane.name === 'Source'))
      screen.choose('Source');
    await screen.panes.Source.actions[action]?.();
  }
}
