// The keyboard in line and batch mode. While the program runs, the user's terminal is raw and keys
// go to the program's terminal as they are, which echoes and edits them as the program has asked.

import { isatty } from 'node:tty';
import { statFields } from '../base/proc.ts';
import type { Session } from '../engine/index.ts';
import type { Printer } from './printer.ts';

const CTRL_C = '\x03';
const CTRL_D = '\x04';

/** A job in the background would be stopped for reading its terminal or changing its mode. */
export function isInForeground(): boolean {
  const fields = statFields('self');
  const group = fields?.[2];
  const foreground = fields?.[5]; // the terminal's foreground group, or -1 if it has no terminal
  return !!group && (group === foreground || foreground === '-1');
}

/** Whether there is a program, with a terminal that ldb gave it. */
const hasTerminal = ({ status }: Session): boolean => !!status.process?.wasStarted;

/** Keeps the program's terminal the size of the user's. */
export function shareWindowSize(session: Session): void {
  const { stdout } = process;
  const resize = (): void => session.resizeTerminal(stdout.rows || 24, stdout.columns || 80);
  stdout.on('resize', resize);
  resize();
}

/** A shell can have the terminal only once whoever reads keys has let go of it. */
let keyReader: { start(): void; stop(): void } | undefined;

/** Gives each key to `take` until the function that it returns is called. */
export function readKeys(take: (keys: Buffer) => void): () => void {
  const { stdin } = process;
  // The end of input is how a terminal that has been hung up on first shows.
  const hangUp = (): void => void process.emit('SIGHUP', 'SIGHUP');
  const start = (): void => {
    stdin.on('end', hangUp).setRawMode(true).on('data', take).resume();
  };
  const stop = (): void => {
    stdin.off('data', take).off('end', hangUp).pause();
    if (isatty(0)) stdin.setRawMode(false);
  };
  stdin.on('error', hangUp);
  start();
  keyReader = { start, stop };
  return () => {
    keyReader = undefined;
    stop();
  };
}

export async function lendTerminal(printer: Printer, work: () => Promise<void>): Promise<void> {
  printer.endLine();
  keyReader?.stop();
  try {
    await work();
  } finally {
    keyReader?.start();
  }
}

/** For a batch. The terminal is left alone until the program writes or has run for a moment, so
 * that a short batch takes nothing that was typed ahead for the shell. */
export function relayKeys(session: Session, printer: Printer): () => void {
  let stop: (() => void) | undefined;
  let isFirst = true;
  const take = (keys: Buffer): void => {
    let text = keys.toString('latin1');
    // Linux turns a Ctrl-D that was typed before the terminal became raw into a zero byte.
    if (isFirst) text = text.replaceAll('\0', CTRL_D);
    isFirst = false;
    if (text.includes(CTRL_C)) process.emit('SIGINT', 'SIGINT');
    else session.typeToProgram(Buffer.from(text, 'latin1'));
  };
  const begin = (): void => {
    if (hasTerminal(session) && isInForeground()) stop ??= readKeys(take);
  };
  printer.beforeOutput = begin;
  const unobserve = session.observe(() => {
    if (session.status.isRunningLong) begin();
  });
  return () => {
    unobserve();
    printer.beforeOutput = () => {};
    stop?.();
  };
}

/** How often to look whether the program has come to read what was typed ahead. */
const POLL_MS = 50;

/** For line mode: decides whether keys are for ldb's prompt or for the program. Keys that come
 * during a command wait, unechoed. They are the program's if it runs on and they answer something
 * that it wrote, or if it reads its terminal; otherwise they are for the next prompt. */
export class KeyRouter {
  private held = Buffer.alloc(0);
  /** The last held key was typed after the program had written, or had run for a while. */
  private isHeldAnAnswer = false;
  private isCommandRunning = false;
  private hasProgramWritten = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly session: Session,
    private readonly toPrompt: (keys: Buffer) => void,
  ) {
    session.observe((change) => {
      if (change === 'state') this.route();
    });
  }

  commandBegan(): void {
    this.isCommandRunning = true;
    this.hasProgramWritten = false;
  }

  commandsEnded(): void {
    this.isCommandRunning = false;
    this.isHeldAnAnswer = false;
    this.route();
  }

  programWrote(): void {
    this.hasProgramWritten = true;
  }

  readonly take = (keys: Buffer): void => {
    if (this.isCommandRunning && keys.includes(CTRL_C)) {
      this.held = Buffer.alloc(0);
      this.session.interrupt();
      return;
    }
    this.held = Buffer.concat([this.held, keys]);
    this.isHeldAnAnswer =
      this.isCommandRunning && (this.hasProgramWritten || this.session.status.isRunningLong);
    this.route();
  };

  private takeHeld(length = this.held.length): Buffer {
    const keys = this.held.subarray(0, length);
    this.held = this.held.subarray(length);
    return keys;
  }

  private route(): void {
    const { session } = this;
    clearTimeout(this.timer);
    // A line at a time, since each may begin a command whose program is to read the next.
    while (this.held.length > 0 && !this.isCommandRunning) {
      const line = /^[^\r\n]*(\r\n?|\n)?/.exec(this.held.toString('latin1'))?.[0];
      this.toPrompt(this.takeHeld(line?.length));
    }
    if (this.held.length === 0 || !session.status.process || !session.status.isRunningLong) return;
    if (!hasTerminal(session)) {
      // An attached process takes no keys, so they can be commands such as detach.
      if (this.isHeldAnAnswer) this.toPrompt(this.takeHeld());
    } else if (this.isHeldAnAnswer || session.status.isReadingTerminal)
      session.typeToProgram(this.takeHeld());
    else this.timer = setTimeout(() => this.route(), POLL_MS).unref();
  }
}
