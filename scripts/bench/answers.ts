// The jobs that ask one question of a large program.

import { join } from 'node:path';
import { packageFile } from '../../src/base/paths.ts';
import { debugKernel } from '../guest/kernels.ts';
import { firstStops, gdb, ldb, run } from './jobs.ts';
import { type Job, timed } from './measure.ts';

const THREADS = 1000;

/** Where libstdc++6-12-dbg has its library. */
const DEBUG_LIBRARIES = '/usr/lib/x86_64-linux-gnu/debug';

/** Both debuggers are given the same commands, and must give the same answer. */
const asking = (name: string, program: string, lines: string[], answer: RegExp): Job => ({
  name,
  contenders: {
    ldb: () => timed(ldb(lines, program), answer),
    GDB: () => timed(gdb(lines, program), answer),
  },
});

function build(folder: string, source: string, compiler: string, ...flags: string[]): string {
  const program = join(folder, source.replace(/\..*/, ''));
  run([compiler, '-g', '-o', program, packageFile('scripts/bench', source), ...flags]);
  return program;
}

export function* answerJobs(folder: string): Generator<() => Job> {
  const python = (name: string, line: string, answer: RegExp) => () =>
    asking(`${name} in python3.11d`, 'python3.11d', [line], answer);

  yield python('b FILE:LINE', 'b listobject.c:333', /listobject\.c(:|, line )333/);
  yield () => ({
    name: 'A misspelt name in python3.11d',
    contenders: {
      ldb: () => timed(ldb(['b PyList_Apend'], 'python3.11d'), /did you mean PyList_Append/),
      GDB: () => timed(gdb(['b PyList_Apend'], 'python3.11d'), /"PyList_Apend" not defined/),
    },
  });
  yield python('info functions ^PyList_', 'info functions ^PyList_', /int PyList_Append\(/);
  yield python('info functions', 'info functions', /int PyList_Append\(/);

  yield () => ({
    name: 'First stop and stack in python3.11, built with LTO',
    contenders: firstStops('/usr/bin/python3.11', 'PyList_Append', '-S -c 1'),
  });

  yield () => {
    const program = build(folder, 'throws.cc', 'g++', `-Wl,-rpath,${DEBUG_LIBRARIES}`);
    const lines = ['b main', 'run', 'b __cxa_throw', 'c', 'bt'];
    return asking(
      'A stop and stack in the debug libstdc++',
      program,
      lines,
      /functexcept[\s\S]*main/,
    );
  };

  yield () => {
    const program = build(folder, 'sleepers.c', 'gcc', '-pthread');
    const lines = ['b all_started', `run ${THREADS}`, 'thread apply all bt'];
    const answer = new RegExp(`^(?:[^]*? <?sleeper\\b){${THREADS}}`);
    return asking('thread apply all bt, with 1,000 threads', program, lines, answer);
  };

  yield () => {
    const lines = ['b vfs_read', 'ptype struct task_struct', 'p init_task.comm'];
    const answer = /read_write\.c[\s\S]*pid_t tgid;[\s\S]*"swapper/;
    return asking(
      "A function, a type and a variable in Debian's vmlinux",
      debugKernel(),
      lines,
      answer,
    );
  };
}
