// The Program pane: the program's own terminal, emulated, so that nothing it writes reaches ours.

import type { IBufferCell, Terminal } from '@xterm/headless';
import type { Input } from '../terminal/keys.ts';
import { type Row, span } from '../text/row.ts';
import { clamp, type Hint, type Host, Pane, remark } from './pane.ts';

const SCROLLBACK = 5000;
/** Of a flood that the emulator cannot keep up with, only so much of the end is kept. */
const BACKLOG_LIMIT = 1 << 18;

/** The parameters of SGR for a cell's colour. `base` is 30 for text and 40 for background. */
function colour(base: number, value: number, isPalette: boolean, isRgb: boolean): string {
  if (isRgb) return `${base + 8};2;${value >> 16};${(value >> 8) & 255};${value & 255}`;
  if (!isPalette) return '';
  if (value < 8) return String(base + value);
  if (value < 16) return String(base + 60 + (value - 8)); // the bright colours
  return `${base + 8};5;${value}`;
}

const styleOf = (cell: IBufferCell): string =>
  [
    cell.isBold() && 1,
    cell.isDim() && 2,
    cell.isItalic() && 3,
    cell.isUnderline() && 4,
    cell.isInverse() && 7,
    colour(30, cell.getFgColor(), !!cell.isFgPalette(), !!cell.isFgRGB()),
    colour(40, cell.getBgColor(), !!cell.isBgPalette(), !!cell.isBgRGB()),
  ]
    .filter(Boolean)
    .join(';');

export class ProgramPane extends Pane {
  readonly name = 'Program';
  override readonly hints: Hint[] = [
    ['page-up', 'scroll back'],
    ['leave', 'source'],
  ];
  /** The user has typed to the program, and may be in the middle of a word when it stops. */
  isBeingTypedTo = false;
  /** What was typed while the program was still being started. */
  private unsent = '';
  private terminal: Terminal | undefined;
  private backlog: Uint8Array[] = [];
  private backlogLength = 0;
  private isFeeding = false;
  private scrolledBack = 0;

  constructor(
    private readonly host: Pick<Host, 'session'> & { commands: { isRunningProgram: boolean } },
    private readonly changed: () => void,
  ) {
    super();
    host.session.observe(() => this.sendUnsent());
  }

  /** Whether keys are the program's, and not ldb's. */
  get takesKeys(): boolean {
    const { session, commands } = this.host;
    return (
      this.isChosen &&
      (this.isBeingTypedTo || session.status.state === 'running' || commands.isRunningProgram)
    );
  }

  get isFullScreen(): boolean {
    return this.terminal?.buffer.active.type === 'alternate';
  }

  override get detail(): Row {
    return this.scrolledBack > 0 ? [span(`↓ ${this.scrolledBack} more`, 'keyword')] : [];
  }

  /** The place of the program's cursor within the pane, while keys go to the program. */
  get cursor(): { x: number; y: number } | undefined {
    const buffer = this.terminal?.buffer.active;
    return this.takesKeys && this.scrolledBack === 0
      ? { x: Math.min(buffer?.cursorX ?? 0, this.width - 1), y: buffer?.cursorY ?? 0 }
      : undefined;
  }

  /** Whether output moves the cursor about, and so would make no sense as lines in the console. */
  isDrawing(text: string): boolean {
    const moves = text
      .split('\x1b[')
      .some((part, i) => i > 0 && /^(\d*(;\d+)?[HfdJ]|\?(1049|47)[hl])/.test(part));
    return moves || this.isFullScreen;
  }

  fitTo(width: number, height: number): void {
    this.width = width;
    this.height = height;
    this.terminal?.resize(width, height);
    this.host.session.resizeTerminal(height, width);
  }

  write(bytes: Uint8Array): void {
    this.backlog.push(bytes);
    this.backlogLength += bytes.length;
    while (this.backlogLength > BACKLOG_LIMIT && this.backlog.length > 1)
      this.backlogLength -= this.backlog.shift()?.length ?? 0;
    if (!this.isFeeding) void this.feed();
  }

  private async open(): Promise<Terminal> {
    const loaded = await import('@xterm/headless');
    // tsx unwraps a CommonJS module, and the bundle does not.
    const xterm = loaded.default ?? loaded;
    const terminal = new xterm.Terminal({
      cols: this.width,
      rows: this.height,
      scrollback: SCROLLBACK,
      allowProposedApi: true,
      logLevel: 'off',
    });
    terminal.onData((answer) => this.host.session.typeToProgram(answer));
    return terminal;
  }

  private async feed(): Promise<void> {
    this.isFeeding = true;
    this.terminal ??= await this.open();
    for (let bytes = this.backlog.shift(); bytes; bytes = this.backlog.shift()) {
      const chunk = bytes;
      this.backlogLength -= chunk.length;
      await new Promise<void>((resolve) => this.terminal?.write(chunk, resolve));
      this.changed();
    }
    this.isFeeding = false;
  }

  type(input: Input & { raw: string }): void {
    const { modes } = this.terminal ?? {};
    const isArrow =
      input.kind === 'key' &&
      /^(Up|Down|Left|Right|Home|End)$/.test(input.name) &&
      input.raw.length === 3;
    const key = isArrow
      ? `\x1b${modes?.applicationCursorKeysMode ? 'O' : '['}${input.raw.at(-1)}`
      : input.raw;
    this.scrolledBack = 0;
    this.isBeingTypedTo = true;
    this.unsent +=
      input.kind === 'paste' && modes?.bracketedPasteMode ? `\x1b[200~${key}\x1b[201~` : key;
    this.sendUnsent();
  }

  private sendUnsent(): void {
    const { session } = this.host;
    const { process, isBusy } = session.status;
    if (this.unsent && process) session.typeToProgram(this.unsent);
    if (process || !isBusy) this.unsent = '';
  }

  rows(): Row[] {
    const buffer = this.terminal?.buffer.active;
    if (!buffer)
      return remark(
        this.takesKeys
          ? ''
          : "the program's terminal; while it runs, what you type here is its input",
      );
    const cell = buffer.getNullCell();
    this.scrolledBack = Math.min(this.scrolledBack, buffer.baseY);
    return Array.from({ length: this.height }, (_, y) => {
      const line = buffer.getLine(buffer.baseY - this.scrolledBack + y);
      const runs: { text: string; style: string }[] = [];
      for (let x = 0; x < this.width && line?.getCell(x, cell); x++) {
        const style = cell.isAttributeDefault() ? '' : styleOf(cell);
        const last = runs.at(-1);
        const text = cell.getWidth() ? cell.getChars().replace(/[\p{Cf}\p{VS}]/gu, '') || ' ' : '';
        if (last?.style === style) last.text += text;
        else runs.push({ text, style });
      }
      return runs.map(({ text, style }) => ({ ...span(text), style }));
    });
  }

  move(by: number): void {
    this.scrolledBack = clamp(this.scrolledBack - by, 0, this.terminal?.buffer.active.baseY ?? 0);
  }
}
