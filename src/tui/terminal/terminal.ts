// The user's terminal: taken over for the full screen, and given back however ldb ends.

import { writeSync } from 'node:fs';
import { type Input, KeyDecoder } from './keys.ts';
import { Painter, type Point } from './painter.ts';

/** Its buttons, in SGR form. */
const TAKE_MOUSE = '\x1b[?1000h\x1b[?1006h';
const RELEASE_MOUSE = '\x1b[?1006l\x1b[?1000l';
/** The alternate screen, no wrapping, and bracketed paste. */
const TAKE = '\x1b[?1049h\x1b[?7l\x1b[?2004h';
const GIVE_BACK = `\x1b[m${RELEASE_MOUSE}\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l`;

export interface TerminalListener {
  input(input: Input): void;
  /** All must be drawn again, perhaps at a new size. */
  redraw(): void;
}

export class Terminal {
  private readonly painter = new Painter();
  private readonly decoder: KeyDecoder;
  private isTaken = false;
  /** Another program has it for a while. */
  private isLent = false;
  private wantsMouse = true;

  constructor(private readonly listener: TerminalListener) {
    this.decoder = new KeyDecoder((input) => listener.input(input));
  }

  get size(): { columns: number; rows: number } {
    return { columns: process.stdout.columns || 80, rows: process.stdout.rows || 24 };
  }

  private readonly onData = (text: string): void => this.decoder.push(text);

  /** A terminal that has gone ends ldb as a hang-up does. */
  private readonly onGone = (): void => void process.emit('SIGHUP', 'SIGHUP');

  readonly refresh = (): void => {
    if (this.isTaken) process.stdout.write(this.painter.clear());
    this.listener.redraw();
  };

  private readonly take = (): void => {
    if (this.isLent) return;
    process.stdin.setRawMode(false).setRawMode(true); // a shell may have changed it meanwhile
    process.stdout.write(this.wantsMouse ? TAKE + TAKE_MOUSE : TAKE);
    this.isTaken = true;
    this.refresh();
  };

  private readonly giveBack = (): void => {
    if (!this.isTaken) return;
    this.isTaken = false;
    try {
      writeSync(1, GIVE_BACK);
      process.stdin.setRawMode(false);
    } catch {
      // There is no terminal left to restore.
    }
  };

  open(asksBackground: boolean): void {
    process.on('exit', this.giveBack).on('SIGCONT', this.take);
    process.stdout.on('resize', this.refresh);
    process.stdin
      .setEncoding('utf8')
      .on('data', this.onData)
      .on('end', this.onGone)
      .on('error', this.onGone);
    this.take();
    if (asksBackground) process.stdout.write('\x1b]11;?\x1b\\');
  }

  close(): void {
    this.giveBack();
    process.off('exit', this.giveBack).off('SIGCONT', this.take);
    process.stdout.off('resize', this.refresh);
    process.stdin.off('data', this.onData).off('end', this.onGone).pause();
  }

  /** Ctrl-Z, which in raw mode the kernel no longer sends to the job for us. */
  suspend(): void {
    this.giveBack();
    process.kill(0, 'SIGTSTP');
    this.take();
  }

  /** Lets a shell or an editor have the terminal until it ends. */
  async lend(work: () => Promise<void>): Promise<void> {
    this.giveBack();
    process.stdin.pause();
    this.isLent = true;
    try {
      await work();
    } finally {
      this.isLent = false;
      this.take();
      process.stdin.resume();
    }
  }

  /** Gives whether ldb now has the mouse. Without that, dragging selects text as usual. */
  toggleMouse(): boolean {
    this.wantsMouse = !this.wantsMouse;
    process.stdout.write(this.wantsMouse ? TAKE_MOUSE : RELEASE_MOUSE);
    return this.wantsMouse;
  }

  /** By OSC 52, which the user's own terminal acts on, however far away ldb runs. */
  toClipboard(text: string): void {
    process.stdout.write(`\x1b]52;c;${Buffer.from(text).toString('base64')}\x07`);
  }

  paint(lines: string[], cursor: Point | undefined): void {
    const changes = this.isTaken ? this.painter.paint(lines, this.size.columns, cursor) : '';
    if (changes) process.stdout.write(changes);
  }
}
