// What each key does. Keys are taken strictly in order, each seeing what the last one led to.

import { deferred } from '../../base/pending.ts';
import { type Action, PANE_NAMES } from '../keymap/keymap.ts';
import { Finder } from '../panes/finder.ts';
import { HelpPane } from '../panes/help.ts';
import { type Actions, motions } from '../panes/pane.ts';
import type { Input } from '../terminal/keys.ts';
import type { Screen } from './screen.ts';

/** Keys typed ahead wait this long for a command, and are then taken as things stand. */
const PATIENCE_MS = 1000;

export interface Surroundings {
  redraw(): void;
  suspend(): void;
  /** Every key so far has been dealt with. */
  idle(): void;
}

function screenActions(screen: Screen, surroundings: Surroundings): Actions {
  const { session } = screen;
  const give = (line: string, isQuiet: boolean) => () => screen.command(line, isQuiet);
  const orElse = (line: string, start: string, isQuiet: boolean) => () =>
    screen.command(() => (session.status.state === 'disconnected' ? start : line), isQuiet);
  const turn = (by: number) => () =>
    screen.choose(
      PANE_NAMES.at((PANE_NAMES.indexOf(screen.chosen) + by) % PANE_NAMES.length) ?? 'Source',
    );
  const thread = (by: number) => async () => {
    const numbers = await session.views.threadNumbers();
    const next = numbers.at((numbers.indexOf(session.status.focus.thread) + by) % numbers.length);
    await screen.command(`thread ${next ?? 1}`, true);
  };
  return {
    continue: orElse('c', 'run', false),
    next: orElse('n', 'start', true),
    step: orElse('s', 'start', true),
    stepi: orElse('si', 'start', true),
    nexti: orElse('ni', 'start', true),
    finish: give('finish', false),
    run: give('run', false),
    unwind: give('unwind', false),
    'unwind-all': give('unwind all', false),
    'frame-out': give('up', true),
    'frame-in': give('down', true),
    'thread-before': thread(-1),
    'thread-after': thread(1),
    quit: give('q', true),
    enter: () =>
      /^(n|s|S|fin)/.test(session.repeated) ? screen.command(session.repeated, true) : undefined,
    ...motions(() => screen.pane),
    'pane-after': turn(1),
    'pane-before': turn(-1),
    prompt: () => screen.openPrompt(),
    redraw: () => surroundings.redraw(),
    suspend: () => surroundings.suspend(),
    zoom() {
      screen.isZoomed = !screen.isZoomed;
    },
    leave() {
      if (screen.chosen === 'Source') screen.panes.Source.pattern = undefined;
      screen.isZoomed = false;
      screen.choose('Source');
    },
    help() {
      screen.overlay = new HelpPane(screen.keymap);
    },
    open() {
      const finder = new Finder(screen, () => Object.assign(screen, { overlay: undefined }));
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

export class Keyboard {
  private readonly actions: Actions;
  private queue: Input[] = [];
  private isWorking = false;
  private impatience = deferred<void>();

  constructor(
    private readonly screen: Screen,
    private readonly surroundings: Surroundings,
  ) {
    this.actions = screenActions(screen, surroundings);
  }

  private binding(key: string) {
    return this.screen.keymap.lookUp(this.screen.chosen, key);
  }

  receive(input: Input): void {
    const { session, prompt } = this.screen;
    const isInterrupt =
      input.kind === 'key' &&
      this.binding(input.name) === 'interrupt' &&
      (input.name.length > 1 || !prompt.question);
    if (isInterrupt && session.status.isBusy && !this.screen.isOnlyLooking) {
      this.queue = [];
      session.interrupt();
    } else this.queue.push(input);
    if (session.status.isRunningLong) this.impatience.resolve();
    if (!this.isWorking) void this.work();
  }

  /** Until the work is done; but a program that runs on must not hold up the keys. */
  private async patiently(work: Promise<unknown>): Promise<void> {
    const { session } = this.screen;
    this.impatience = deferred();
    const timer = setTimeout(
      this.impatience.resolve,
      session.status.isRunningLong ? 0 : PATIENCE_MS,
    );
    await Promise.race([work, this.impatience.promise]);
    clearTimeout(timer);
  }

  /** Keys wait for this as they do for a key's own command. */
  waitFor(work: Promise<unknown>): void {
    void this.work(work);
  }

  private async work(first?: Promise<unknown>): Promise<void> {
    const { screen } = this;
    const { session } = screen;
    this.isWorking = true;
    if (first) await this.patiently(first.then(() => screen.freshen()));
    for (let input = this.queue.shift(); input; input = this.queue.shift()) {
      const wasBusy = session.status.isBusy && !screen.isOnlyLooking;
      screen.notice = '';
      const handled = this.handle(input).catch((error: unknown) => session.fail(error));
      await (wasBusy
        ? Promise.race([handled, new Promise(setImmediate)])
        : this.patiently(handled.then(() => screen.freshen())));
      screen.changed();
    }
    this.isWorking = false;
    this.surroundings.idle();
  }

  private async handle(input: Input): Promise<void> {
    const { screen } = this;
    const { prompt, panes } = screen;
    if (input.kind === 'mouse') return this.point(input);
    if (input.kind === 'background') return;
    if (input.kind === 'key' && (!panes.Program.takesKeys || prompt.question))
      return this.press(input.name);
    if (panes.Program.takesKeys && !prompt.question) {
      const isEscape =
        input.kind === 'key' && input.name !== 'Esc' && this.binding(input.name) === 'leave';
      return isEscape ? screen.choose('Source') : panes.Program.type(input);
    }
    if (!prompt.question) screen.openPrompt();
    prompt.paste(input.raw);
  }

  private async point({ action, x, y }: Input & { kind: 'mouse' }): Promise<void> {
    const { screen } = this;
    const slot = screen.shown.find(
      (each) => x >= each.x && x < each.x + each.width && y >= each.y && y < each.y + each.height,
    );
    if (!slot) return;
    if (action !== 'click') return slot.pane.scroll(action === 'up' ? -3 : 3);
    if (slot.pane !== screen.overlay) screen.choose(slot.pane.name);
    if (y > slot.y) await slot.pane.click(x - slot.x, y - slot.y - 1);
  }

  private async pressAtPrompt(key: string): Promise<void> {
    const { screen } = this;
    const { prompt } = screen;
    const binding = this.binding(key);
    const isBare = screen.chosen === 'Console' && !prompt.editor.text;
    const passes =
      /^(Shift-)?F\d|^Ctrl-[LZ\]]$/.test(key) ||
      (!screen.overlay && /^Page/.test(key)) ||
      (isBare && key.endsWith('Tab'));
    if (binding === 'interrupt' && key.length > 1) {
      if (screen.chosen === 'Console') screen.openPrompt();
      else prompt.close();
    } else if (passes && /^Page/.test(key))
      screen.panes.Console.move((key === 'PageUp' ? -1 : 1) * (screen.panes.Console.height - 1));
    else if (passes && binding) await this.act(binding);
    else if (key.startsWith('Alt-') && !/^Alt-([bdf]|\w\w+)$/.test(key)) {
      // Esc and the key after it, joined by the network.
      await this.press('Esc');
      await this.press(key.slice(4));
    } else {
      await prompt.press(key);
      if (!prompt.question && screen.chosen === 'Console') screen.choose('Source');
    }
  }

  private async press(key: string): Promise<void> {
    const { screen } = this;
    if (screen.prompt.question) return this.pressAtPrompt(key);
    const binding = this.binding(key);
    if (screen.overlay && !(binding && binding in motions(() => screen.pane))) {
      screen.overlay = undefined;
      return;
    }
    const pane = PANE_NAMES[Number(key) - 1];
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
