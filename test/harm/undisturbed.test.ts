// Whatever ldb does to it, a program prints what it prints alone, and ends the same way.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { untilState } from '../support/processes.ts';
import { at, compile, scratch } from '../support/programs.ts';

const SOURCE = 'undisturbed.c';
const program = compile(SOURCE, 'gcc -g -pthread');
const QUIETLY = 'handle SIGTRAP SIGSEGV SIGSTOP nostop pass';
const BY_PAGES = 'set can-use-hw-watchpoints 0';

function alone(...args) {
  const { stdout, status, signal } = spawnSync(program, args, { encoding: 'utf8' });
  return { output: stdout, end: signal ?? status };
}

/** Stops at main, gives the commands, and continues to the end. Gives the stops on the way. */
async function isAsAlone(t, args, ...commands) {
  const d = await debug(t, program, QUIETLY, `start ${args}`, ...commands);
  while (d.process) await d.do('c');
  const records = d.reports.map(({ record }) => record);
  const { code, signal } = records.find(({ type }) => type === 'exit');
  assert.deepEqual({ output: d.output, end: signal ?? code }, alone(...args.split(' ')));
  return records.filter(({ type }) => type === 'stop').slice(1);
}

const MEDDLING = {
  'a breakpoint': [['b beat'], 'breakpoint'],
  'a condition in the nub': [['b beat if n < 0']],
  'a condition with a call': [['b beat if never()']],
  steps: [['tbreak beat', 'c', 'si 150'], 'breakpoint', 'step'],
  'a watch': [['watch watched[3]'], 'watch'],
  'a watch by pages': [[BY_PAGES, 'watch watched'], 'watch'],
};

for (const way of [
  'blocked',
  'blocked_late',
  'ignored',
  'pending_trap',
  'blocked_fault',
  'suspended',
]) {
  test(`masks, actions and pending signals are kept: ${way}`, async (t) => {
    for (const [name, [commands, ...reasons]] of Object.entries(MEDDLING)) {
      await t.test(name, async (each) => {
        const stops = await isAsAlone(each, way, ...commands);
        assert.deepEqual(
          stops.map(({ reason }) => reason),
          reasons,
        );
      });
    }
  });
}

test("a breakpoint on the program's own trap is passed, and the trap still raised", async (t) => {
  const place = at(SOURCE, 'own trap');
  assert.equal((await isAsAlone(t, 'own_trap', `b ${place}`)).length, 1);
  assert.equal((await isAsAlone(t, 'own_trap', `b ${place} if 0`)).length, 0);
});

test('a step leaves no flag in what the program pushes', (t) =>
  isAsAlone(t, 'flags', `tbreak ${at(SOURCE, 'flags')}`, 'c', 'si 5'));

const AT_SIGNAL = ['handle SIG34 stop', 'c'];

for (const way of ['queued', 'queued_in_wait']) {
  test(`signals keep their order, siginfo and mask through calls and steps: ${way}`, async (t) => {
    await isAsAlone(t, way, ...AT_SIGNAL, 'p beat(1)', 'c', 'si 3', 'c', 'p (int)getpid()');
    await isAsAlone(t, way, ...AT_SIGNAL, 'tbreak beat', 'p beat(1)', 'si', 'unwind');
    await isAsAlone(t, way, ...AT_SIGNAL, 'handle SIG34 nostop', 'p (int)kill(getpid(), 0)');
  });

  test(`and through a detachment, even from a call that is blocked: ${way}`, async (t) => {
    for (const call of ['p beat(1)', 'p (int)sleep(1000)']) {
      const path = join(scratch(), 'output');
      const d = await debug(
        t,
        program,
        `start ${way} > ${path}`,
        ...AT_SIGNAL,
        'handle SIG34 noprint',
      );
      const { pid } = d.process;
      const calling = d.do(call);
      if (call.includes('sleep')) {
        await untilState(pid, 'S');
        d.session.interrupt();
      }
      await calling;
      await d.do('detach');
      await untilState(pid, 'Z');
      assert.equal(readFileSync(path, 'utf8'), alone(way).output);
    }
  });
}

test('a signal that comes while a call is made still ends the wait that it was for', async (t) => {
  for (const call of ['p beat(1)', 'p (int)kill(getpid(), 0)']) {
    const d = await debug(t, program);
    const running = d.do('run paused');
    await d.untilOutput('pausing');
    const { pid } = d.process;
    await untilState(pid, 'S');
    d.session.interrupt();
    await running;
    process.kill(pid, 'SIGALRM');
    await d.exits(0, call, 'c');
    assert.equal(d.output, 'pausing\nsignal 14, code 0, value 0\npause gave -1\n');
  }
});

test('timed waits end on time among stops that the user never sees', async (t) => {
  await isAsAlone(t, 'waits', 'b beat if never()');
  await isAsAlone(t, 'waits_among_signals');
});

test('long writes and receives are not cut short by such stops', (t) =>
  isAsAlone(t, 'transfers', 'b beat if never()'));

test('a write that the kernel has just restarted is not taken for a short one', (t) =>
  isAsAlone(t, 'restarted_writes', 'b beat if never()'));

test("a child that shares the program's memory neither dies of a trap nor takes it out", async (t) => {
  const stops = await isAsAlone(t, 'shared_memory', 'b beat', 'b mark');
  assert.deepEqual(
    stops.map(({ frame }) => frame.function),
    ['mark'],
  );
});

test('a spawned child may wait for another thread before it execs', (t) =>
  isAsAlone(t, `spawn_waits ${join(scratch(), 'fifo')}`, 'b execve', 'b sigprocmask'));

test('job control stops the program, unless the user has already seen it stop', async (t) => {
  await isAsAlone(t, 'job_control');
  const d = await debug(t, program);
  assert.equal((await d.stop('run job_control')).signal, 'SIGSTOP');
  await d.exits(0, 'c');
});

test('under seccomp, watches and literals make no system call', async (t) => {
  for (const order of [
    ['watch watched', 'tbreak mark', 'c'],
    ['tbreak mark', 'c', 'watch watched'],
  ]) {
    const stops = await isAsAlone(t, 'confined', BY_PAGES, ...order, 'p first_of("abc")');
    assert.equal(stops.at(-1).reason, 'watch');
  }
  const d = await debug(t, program, 'b mark', 'run confined');
  assert.equal(await d.value('first_of("abc") + first_of("b")'), '195');
  assert.match(await d.error('p first_of((char[99999]){1})'), /seccomp/);
  await d.exits(0, 'c');
});
