// A command in a pseudo-terminal, and the screen that it draws.

import pty from '@lydell/node-pty';
import xterm from '@xterm/headless';

/** Longer than the stillness that ldb wants before an answer. */
const ANSWER_MS = 600;
const GIVE_UP_MS = 30_000;

export class Screen {
  readonly began = performance.now();
  readonly terminal: xterm.Terminal;
  bytes = 0;
  lastSentAt = 0;
  private readonly child: pty.IPty;
  private readonly ended: Promise<unknown>;
  private wake = (): void => {};

  constructor(
    [command = '', ...args]: string[],
    cols: number,
    rows: number,
    env: NodeJS.ProcessEnv,
  ) {
    this.terminal = new xterm.Terminal({ cols, rows, allowProposedApi: true });
    this.child = pty.spawn(command, args, {
      name: 'xterm-256color',
      cols,
      rows,
      env: { ...process.env, LANG: 'C.UTF-8', ...env },
    });
    this.ended = new Promise((resolve) => this.child.onExit(resolve));
    this.child.onData((data) => {
      this.bytes += Buffer.byteLength(data);
      this.lastSentAt = performance.now();
      this.terminal.write(data, () => this.wake());
    });
  }

  get text(): string {
    const { buffer, rows } = this.terminal;
    return Array.from({ length: rows }, (_, y) =>
      buffer.active.getLine(y)?.translateToString(true),
    ).join('\n');
  }

  type(keys: string): void {
    this.child.write(keys);
  }

  shows(wanted: string): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => reject(new Error(`never saw ${wanted}:\n${this.text}`)),
        GIVE_UP_MS,
      );
      this.wake = () => {
        if (!this.text.includes(wanted)) return;
        clearTimeout(timer);
        resolve();
      };
      this.wake();
    });
  }

  /** Both ldb and GDB leave at this, and end their program. ldb takes no answer typed ahead. */
  async close(): Promise<void> {
    this.type('q\r');
    const answering = setInterval(() => this.type('y\r'), ANSWER_MS);
    await this.ended;
    clearInterval(answering);
  }
}
