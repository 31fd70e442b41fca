// The soak: rounds of random debugging, each judged by what its program does with no debugger.

import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { seeded } from '../random.ts';
import { Round } from './round.ts';
import { type Outcome, Run } from './run.ts';
import { buildBusy, busy, type Host, REAL_PROGRAMS, type Subject } from './subjects.ts';

/** Only turns a round that would never end into a failure. */
const GIVE_UP_MS = Number(process.env.LDB_SOAK_GIVE_UP ?? 90) * 1000;

/** Of the self-checking program's builds and activities. Each is run alone once. */
const VARIANTS = 300;

/** Neighbouring seeds would otherwise begin with much the same choices. */
export const scramble = (seed: number): number => Math.imul(seed ^ (seed >>> 7), 0x9e3779b1);

export class Soak {
  private readonly builds: string[];
  /** Folders are used again, since to start any process, even mkfifo, costs Node a good deal. */
  private readonly spareFolders: string[] = [];
  private readonly alone = new Map<string, Outcome>();

  constructor(
    private readonly folder: string,
    private readonly host: Host,
    private readonly isCalm = false,
  ) {
    this.builds = buildBusy(folder, host);
  }

  private async inFolder<T>(subject: Subject, use: (run: Run) => Promise<T>): Promise<T> {
    const folder = this.spareFolders.pop() ?? mkdtempSync(join(this.folder, 'run'));
    const run = new Run(subject, folder);
    try {
      const result = await use(run);
      if (typeof result !== 'string') this.spareFolders.push(folder); // unless it is a failure
      return result;
    } finally {
      run.abandon();
    }
  }

  private async outcomeAlone(subject: Subject): Promise<Outcome> {
    const key = subject.command.join();
    const outcome =
      this.alone.get(key) ??
      (await this.inFolder(subject, async (run): Promise<Outcome> => {
        await run.start();
        return run.outcome();
      }));
    this.alone.set(key, outcome);
    return outcome;
  }

  /** Gives nothing if all went well, and otherwise what went wrong and the round's transcript. */
  async round(seed: number): Promise<string | undefined> {
    const { host } = this;
    const choices = seeded(scramble(seed));
    const isReal = host === 'tracer' && choices.chance(12);
    const subject = isReal
      ? choices.pick(Object.values(REAL_PROGRAMS))
      : busy(seeded(scramble(choices.below(VARIANTS))), this.builds, host, this.isCalm);
    const expected = await this.outcomeAlone(subject);
    const lines = [subject.command.join(' ')];
    const isStarted = host === 'tracer' && choices.chance(30);
    return this.inFolder(subject, async (run) => {
      const round = new Round(run, choices, host, isStarted, (line) => lines.push(line));
      let timer: NodeJS.Timeout | undefined;
      const givingUp = new Promise<never>((_, reject) => {
        timer = setTimeout(() => reject(new Error('it hangs')), GIVE_UP_MS);
      });
      try {
        const { output, status } = await Promise.race([round.play(), givingUp]);
        if (status !== expected.status)
          throw new Error(`its status is ${status}, and alone ${expected.status}`);
        if (output !== expected.output) throw new Error('its output is not what it is alone');
        await round.close();
        return undefined;
      } catch (error) {
        const output = JSON.stringify(run.output.slice(-200));
        const report = [`seed ${seed}: ${Object(error).message}; it wrote ${output}`, ...lines];
        await round.abandon();
        return report.join('\n  ');
      } finally {
        clearTimeout(timer);
      }
    });
  }
}
