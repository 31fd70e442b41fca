// The programs that the soak debugs. Each runs until its input ends, and what it then has written
// depends only on that input.

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { packageFile } from '../../src/base/paths.ts';
import type { Choices } from '../random.ts';

export const HOSTS = ['tracer', 'linked', 'gdbserver'] as const;
export type Host = (typeof HOSTS)[number];

export interface Subject {
  command: string[];
  /** Whether it writes `ready` once it is set up. */
  saysReady: boolean;
  /** Whether it counts the signals sent to it against the marks in its input. */
  countsSignals: boolean;
  /** Locations that it passes often, some with a condition. */
  breakpoints: string[];
  traces: string[];
  /** Commands for busy breakpoints that seldom stop it. A plain one is given skips. */
  passing: string[];
  watches: string[];
  /** Expressions that call a function and change nothing, and their values. */
  calls: [string, string][];
  /** A function that the first of those calls, and the program itself does not. */
  called?: string;
}

/** Static builds make quicker rounds, having no library whose debug information is read. */
const BUILDS = ['-O0', '-O0 -static', '-O1 -fno-inline -static', '-O1 -fno-inline -static-pie'];
const ACTIVITIES = 'compute queue suspend timer waits blocked faults children churn pipes';
/** These neither map memory nor protect it. */
const CONFINABLE = 'compute queue suspend timer waits blocked pipes';
/** Less what gdbserver cannot keep: a blocked SIGTRAP, and a child that shares the traps. */
const FOR_GDBSERVER = 'compute queue suspend waits forks churn pipes';
const QUEUEING = ['queue', 'suspend'];

/** Gives the paths of the self-checking program's builds. */
export function buildBusy(folder: string, host: Host): string[] {
  const [compiler, ...first] =
    host === 'linked' ? [process.execPath, packageFile('dist/ldb.cjs'), 'cc'] : ['gcc'];
  return BUILDS.map((flags, i) => {
    const program = join(folder, `busy-${host}-${i}`);
    const source = packageFile('scripts/soak/busy.c');
    const options = ['-g', '-w', '-pthread', ...flags.split(' '), '-o', program];
    execFileSync(compiler ?? '', [...first, ...options, source]);
    return program;
  });
}

/** `isCalm`: one thread, and no signals from other processes, so that little is left to timing. */
export function busy(choices: Choices, builds: string[], host: Host, isCalm: boolean): Subject {
  const isConfined = host === 'tracer' && choices.chance(10);
  const usual = host === 'gdbserver' ? FOR_GDBSERVER : ACTIVITIES;
  const names = (isConfined ? CONFINABLE : usual).split(' ');
  const chosen = names.filter((name) => choices.chance(45) && !(isCalm && QUEUEING.includes(name)));
  const isThreaded = !isConfined && !isCalm && choices.chance(70);
  return {
    command: [
      choices.pick(builds),
      isThreaded ? 'threads' : 'single',
      ...(chosen.length > 0 ? chosen : ['compute']),
      ...(isConfined ? ['confine'] : []),
    ],
    saysReady: true,
    countsSignals: !isCalm,
    breakpoints: [
      'mix',
      'mix if i == 5',
      'mix if i < 0',
      'mix if sum == -1',
      'mix if twice(i) == 99',
      'compute if progress < 0',
      'touch if place == 0',
      'on_queued',
      'on_tick if signal == 0',
      'on_awaited',
      'child_work',
      'write',
      'pthread_sigmask if progress < 0',
      'sched_yield if progress < 0',
    ],
    passing: [
      'b mix',
      'b compute',
      'b mix if i < 0',
      'b mix if sum * 0.5 < -1.5f * i',
      'b mix if (i > 7 ? *(long *)0x7000000000 : sum) < 0',
      'b mix if sum > 1000 && progress % 16 == 15 && *(char *)0x7000000000',
      'b mix thread 1 if $_streq(received, "never")',
      'b compute if progress < 0',
      'b touch if place == 0',
      'b on_queued if info->si_signo == 0',
      'b mask_now if progress < 0',
      'b pthread_sigmask if progress < 0',
      'b write if $sp == 0',
      'trace mix sum, i',
      'trace mix sum / 3.0',
      'trace compute progress',
      'dprintf mix,"%d\\n", i',
    ],
    traces: ['mix sum, i', 'on_queued signal', 'touch', 'compute progress'],
    watches: host !== 'linked' ? ['progress', 'received', 'progress if progress < 0'] : [],
    calls: [
      ['twice(21)', '42'],
      ['twice_loudly(4)', '8'],
      ['twice(first_of("abc"))', '194'],
    ],
    called: 'twice',
  };
}

const REAL = {
  countsSignals: false,
  traces: ['write', 'free'],
  passing: ['b malloc if $sp == 0', 'b free if $sp == 0', 'b malloc', 'trace free', 'trace read'],
  watches: [],
  calls: [['(int)abs(-3)', '3']],
} satisfies Partial<Subject>;

const IN_LIBC = ['read', 'write', 'malloc if $sp == 0', 'free if $sp == 0'];

const PIPELINE = `echo ready
trap : CHLD
while read -r line; do echo "$line" | tr a-z A-Z | cut -c -20; done
exit 3`;

export const REAL_PROGRAMS: Record<string, Subject> = {
  python: {
    ...REAL,
    command: ['/usr/bin/python3.11', '-IS', packageFile('scripts/soak/work.py')],
    saysReady: true,
    breakpoints: [...IN_LIBC, 'epoll_wait', 'PyLong_FromLong if $sp == 0', 'sem_post'],
    watches: ['-l *(long *)&_Py_NoneStruct'],
  },
  shell: {
    ...REAL,
    command: ['/bin/bash', '-c', PIPELINE],
    saysReady: true,
    breakpoints: [...IN_LIBC, 'fork', 'execve', 'waitpid', 'sigprocmask if $sp == 0'],
  },
  compressor: {
    ...REAL,
    command: ['/usr/bin/xz', '-1', '-T2', '--block-size=2KiB'],
    saysReady: false,
    breakpoints: [...IN_LIBC, 'lzma_code', 'pthread_mutex_lock if $sp == 0', 'lzma_crc64'],
  },
};
