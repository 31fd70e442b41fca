// The linked nub changes nothing that a program can see. The truth is the program built without it.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { debug } from '../support/debugger.ts';
import { compile, tool } from '../support/programs.ts';
import { paused } from '../support/targets.ts';

export interface Build {
  /** A compiler and its options. */
  how: string;
  /** QEMU and its options, for another machine. */
  emulator?: string[];
  /** Parts of the fixtures that cannot be compared in this build. */
  skipped?: RegExp;
  /** The nub, if it is to be preloaded and not linked in. */
  preloaded?: string;
}

/** "0" would turn the nub off; with this it invites a debugger and gives up at once. */
const NO_TIME = '00';

function run({ emulator = [] }: Build, program: string, part: string[], env = {}) {
  const shell = ['-c', 'ulimit -c 0; exec "$@"', 'sh', ...emulator, program, ...part];
  const { stdout, stderr, status, signal } = spawnSync('sh', shell, {
    encoding: 'utf8',
    env: { ...process.env, ...env },
    timeout: 20_000,
    killSignal: 'SIGKILL',
  });
  return { stdout, status, signal, waits: stderr.split('to debug:').length - 1 };
}

/** Every part of a fixture must go as it does alone, but for waiting `waits` times. */
export function comparesWithAlone(build: Build, source: string, waits: number) {
  const alone = compile(source, `${build.how} -pthread`);
  const withNub = build.preloaded ? alone : compile(source, `ldb cc ${build.how}`);
  const env = { LDB_NUB_WAIT: NO_TIME, ...(build.preloaded && { LD_PRELOAD: build.preloaded }) };
  const parts = run(build, alone, []).stdout.trim().split('\n');
  assert.ok(parts.length > 10);
  const [actual, expected] = [{}, {}];
  for (const part of parts.filter((each) => !build.skipped?.test(each))) {
    expected[part] = { ...run(build, alone, [part]), waits };
    actual[part] = run(build, withNub, [part], env);
    assert.notEqual(expected[part].signal, 'SIGKILL', `${part} hangs by itself`);
  }
  assert.deepEqual(actual, expected);
}

export const SOURCE = 'linked/debugged.c';
export const ON_X86_64 = { skip: process.arch !== 'x64' && 'only x86-64 does this' };

export const alone = (part) => tool(compile(SOURCE, 'gcc -pthread'), part);

/** `ends` checks that the program succeeds, having written what it does alone. */
export async function debugged(t, part, ...commands) {
  const started = await paused(t, compile(SOURCE, 'ldb cc gcc -Wl,-z,now'), [part]);
  const d = await debug(t, undefined, `connect ${started.address}`, ...commands);
  const ends = async (expected = alone(part)) => {
    assert.deepEqual(await started.closed, [0, null]);
    assert.equal(started.written().replace(/to debug: .*\n/g, ''), expected);
  };
  return { ...started, d, ends };
}
