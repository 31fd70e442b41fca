// The Program pane: the terminal of the current process.

import type { IBufferCell, Terminal } from '@xterm/headless';
import { cached } from '../../base/lazy.ts';
import type { Input } from '../terminal/keys.ts';
import { type Row, span } from '../text/row.ts';
import { clamp, type Hint, type Host, Pane, remark } from './pane.ts';
import { ProgramTerminal } from './program-terminal.ts';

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
  /** The number of the process that was typed to last. */
  typedTo: number | undefined;
  private readonly terminals = new Map<number, ProgramTerminal>();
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
    for (const { emulator } of this.terminals.values()) emulator?.resize(width, height);
    this.host.session.resizeTerminal(height, width);
  }

  /** `number` is that of the process that wrote them, if there are several. */
  write(bytes: Uint8Array, number?: number): void {
    this.terminalOf(number).write(bytes);
    this.terminalOf().catchUp();
  }

  /** By default, the current process's. */
  private terminalOf(process?: number): ProgramTerminal {
    const { session } = this.host;
    const number = session.status.terminalOf(process);
    const answer = (text: string): void => session.typeToProgram(text, number);
    return cached(this.terminals, number, () => new ProgramTerminal(this, answer, this.changed));
  }

  private get terminal(): Terminal | undefined {
    return this.terminalOf().emulator;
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
    if (!this.isBeingTypedTo) this.typedTo = this.recipient;
    this.isBeingTypedTo = true;
    this.unsent +=
      input.kind === 'paste' && modes?.bracketedPasteMode ? `\x1b[200~${key}\x1b[201~` : key;
    this.sendUnsent();
  }

  /** The process whose terminal is shown, unless it has ended and left that to its children. */
  private get recipient(): number {
    const { status } = this.host.session;
    const owner = status.terminalOf();
    return status.liveProcesses.some(({ number }) => number === owner) ? owner : status.number;
  }

  private sendUnsent(): void {
    const { session } = this.host;
    const { process, isBusy } = session.status;
    if (this.unsent && process) session.typeToProgram(this.unsent, this.typedTo);
    if (process || !isBusy) this.unsent = '';
  }

  rows(): Row[] {
    this.terminalOf().catchUp();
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
