// A program in a real pseudo-terminal, whose screen is read from a terminal emulator.

import pty from '@lydell/node-pty';
import xterm from '@xterm/headless';
import { LDB } from './cli.ts';
import { scratch } from './programs.ts';

/** Only turns a wait that would never end into a failure that shows the screen. */
const GIVE_UP_MS = 30_000;

export class TerminalSession {
  /** All that the program has sent. */
  sent = '';
  private wake = () => {};

  constructor(command, args, { columns = 160, rows = 48, env = {}, cwd = undefined } = {}) {
    this.emulator = new xterm.Terminal({ cols: columns, rows, allowProposedApi: true });
    const environment = {
      ...process.env,
      LANG: 'C.UTF-8',
      LC_ALL: '',
      XDG_STATE_HOME: scratch(),
      ...env,
    };
    this.child = pty.spawn(command, args, {
      name: env.TERM ?? 'xterm-256color',
      cols: columns,
      rows,
      cwd,
      env: environment,
    });
    this.child.onData((data) => {
      this.sent += data;
      this.emulator.write(data, () => this.wake());
    });
    this.exited = new Promise((resolve) =>
      this.child.onExit((status) => this.emulator.write('', () => resolve(status))),
    );
    void this.exited.then(() => {
      this.hasExited = true;
    });
  }

  get lines() {
    const buffer = this.emulator.buffer.active;
    return Array.from({ length: this.emulator.rows }, (_, y) =>
      buffer.getLine(buffer.baseY + y).translateToString(true),
    );
  }

  get screen() {
    return this.lines.join('\n');
  }

  /** The cell at the start of some text on the screen. */
  find(text) {
    const y = this.lines.findIndex((line) => line.includes(text));
    if (y < 0) throw new Error(`${text} is not on the screen:\n${this.screen}`);
    const x = this.lines[y].indexOf(text);
    return { x, y, cell: this.emulator.buffer.active.getLine(y).getCell(x) };
  }

  /** Waits until the screen has every text or pattern, or a function says yes. */
  async shows(...wanted) {
    const holds = (each) =>
      each instanceof RegExp
        ? each.test(this.screen)
        : typeof each === 'function'
          ? each(this.screen)
          : this.screen.includes(each);
    const deadline = Date.now() + GIVE_UP_MS;
    while (!wanted.every(holds)) {
      if (Date.now() >= deadline)
        throw new Error(`never saw ${wanted.filter((each) => !holds(each))}:\n${this.screen}`);
      const timer = setTimeout(() => this.wake(), deadline - Date.now());
      await new Promise((resolve) => {
        this.wake = resolve;
      });
      clearTimeout(timer);
    }
  }

  async type(keys, ...wanted) {
    this.child.write(keys);
    await this.shows(...wanted);
  }

  resize(columns, rows) {
    this.emulator.resize(columns, rows);
    this.child.resize(columns, rows);
  }

  async end() {
    if (!this.hasExited) this.child.kill('SIGTERM');
    await this.exited;
  }
}

export function inTerminal(t, command, args, options) {
  const terminal = new TerminalSession(command, args, options);
  t.after(() => terminal.end());
  return terminal;
}

/** ldb's full screen, once it is drawn. */
export async function fullScreen(t, args, options = {}) {
  const terminal = inTerminal(t, process.execPath, [LDB, ...args], options);
  await terminal.shows(/q quit/);
  return terminal;
}

/** Leaves the full screen, agreeing to end the program, which must be live. */
export async function quit(ui) {
  await ui.type('q', 'and quit?');
  await ui.type('y');
  return ui.exited;
}

export const lacks = (text) => (screen) => !screen.includes(text);
