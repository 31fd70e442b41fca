// The jobs with many processes: one ldb for them all, beside one GDB for each.

import { type ChildProcessWithoutNullStreams, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../src/base/errors.ts';
import { packageFile } from '../../src/base/paths.ts';
import { statusField } from '../../src/base/proc.ts';
import { GDB, LDB } from './jobs.ts';
import type { Job, Sample } from './measure.ts';

const SIZES = [8, 64, 256];
const MARK = 'the-commands-are-done';

/** A debugger that reads commands from a pipe. */
class Driven {
  readonly child: ChildProcessWithoutNullStreams;
  private readonly closed: Promise<unknown>;

  constructor([command = '', ...args]: string[]) {
    this.child = spawn(command, args);
    this.closed = once(this.child, 'close');
    this.child.stderr.resume();
  }

  /** Waits for the commands, whose output must have `answer` so many times. */
  async ask(lines: string[], answer: RegExp, times = 1): Promise<void> {
    const { stdin, stdout } = this.child;
    let said = '';
    await new Promise<void>((resolve) => {
      const read = (chunk: Buffer): void => {
        said += chunk;
        if (!said.includes(`${MARK}\n`)) return;
        stdout.off('data', read);
        resolve();
      };
      stdout.on('data', read).once('close', resolve);
      stdin.write(`${[...lines, `echo ${MARK}\\n`].join('\n')}\n`);
    });
    if ((said.match(answer)?.length ?? 0) < times)
      throw new Error(`${lines[0]} did not give ${answer}:\n${said.slice(-1000)}`);
  }

  async quit(): Promise<void> {
    this.child.stdin.end();
    await this.closed;
  }
}

/** Kilobytes in use by the debuggers and all that they started, except the ranks themselves. A page
 * that several share is divided among them, so that GDB's code is counted once. */
function memoryOf(debuggers: Driven[]): number {
  const all = readdirSync('/proc').map(Number).filter(Boolean);
  const parents = new Map(all.map((pid) => [pid, Number(statusField(pid, 'PPid'))]));
  const family = new Set(debuggers.map(({ child }) => child.pid));
  for (const parent of family)
    for (const pid of all) if (parents.get(pid) === parent) family.add(pid);
  let total = 0;
  for (const pid of family) {
    if (!pid || statusField(pid, 'Name') === 'rank') continue;
    const summary = attempt(() => readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8')) ?? '';
    total += Number(/^Pss:\s*(\d+)/m.exec(summary)?.[1] ?? 0);
  }
  return total;
}

async function measure(
  commands: string[][],
  stop: (each: Driven) => Promise<void>,
  trace: (each: Driven) => Promise<void>,
): Promise<Sample> {
  const began = performance.now();
  const debuggers = commands.map((command) => new Driven(command));
  try {
    await Promise.all(debuggers.map(stop));
    const stopped = performance.now();
    await Promise.all(debuggers.map(trace));
    const stacks = (performance.now() - stopped) / 1000;
    return { time: (stopped - began) / 1000, stacks, memory: memoryOf(debuggers) };
  } finally {
    await Promise.all(debuggers.map((each) => each.quit()));
  }
}

/** ldb tells one stop for each `c`, so stopping them all takes a command for each rank. */
function jobOf(size: number, program: string): Job {
  const each = `for r in $(seq 0 ${size - 1}); do PMI_RANK=$r PMI_SIZE=${size} "$@" & done`;
  const launcher = `f() { ${each}; wait; }; f`;
  const continues = Array<string>(size - 1).fill('c');
  return {
    name: `${size} processes: a first stop in all, and then their stacks`,
    contenders: {
      ldb: () =>
        measure(
          [[...LDB, '--line', '--launch', launcher, program]],
          (ldb) => ldb.ask(['b iterate', 'run', ...continues], /\): break \[1\]/g, size),
          (ldb) => ldb.ask(['stacks'], /iterate/g),
        ),
      'a GDB for each': () =>
        measure(
          Array<string[]>(size).fill([...GDB, program]),
          (gdb) => gdb.ask(['b iterate', 'run'], /Breakpoint 1, iterate/g),
          (gdb) => gdb.ask(['bt'], /iterate/g),
        ),
    },
  };
}

export function rankJobs(folder: string): (() => Job)[] {
  return SIZES.map((size) => () => {
    const program = join(folder, 'rank');
    execFileSync('gcc', ['-g', '-o', program, packageFile('scripts/bench/rank.c')]);
    return jobOf(size, program);
  });
}
