// Running the user's shell. No other part of the engine gives a shell a command.

import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { Socket } from 'node:net';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { LdbError, systemCause } from '../../base/errors.ts';
import { EscapeParser, transcribed } from '../../base/escapes.ts';
import { inheritedEnvironment } from '../../base/inheritance.ts';
import { breathe } from '../../base/pending.ts';
import type { Reporter } from '../records/reporter.ts';
import type { SessionOptions } from '../settings/options.ts';

/** A front end's way of letting a shell use ldb's own input and output. */
export interface TerminalLender {
  /** If false, only a command that asks for them gets them. */
  isAlways: boolean;
  lend(work: () => Promise<void>): Promise<void>;
}

export interface ShellRequest {
  /** Without one the shell is interactive. */
  command?: string | undefined;
  input?: string;
  needsTerminal?: boolean;
}

export interface ShellEnd {
  code: number | undefined;
  signal: number | undefined;
}

/** A job that the shell has left in the background may hold its output open for ever. */
const LAST_OUTPUT_MS = 50;

export class Shell {
  lender: TerminalLender | undefined;
  private running: { child: ChildProcess; isLent: boolean; wasInterrupted: boolean } | undefined;

  constructor(
    private readonly reporter: Reporter,
    private readonly options: SessionOptions,
  ) {}

  async run(request: ShellRequest): Promise<ShellEnd> {
    const { lender, reporter } = this;
    if (request.needsTerminal && (!lender || this.options.input === 'none'))
      throw new LdbError('there is no terminal to give a shell; use shell COMMAND');
    reporter.endLine();
    // What `pipe` is gathering must pass through ldb.
    const isLent = request.needsTerminal || (lender?.isAlways && !reporter.isCapturing);
    if (!lender || !isLent) return this.runReported(request);
    await breathe(); // by now the front end has written all that came before
    let end: ShellEnd = { code: undefined, signal: undefined };
    await lender.lend(async () => {
      end = await this.ended(this.start(request, true));
    });
    // A Ctrl-C that was meant for the shell must be heard while this command is still under way.
    await sleep(1);
    await breathe();
    return end;
  }

  /** Ctrl-C. A second one is not to be ignored. */
  interrupt(): void {
    const { running } = this;
    // A terminal has sent the signal itself.
    if (!running || (running.isLent && process.stdin.isTTY)) return;
    this.signal(running.wasInterrupted ? 'SIGKILL' : 'SIGINT');
    running.wasInterrupted = true;
  }

  close(): void {
    this.signal('SIGHUP');
  }

  private signal(name: NodeJS.Signals): void {
    const { child, isLent } = this.running ?? {};
    try {
      if (child?.pid) process.kill(isLent ? child.pid : -child.pid, name);
    } catch {
      // It has just ended.
    }
  }

  private start({ command, input }: ShellRequest, isLent: boolean): ChildProcess {
    const env = Object.fromEntries(inheritedEnvironment());
    const words = [env.SHELL || '/bin/sh', ...(command === undefined ? [] : ['-c', command])];
    // Errors join the output in one stream, so that the two stay in order.
    const script = isLent ? 'exec "$@"' : 'exec "$@" 2>&1';
    const sharesInput = isLent ? this.options.input !== 'none' : this.options.input === 'shared';
    const ownInput = sharesInput ? 'inherit' : 'ignore';
    const output = isLent ? 'inherit' : 'pipe';
    const child = spawn('/bin/sh', ['-c', script, 'ldb', ...words], {
      env,
      stdio: [input === undefined ? ownInput : 'pipe', output, isLent ? 'inherit' : 'ignore'],
      // In a session of its own it cannot reach the terminal, and can be ended with its children.
      detached: !isLent,
    });
    child.stdin?.on('error', () => {}).end(input); // it need not read all of it
    this.running = { child, isLent, wasInterrupted: false };
    return child;
  }

  private async ended(child: ChildProcess): Promise<ShellEnd> {
    const ignore = (): void => {};
    process.on('SIGQUIT', ignore); // Ctrl-\ is for the shell's job
    try {
      await once(child, 'exit');
    } catch (error) {
      throw new LdbError(`cannot start a shell: ${systemCause(error)}`);
    } finally {
      process.off('SIGQUIT', ignore);
      this.running = undefined;
    }
    const { exitCode, signalCode } = child;
    return {
      code: exitCode ?? undefined,
      signal: signalCode ? constants.signals[signalCode] : undefined,
    };
  }

  /** Its output becomes reports. */
  private async runReported(request: ShellRequest): Promise<ShellEnd> {
    const { reporter } = this;
    const child = this.start(request, false);
    const parser = new EscapeParser();
    let isOver = false;
    child.stdout?.setEncoding('utf8').on('data', (text: string) => {
      reporter.print(parser.push(text).map(transcribed).join(''), 'shell');
      if (isOver) reporter.endLine();
    });
    const closed = new Promise((resolve) => child.once('close', resolve));
    const end = await this.ended(child);
    await Promise.race([closed, sleep(LAST_OUTPUT_MS).then(breathe)]);
    isOver = true;
    if (child.stdout instanceof Socket) child.stdout.unref();
    reporter.endLine();
    return end;
  }
}
