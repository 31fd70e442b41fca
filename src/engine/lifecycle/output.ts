// Turning the bytes from a program's terminal into `output` records.

import { StringDecoder } from 'node:string_decoder';
import type { Source } from '../records/records.ts';
import type { Reporter } from '../records/reporter.ts';

export interface OutputReporter {
  write(bytes: Uint8Array): void;
  end(): void;
}

/** The terminal writes each newline as CR LF, and a read may fall between the two, so a last CR is
 * held back. */
export function outputReporter(reporter: Reporter, source: () => Source): OutputReporter {
  const decoder = new StringDecoder();
  let held = '';
  const report = (text: string): void => {
    const whole = held + text;
    held = whole.endsWith('\r') && text ? '\r' : '';
    const written = held ? whole.slice(0, -1) : whole;
    const ready = written.replaceAll('\r\n', '\n');
    if (ready) reporter.emit({ type: 'output', text: ready, ...source() }, [ready], written);
  };
  const write = (bytes: Uint8Array): void => {
    reporter.onTerminalBytes(bytes, source());
    report(decoder.write(Buffer.from(bytes)));
  };
  return { write, end: () => report(decoder.end()) };
}
