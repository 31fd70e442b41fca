// Running contenders in turn, and the medians of what they took.

import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';

/** Seconds, further seconds to show all stacks, kilobytes of memory, and bytes sent to a terminal:
 * whichever a job measures. */
export type Sample = Partial<Record<'time' | 'stacks' | 'memory' | 'bytes', number>>;

export type Contender = () => Promise<Sample>;

export interface Job {
  name: string;
  /** ldb's are named `ldb…`, and each is compared with every other. */
  contenders: Record<string, Contender>;
  /** The same job for ldb at ten times the size. */
  tenfold?: Contender;
}

export const median = (values: number[]): number =>
  values.toSorted((a, b) => a - b)[(values.length - 1) >> 1] ?? Number.NaN;

/** A whole process, whose output must show that it did the job. */
export async function timed(
  command: string[],
  answer: RegExp,
  env: NodeJS.ProcessEnv = {},
): Promise<Sample> {
  const began = performance.now();
  const child = spawn('/usr/bin/time', ['-f', 'peak %M', ...command], {
    stdio: ['ignore', 'pipe', 'pipe'],
    env: { ...process.env, ...env },
  });
  const [output, errors] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'exit'),
  ]);
  const time = (performance.now() - began) / 1000;
  if (!answer.test(output + errors))
    throw new Error(
      `${command.join(' ')} did not give ${answer}:\n${(output + errors).slice(-1000)}`,
    );
  return { time, memory: Number(/peak (\d+)\s*$/.exec(errors)?.[1]) };
}

/** Runs `use` beside a server, given what a pattern finds in the server's announcement. */
export async function beside(
  [command = '', ...args]: string[],
  announcement: RegExp,
  use: (found: string) => Promise<Sample>,
): Promise<Sample> {
  const server: ChildProcess = spawn(command, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  try {
    let said = '';
    while (!announcement.test(said)) said += (await once(server.stderr ?? server, 'data'))[0];
    return await use(announcement.exec(said)?.[1] ?? '');
  } finally {
    server.kill('SIGKILL');
  }
}

/** A contender sits out the remaining rounds once it has taken this long in all. */
const ENOUGH_MS = 5000;

/** `prepare` comes before each run, and is not timed. */
export async function compete(
  contenders: Record<string, Contender>,
  rounds: number,
  prepare: () => void,
): Promise<Map<string, Sample>> {
  const samples = new Map(Object.keys(contenders).map((name): [string, Sample[]] => [name, []]));
  const spent = new Map<string, number>();
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of Object.entries(contenders)) {
      const before = spent.get(name) ?? 0;
      if (before > ENOUGH_MS) continue;
      prepare();
      const began = performance.now();
      samples.get(name)?.push(await run());
      spent.set(name, before + performance.now() - began);
    }
  }
  const middle = (all: Sample[]): Sample =>
    Object.fromEntries(
      Object.keys(all[0] ?? {}).map((key) => [
        key,
        median(all.map((each) => each[key as keyof Sample] ?? 0)),
      ]),
    );
  return new Map([...samples].map(([name, all]) => [name, middle(all)]));
}
