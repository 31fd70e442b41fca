// The user's launcher, such as mpirun. It runs under a nub that does not trace it, which gives it a
// terminal, outlives the debugger, and keeps a note of the job for the next one.

import { attempt } from '../../base/errors.ts';
import { type Deferred, deferred } from '../../base/pending.ts';
import type { Connection } from '../../wire/nub/connection.ts';
import { listenToTerminal } from '../../wire/nub/terminal.ts';
import type { EndEvent } from '../../wire/wire.ts';
import type { Reporter } from '../records/reporter.ts';
import type { JobOptions } from '../settings/options.ts';
import { signalName } from '../settings/signals.ts';
import { outputReporter } from './output.ts';

const NOTE_VERSION = 1;
const WORDS_LIMIT = 4000;
const QUOTE_LIMIT = 600;

export interface JobNote {
  options: JobOptions;
  /** The ranks' command, from argv[0] on. */
  arguments: string[];
  /** Where the ranks call, and with what. */
  address: string;
  secret: string;
  /** How many ranks there are, if the launcher has said. */
  size: number | undefined;
  /** Those that have ended, or been let go. */
  gone: number[];
}

export async function readJobNote(connection: Connection): Promise<JobNote | undefined> {
  const text = (await connection.request('GET_NOTE', 0)).text();
  const note = attempt(() => JSON.parse(text || '{}'));
  return note?.version === NOTE_VERSION ? note : undefined;
}

export class Launcher {
  readonly ended: Deferred<EndEvent> = deferred();
  /** The last that it has written. */
  private words = '';

  constructor(
    readonly connection: Connection,
    reporter: Reporter,
  ) {
    const output = outputReporter(reporter, () => ({}));
    const end = (event: EndEvent): void => {
      output.end();
      this.ended.resolve(event);
    };
    listenToTerminal(connection, {
      output: (bytes) => {
        if (this.isSilenced) return;
        this.words = (this.words + Buffer.from(bytes).toString()).slice(-WORDS_LIMIT);
        output.write(bytes);
      },
      warn: (text) => reporter.warn(text),
      ended: end,
      closed: (why) => end({ kind: 'lost', why }),
    });
  }

  /** What it says of ranks that the user has ended is of no interest. */
  isSilenced = false;

  /** How it failed, in its own words if it had any; or undefined if it did not. */
  failure(event: EndEvent): { how: string; words: string } | undefined {
    const words = this.words
      .replace(/[-=*]{8,}/g, '')
      .replace(/\s+/g, ' ')
      .trim();
    const quoted = words.length > QUOTE_LIMIT ? `…${words.slice(-QUOTE_LIMIT)}` : words;
    if (event.kind === 'lost') return { how: 'has lost its nub', words: quoted };
    if (event.signal) return { how: `was killed by ${signalName(event.signal)}`, words: quoted };
    return event.code ? { how: `exited with code ${event.code}`, words: quoted } : undefined;
  }

  keep(note: JobNote): void {
    const text = JSON.stringify({ ...note, version: NOTE_VERSION });
    this.connection.request('PUT_NOTE', 0, text).catch(() => {}); // `ended` tells if it has gone
  }

  async type(bytes: Uint8Array): Promise<void> {
    await this.connection.request('INPUT', bytes);
  }
}
