// One program's terminal, emulated, so that nothing it writes reaches ours.

import type { Terminal } from '@xterm/headless';

const SCROLLBACK = 5000;
/** Of a flood that the emulator cannot keep up with, only so much of the end is kept. */
const BACKLOG_LIMIT = 1 << 18;

export class ProgramTerminal {
  emulator: Terminal | undefined;
  private backlog: Uint8Array[] = [];
  private backlogLength = 0;
  private isFeeding = false;

  /** `answer` sends the program what its terminal answers. */
  constructor(
    private readonly size: { readonly width: number; readonly height: number },
    private readonly answer: (text: string) => void,
    private readonly changed: () => void,
  ) {}

  /** The bytes wait for `catchUp`, so a terminal that nobody looks at needs no emulator. */
  write(bytes: Uint8Array): void {
    this.backlog.push(bytes);
    this.backlogLength += bytes.length;
    while (this.backlogLength > BACKLOG_LIMIT && this.backlog.length > 1)
      this.backlogLength -= this.backlog.shift()?.length ?? 0;
  }

  catchUp(): void {
    if (!this.isFeeding && this.backlog.length > 0) void this.feed();
  }

  private async open(): Promise<Terminal> {
    const loaded = await import('@xterm/headless');
    // tsx unwraps a CommonJS module, and the bundle does not.
    const xterm = loaded.default ?? loaded;
    const emulator = new xterm.Terminal({
      cols: this.size.width,
      rows: this.size.height,
      scrollback: SCROLLBACK,
      allowProposedApi: true,
      logLevel: 'off',
    });
    emulator.onData(this.answer);
    return emulator;
  }

  private async feed(): Promise<void> {
    this.isFeeding = true;
    this.emulator ??= await this.open();
    for (let bytes = this.backlog.shift(); bytes; bytes = this.backlog.shift()) {
      const chunk = bytes;
      this.backlogLength -= chunk.length;
      await new Promise<void>((resolve) => this.emulator?.write(chunk, resolve));
      this.changed();
    }
    this.isFeeding = false;
  }
}
