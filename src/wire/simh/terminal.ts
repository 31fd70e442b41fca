// A simulated machine's console terminal: where its output goes, and the input that waits for it.

import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { LdbError, systemCause } from '../../base/errors.ts';
import type { Launch } from '../nub/tracer.ts';

const CARRIAGE_RETURN = 13;
const NEWLINE = 10;

function orRefuse<T>(what: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new LdbError(`cannot ${what}: ${systemCause(error)}`);
  }
}

export class Terminal {
  private waiting = Buffer.alloc(0);
  private readonly outputFile: number | undefined;
  private isReadingOurs = false;

  constructor(
    private readonly launch: Launch,
    private readonly show: (bytes: Uint8Array) => void,
  ) {
    const { input, output } = launch;
    if (input) this.waiting = orRefuse(`read ${input}`, () => readFileSync(input));
    this.outputFile =
      output &&
      orRefuse(`write ${output.path}`, () => openSync(output.path, output.append ? 'a' : 'w'));
  }

  private readonly add = (bytes: Uint8Array): void => {
    this.waiting = Buffer.concat([this.waiting, bytes]);
  };

  /** Keys from the user. Enter is a newline, as other programs' terminals make it. */
  type(bytes: Uint8Array): void {
    if (!this.launch.input)
      this.add(bytes.map((byte) => (byte === CARRIAGE_RETURN ? NEWLINE : byte)));
  }

  /** The next byte of input, if there is one yet. */
  peek(): number | undefined {
    if (this.waiting.length === 0 && this.launch.sharesInput && !this.launch.input) this.readOurs();
    return this.waiting[0];
  }

  take(): void {
    this.waiting = this.waiting.subarray(1);
  }

  /** A block at a time, so that an endless input does not fill ldb's memory. */
  private readOurs(): void {
    this.isReadingOurs = true;
    const block: Buffer | null = process.stdin.read();
    if (block) this.add(block);
  }

  write(bytes: Buffer): void {
    const { outputFile, launch } = this;
    if (bytes.length === 0) return;
    if (outputFile === undefined)
      this.show(Buffer.from(bytes.toString('latin1').replaceAll('\n', '\r\n'), 'latin1'));
    else orRefuse(`write ${launch.output?.path}`, () => writeFileSync(outputFile, bytes));
  }

  close(): void {
    if (this.outputFile !== undefined) closeSync(this.outputFile);
    // A pipe that is still being read would keep ldb from ending.
    if (this.isReadingOurs) process.stdin.unref?.();
  }
}
