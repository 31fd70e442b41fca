// The keyboard in line and batch mode. While the program runs, the user's terminal is raw and keys
// go to the program's terminal as they are, which echoes and edits them as the program has asked.

import { isatty } from 'node:tty';
import type { Session } from '../engine/session.ts';
import { statFields } from '../engine/target/local-process.ts';
import type { Printer } from './printer.ts';

const [CTRL_C, CTRL_D] = ['\x03', '\x04'];

/** A job in the background would be stopped for reading its terminal or changing its mode. */
export function isInForeground(): boolean {
  const [, , group, , , foreground] = statFields('self') ?? [];
  return !!group && (group === foreground || foreground === '-1');
}

/** Whether there is a program, with a terminal that ldb gave it. */
const hasTerminal = ({ process }: Session): boolean => !!process?.wire.traits.wasStarted;

/** Keeps the program's terminal the size of the user's. */
export function shareWindowSize(session: Session): void {
  const { stdout } = process;
  const resize = (): void => session.resizeTerminal(stdout.rows || 24, stdout.columns || 80);
  stdout.on('resize', resize);
  resize();
}

/** Gives each key to `take` until the function that it returns is called. */
export function readKeys(take: (keys: Buffer) => void): () => void {
  const { stdin } = process;
  // The end of input is how a terminal that has been hung up on first shows.
  const hangUp = (): void => void process.emit('SIGHUP', 'SIGHUP');
  stdin.on('error', hangUp).on('end', hangUp).setRawMode(true).on('data', take).resume();
  return () => {
    stdin.off('data', take).off('end', hangUp).pause();
    if (isatty(0)) stdin.setRawMode(false);
  };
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
  const unobserve = session.observe(() => session.isRunningLong && begin());
  return () => {
    unobserve();
    printer.beforeOutput = () => {};
    stop?.();
  };
}

/** How long a silent program must run before what was typed ahead is taken to be meant for it. */
const SILENCE_MS = 500;

/** For line mode: decides whether keys are for ldb's prompt or for the program. Those typed while
 * a command is under way wait, unechoed, until it ends or the program turns out to run on. */
export class KeyRouter {
  private held: Buffer[] = [];
  private isCommanding = false;
  private hasProgramWritten = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly session: Session,
    private readonly toPrompt: (keys: Buffer) => void,
  ) {
    session.observe(() => this.reconsider());
  }

  commandBegan(): void {
    this.isCommanding = true;
    this.hasProgramWritten = false;
  }

  commandsEnded(): void {
    this.isCommanding = false;
    this.release();
  }

  programWrote(): void {
    this.hasProgramWritten = true;
    this.reconsider();
  }

  readonly take = (keys: Buffer): void => {
    if (!this.isCommanding) this.toPrompt(keys);
    else if (keys.includes(CTRL_C)) {
      this.held = [];
      this.session.interrupt();
    } else {
      this.held.push(keys);
      if (this.session.isRunningLong) this.release();
    }
  };

  private reconsider(): void {
    if (this.held.length === 0 || !this.session.isRunningLong) return;
    if (this.hasProgramWritten) this.release();
    else {
      this.timer ??= setTimeout(() => {
        this.timer = undefined;
        if (this.session.isRunningLong) this.release();
      }, SILENCE_MS).unref();
    }
  }

  private release(): void {
    const { session } = this;
    const keys = Buffer.concat(this.held.splice(0));
    clearTimeout(this.timer);
    this.timer = undefined;
    if (keys.length === 0) return;
    if (session.isRunningLong && hasTerminal(session)) session.typeToProgram(keys);
    else this.toPrompt(keys);
  }
}
