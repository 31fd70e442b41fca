// Stepping through a program with ldb and with GDB, and noting what each shows.

import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { packageFile } from '../../src/base/paths.ts';
import { breathe } from '../../src/base/pending.ts';
import type { EngineRecord } from '../../src/engine/records/records.ts';
import { Session } from '../../src/engine/session.ts';

export interface Stop {
  pc: number;
  line: number;
  function: string;
  /** One for each of the line's expressions: its digits, or null if no number was shown. */
  values: (string | null)[];
  /** The one that was given next. */
  command: 's' | 'n';
}

export interface Walk {
  program: string;
  /** What to print, by line. */
  expressions: Record<number, string[]>;
  /** The most stops to make. */
  limit: number;
}

export async function walkWithLdb(walk: Walk, choose: () => Stop['command']): Promise<Stop[]> {
  const session = new Session({ input: 'none', wantsText: false });
  const records: EngineRecord[] = [];
  const reading = (async () => {
    for await (const { record } of session.reports()) records.push(record);
  })();
  const run = async (...commands: string[]): Promise<EngineRecord[]> => {
    for (const command of commands) await session.execute(command);
    await breathe();
    return records.splice(0);
  };
  const numberIn = (record: EngineRecord): string | null => {
    const text = record.type === 'value' ? record.text.replace('(null)', '0') : '';
    return /^\(?(-?\d\w*)/.exec(text)?.[1] ?? null;
  };
  const stops: Stop[] = [];
  try {
    let reported = await run(`target "${walk.program}"`, 'tbreak *main', 'run');
    while (stops.length < walk.limit && !reported.some(({ type }) => type === 'exit')) {
      const stop = reported.find((record) => record.type === 'stop');
      if (!stop) throw new Error(`${walk.program}: ${JSON.stringify(reported)}`);
      const [pc, line] = [Number(stop.frame.pc), stop.frame.line ?? 0];
      const printed = await run(...(walk.expressions[line] ?? []).map((each) => `p ${each}`));
      const values = printed
        .filter(({ type }) => type === 'value' || type === 'error')
        .map(numberIn);
      const command = choose();
      stops.push({ pc, line, function: stop.frame.function ?? '', values, command });
      reported = await run(command);
    }
  } finally {
    await session.close();
    await reading;
  }
  return stops;
}

export function walkWithGdb(walk: Walk): Stop[] {
  const [job, output] = [`${walk.program}.job`, `${walk.program}.stops`];
  writeFileSync(job, JSON.stringify({ ...walk, output }));
  // Without the C library's debug information, GDB too steps over its functions.
  const settings = ['-iex', 'set debug-file-directory /nonexistent'];
  const script = packageFile('scripts/generated/gdb_steps.py');
  execFileSync('gdb', ['-nx', '-batch', ...settings, '-x', script, walk.program], {
    env: { ...process.env, LDB_GENERATED_JOB: job, DEBUGINFOD_URLS: '' },
    stdio: 'ignore',
  });
  const lines = readFileSync(output, 'utf8').split('\n');
  return lines.filter(Boolean).map((line): Stop => JSON.parse(line));
}
