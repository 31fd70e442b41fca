// The jobs that need no terminal.

import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { join } from 'node:path';
import { packageFile } from '../../src/base/paths.ts';
import { beside, type Job, type Sample, timed } from './measure.ts';

const SOURCE = packageFile('scripts/bench/work.c');
const ROUND_TRIP_MS = 50;

export const LDB = [packageFile('dist/ldb.cjs')];
export const GDB = [
  'gdb',
  '-nx',
  '-q',
  '-iex',
  'set auto-load off',
  '-iex',
  'set debuginfod enabled off',
];

const each = (flag: string, lines: string[]): string[] => lines.flatMap((line) => [flag, line]);
export const ldb = (lines: string[], ...rest: string[]): string[] => [
  ...LDB,
  '--batch',
  ...each('-x', lines),
  ...rest,
];
export const gdb = (lines: string[], program: string): string[] => [
  ...GDB,
  '-batch',
  ...each('-ex', lines),
  program,
];
const lldb = (lines: string[], program: string): string[] => [
  'lldb',
  '-x',
  '-b',
  ...each('-o', lines),
  program,
];

export const markedLine = (marker: string): number =>
  readFileSync(SOURCE, 'utf8')
    .split('\n')
    .findIndex((line) => line.includes(`/* ${marker} */`)) + 1;

export const run = ([command = '', ...args]: string[]): unknown =>
  execFileSync(command, args, { stdio: 'pipe' });

export function buildWork(folder: string): string {
  run(['gcc', '-g', '-o', join(folder, 'work'), SOURCE]);
  return join(folder, 'work');
}

/** Copies of one unit of 2 MB of debug information, and after them the program's own. */
function buildLarge(folder: string, copies: number): string {
  const part = (i: number): string =>
    `struct s${i} { int a${i}, b; struct s${i} *next; double weights[4]; };
     __attribute__((used)) static int f${i}(struct s${i} *p, int n) {
       int k = p->a${i} + n; return k * p->b; }`;
  const [source, object, program] = ['part.c', 'part.o', `large${copies}`].map((name) =>
    join(folder, name),
  ) as [string, string, string];
  writeFileSync(source, Array.from({ length: 9000 }, (_, i) => part(i)).join('\n'));
  run(['gcc', '-g', '-c', '-o', object, source]);
  run(['gcc', '-g', '-o', program, ...Array(copies).fill(object), SOURCE]);
  return program;
}

async function overSlowLink(
  port: string,
  use: (address: string) => Promise<Sample>,
): Promise<Sample> {
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port: Number(port), noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ] as const) {
      from
        .on('error', () => {})
        .on('data', (chunk) => setTimeout(() => to.write(chunk), ROUND_TRIP_MS / 2));
      from.on('close', () => setTimeout(() => to.end(), ROUND_TRIP_MS / 2));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return use(`127.0.0.1:${(server.address() as AddressInfo).port}`).finally(() => server.close());
}

const underGdbserver = (
  command: string[],
  use: (port: string) => Promise<Sample>,
): Promise<Sample> => beside(['gdbserver', '127.0.0.1:0', ...command], /port (\d+)\n/, use);

const firstStop =
  (program: string, name: string, args: string, env = {}) =>
  () =>
    timed(ldb([`b ${name}`, `run ${args}`, 't'], program), new RegExp(`${name}[^]*main`), env);

export const firstStops = (program: string, name: string, args: string) => ({
  ldb: firstStop(program, name, args),
  GDB: () => timed(gdb([`b ${name}`, `run ${args}`, 'bt'], program), new RegExp(`${name}[^]*main`)),
});

export function* jobs(folder: string, work: string): Generator<() => Job> {
  const visit = `work.c:${markedLine('visit')}`;

  yield () => ({
    name: 'First stop and stack in python3.11d',
    contenders: {
      ...firstStops('python3.11d', 'PyList_Append', '-S -c 1'),
      'ldb, first ever run': () =>
        firstStop('python3.11d', 'PyList_Append', '-S -c 1', {
          XDG_CACHE_HOME: mkdtempSync(join(folder, 'cold')),
        })(),
      'Node, doing nothing': () => timed([process.execPath, '-p', '1'], /1/),
      LLDB: () =>
        timed(
          lldb(['b PyList_Append', 'run -S -c 1', 'bt'], 'python3.11d'),
          /PyList_Append[\s\S]*main/,
        ),
    },
  });

  yield () => {
    const [small, large] = [buildLarge(folder, 11), buildLarge(folder, 110)];
    return {
      name: 'First stop with 22 MB of debug information, and with ten times that',
      contenders: firstStops(small, 'bottom', 'd 5'),
      tenfold: firstStop(large, 'bottom', 'd 5'),
    };
  };

  const stopsAt = (n: number): RegExp => new RegExp(`i ?= ?${n}\\)`);
  const conditions = (n: number) => () =>
    timed(ldb([`b ${visit} if i == ${n}`, `run l ${n}`], work), stopsAt(n));
  yield () => {
    const [linked, condition] = [join(folder, 'linked'), `b ${visit} if i == 20000`];
    run([...LDB, 'cc', '-o', linked, SOURCE]);
    return {
      name: '20,000 false conditions',
      contenders: {
        ldb: conditions(20_000),
        'ldb, linked nub': () =>
          beside([linked, '--pause--', 'l', '20000'], /--connect (\S+)\n/, (address) =>
            timed(ldb([condition, 'c', 'kill'], '--connect', address), stopsAt(20_000)),
          ),
        GDB: () => timed(gdb([condition, 'run l 20000'], work), stopsAt(20_000)),
        gdbserver: () =>
          underGdbserver([work, 'l', '20000'], (port) =>
            timed(
              gdb(['set sysroot /', `target remote 127.0.0.1:${port}`, condition, 'c'], work),
              stopsAt(20_000),
            ),
          ),
        LLDB: () =>
          timed(
            lldb([`b ${visit}`, 'br mod -c "i == 20000"', 'run l 20000'], work),
            stopsAt(20_000),
          ),
      },
      tenfold: conditions(200_000),
    };
  };

  const outermost = (n: number) => () =>
    timed(ldb(['b bottom', `run d ${n}`, 't -1'], work), new RegExp(`${n + 2} <main`));
  yield () => ({
    name: 'The outermost of 50,000 frames',
    contenders: {
      ldb: outermost(50_000),
      GDB: () => timed(gdb(['b bottom', 'run d 50000', 'bt -1'], work), /#50002 .*main/),
      LLDB: () =>
        timed(lldb(['b bottom', 'run d 50000', 'frame select 50002'], work), /#50002: .*main/),
    },
    tenfold: () =>
      timed(
        ['prlimit', '--stack=100000000', ...ldb(['b bottom', 'run d 500000', 't -1'], work)],
        /500002 <main/,
      ),
  });

  const stepping = (n: number): string[] => [
    `tbreak work.c:${markedLine('loop')}`,
    'run',
    `next ${n}`,
    'p i',
  ];
  const steps = (n: number) => () => timed(ldb(stepping(n), work), new RegExp(`= ${n / 2}\\n`));
  yield () => ({
    name: 'next 3,000 times',
    contenders: { ldb: steps(3000), GDB: () => timed(gdb(stepping(3000), work), /= 1500\n/) },
    tenfold: steps(30_000),
  });

  const traces = (n: number) => () =>
    timed(ldb([`trace ${visit} i`, `run l ${n}`], work), new RegExp(`i = ${n}\\n`));
  yield () => ({
    name: '20,000 tracepoint passes',
    contenders: {
      ldb: traces(20_000),
      GDB: () => timed(gdb([`dprintf ${visit},"i = %d\\n",i`, 'run l 20000'], work), /i = 20000\n/),
    },
    tenfold: traces(200_000),
  });

  const looking = ['b bottom', 'c', 'bt', 'up', 'info locals', 'kill'];
  const nub = join(folder, 'ldb-nub');
  const remote = (depth: string) => () =>
    beside(
      ['env', 'LDB_TOKEN=bench', nub, '--listen', ':0', work, 'd', depth],
      /:(\d+)\n/,
      (port) =>
        overSlowLink(port, (address) =>
          timed(ldb(looking, '--connect', address, work), /here = 0/, { LDB_TOKEN: 'bench' }),
        ),
    );
  yield () => {
    run([...LDB, 'nub', nub]);
    return {
      name: `Stop, stack and locals over ${ROUND_TRIP_MS} ms`,
      contenders: {
        ldb: remote('10'),
        gdbserver: () =>
          underGdbserver([work, 'd', '10'], (port) =>
            overSlowLink(port, (address) =>
              timed(
                gdb(['set sysroot /', `target remote ${address}`, ...looking], work),
                /here = 0/,
              ),
            ),
          ),
      },
      tenfold: remote('100'),
    };
  };
}
