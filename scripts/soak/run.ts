// One run of a subject: its input, which the soak doles out, and its output and status.

import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  constants,
  existsSync,
  openSync,
  readFileSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import type { Subject } from './subjects.ts';

/** The real-time signal that busy.c counts. */
export const FROM_OUTSIDE = 40;
const INPUT = Array.from({ length: 12 }, (_, i) => `line ${i} ${'of input '.repeat(150 + i)}\n`);

export interface Outcome {
  output: string;
  /** An exit code, or a signal's name. */
  status: number | string;
}

export class Run {
  readonly inputPath: string;
  readonly outputPath: string;
  pid = 0;
  /** Unless ldb is to start it. */
  private ended: Promise<number | string> | undefined;
  private child: ChildProcess | undefined;
  private input: number | undefined;
  private linesFed = 0;

  constructor(
    readonly subject: Subject,
    folder: string,
  ) {
    this.inputPath = join(folder, 'input');
    this.outputPath = join(folder, 'output');
    if (!existsSync(this.inputPath)) execFileSync('mkfifo', [this.inputPath]);
    writeFileSync(this.outputPath, '');
    this.input = openSync(this.inputPath, constants.O_RDWR);
  }

  get output(): string {
    return readFileSync(this.outputPath, 'latin1');
  }

  /** Starts it without ldb. */
  start(...first: string[]): Promise<ChildProcess> {
    const [program = '', ...args] = this.subject.command;
    return this.spawn(program, [...first, ...args], false);
  }

  /** gdbserver interrupts a program by sending SIGINT to the process group that it leads. So it
   * must lead one, and its children must ignore that signal. */
  startForGdbserver(): Promise<ChildProcess> {
    return this.spawn('env', ['--ignore-signal=INT', ...this.subject.command], true);
  }

  private async spawn(program: string, args: string[], detached: boolean): Promise<ChildProcess> {
    const files = [openSync(this.inputPath, 'r'), openSync(this.outputPath, 'w')];
    const child = spawn(program, args, { stdio: [...files, 'pipe'], detached });
    for (const file of files) closeSync(file);
    this.child = child;
    this.ended = once(child, 'exit').then(([code, signal]) => code ?? signal);
    await once(child, 'spawn');
    this.pid = child.pid ?? 0;
    return child;
  }

  get isReady(): boolean {
    return !this.subject.saysReady || this.output.startsWith('ready\n');
  }

  get hasEnded(): boolean {
    return !!this.child && (this.child.exitCode ?? this.child.signalCode) !== null;
  }

  async untilReady(): Promise<void> {
    while (!this.isReady && !this.hasEnded) await pause(2);
  }

  feedLine(): void {
    const line = INPUT[this.linesFed++];
    if (line && this.input) writeSync(this.input, line);
  }

  sendSignal(): void {
    if (!this.subject.countsSignals || !this.input || !this.isReady || this.hasEnded) return;
    process.kill(this.pid, FROM_OUTSIDE);
    writeSync(this.input, '!');
  }

  endInput(): void {
    while (this.linesFed < INPUT.length) this.feedLine();
    if (this.input) closeSync(this.input);
    this.input = undefined;
  }

  async outcome(): Promise<Outcome> {
    this.endInput();
    const status = (await this.ended) ?? 'not started';
    return { output: this.output, status };
  }

  /** After a failure. */
  abandon(): void {
    this.endInput();
    this.child?.kill('SIGKILL');
  }
}
