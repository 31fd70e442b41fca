// The jobs for patched conditions and traces. GDB would take hours over the same passes, so it is
// given a stated fraction of them.

import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { packageFile } from '../../src/base/paths.ts';
import { gdb, ldb, run } from './jobs.ts';
import { type Job, timed } from './measure.ts';

const PASSES = 100_000_000;
const TRACES = 1_000_000;
const GDB_PASSES = 10_000;
const FINISHED = /Breakpoint 2, finished/;

export function* patchJobs(folder: string): Generator<() => Job> {
  const program = join(folder, 'passes');
  const build = () =>
    run(['gcc', '-g', '-pthread', '-o', program, packageFile('scripts/bench/passes.c')]);
  const until = (threads: number, count: number) => ['b finished', `run ${threads} ${count}`];

  const conditions = (name: string, condition: string, threads: number) => (): Job => {
    build();
    const setting = `b visit if ${condition}`;
    return {
      name: `100 million false ${name}, against 10,000 in GDB`,
      contenders: {
        ldb: () => timed(ldb([setting, ...until(threads, PASSES), 'b'], program), /\(by a patch\)/),
        GDB: () => timed(gdb([setting, ...until(threads, GDB_PASSES)], program), FINISHED),
      },
    };
  };
  const threads = availableParallelism();
  yield conditions('conditions', 'i < 0', 1);
  yield conditions(`conditions in each of ${threads} threads`, 'i < 0', threads);
  yield conditions(
    'conditions on a double and a string',
    'item->weight * i < 0 || $_streq(item->name, "plan")',
    1,
  );

  yield () => {
    build();
    const traced = (overflow: string) => () => {
      const lines = [`set breakpoint overflow ${overflow}`, 'trace visit i', ...until(1, TRACES)];
      return timed(ldb([...lines, 'b'], program), new RegExp(`hit ${TRACES} times`));
    };
    return {
      name: 'A million traced passes, against 10,000 of dprintf in GDB',
      contenders: {
        ldb: traced('wait'),
        'ldb, dropping': traced('drop'),
        GDB: () =>
          timed(gdb(['dprintf visit,"%ld\\n", i', ...until(1, GDB_PASSES)], program), FINISHED),
      },
    };
  };
}
