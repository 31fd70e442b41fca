// The way out of the engine: reports for front ends to show, and word of what has changed.

import { Channel } from '../../base/channel.ts';
import { LdbError, messageOf } from '../../base/errors.ts';
import type { EngineRecord } from './records.ts';
import { type Line, layOut, type Report } from './reports.ts';

/** `counts` and `progress` come often, and need no look at the program. */
export type Change = 'state' | 'breakpoints' | 'counts' | 'progress';

export class Reporter {
  /** Whether any command has failed. */
  hasFailed = false;
  /** Given all that the program writes, just as its terminal gets it. */
  onTerminalBytes: (bytes: Uint8Array) => void = () => {};
  private readonly readers = new Set<Channel<Report>>();
  private readonly observers = new Set<(change: Change) => void>();

  constructor(
    /** False if only records are wanted, which saves printing each frame's arguments. */
    readonly wantsText: boolean,
    /** Runs before the user is told anything that another debugger would have to know too. */
    private readonly beforeTelling: () => void,
  ) {}

  /** Every report from now until the session is closed. */
  reports(): AsyncIterable<Report> {
    const reader = new Channel<Report>();
    this.readers.add(reader);
    return reader;
  }

  observe(observer: (change: Change) => void): () => void {
    this.observers.add(observer);
    return () => this.observers.delete(observer);
  }

  changed(change: Change): void {
    for (const observer of this.observers) observer(change);
  }

  emit(record: EngineRecord, lines: Line[], written?: string): void {
    if (record.type !== 'output' && record.type !== 'trace') this.beforeTelling();
    for (const reader of this.readers)
      reader.send({ record, text: (width) => layOut(lines, width, true), written });
  }

  say(...lines: Line[]): void {
    this.sayAll(lines);
  }

  sayAll(lines: Line[]): void {
    if (lines.length > 0) this.emit({ type: 'message', text: layOut(lines) }, lines);
  }

  warn(message: string): void {
    this.say(`warning: ${message}`);
  }

  fail(error: unknown, origin = ''): void {
    if (process.env.LDB_TRACE && !(error instanceof LdbError)) console.error(error);
    const message = origin + messageOf(error).replaceAll('\n', ' ');
    this.hasFailed = true;
    this.emit({ type: 'error', message }, [message]);
  }

  close(): void {
    for (const reader of this.readers) reader.close();
  }
}
