// What a program inherits, what outlives it, and what becomes of it when ldb's processes go.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { closeSync, existsSync, mkdirSync, openSync, readSync, rmSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { breathe } from '../../src/base/pending.ts';
import { dial } from '../../src/wire/nub/dial.ts';
import { heldPrograms, socketOf } from '../../src/wire/nub/sessions.ts';
import { background, commands, LDB, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { untilState } from '../support/processes.ts';
import { compile, scratch, tool, writeFile } from '../support/programs.ts';

const program = compile('undisturbed.c', 'gcc -g -pthread');
const INT3 = 0xcc;
const tracerOf = (pid) => Number(/TracerPid:\s*(\d+)/.exec(tool('cat', `/proc/${pid}/status`))[1]);

const HEIR = `#include <stdio.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
int main(int count, char **arguments, char **environment) {
  struct rlimit limit;
  struct sigaction action;
  sigset_t mask;
  sigprocmask(SIG_BLOCK, 0, &mask);
  for (int i = 0; i < RLIM_NLIMITS; i++)
    getrlimit(i, &limit), printf("limit %d: %lu %lu\\n", i, limit.rlim_cur, limit.rlim_max);
  for (int i = 0; i < 300; i++) if (fcntl(i, F_GETFD) >= 0) printf("file %d\\n", i);
  for (int i = 1; i < 65; i++) {
    if (!sigaction(i, 0, &action) && action.sa_handler == SIG_IGN) printf("ignores %d\\n", i);
    if (sigismember(&mask, i)) printf("blocks %d\\n", i);
  }
  while (*environment) puts(*environment++);
  printf("umask %o\\n", umask(0));
}`;

for (const shell of ['sh', 'bash']) {
  test(`a program inherits what it would from the shell, with ${shell} for sh`, () => {
    const heir = compile(writeFile('heir.c', HEIR));
    const setting =
      'ulimit -Sn 300; ulimit -Ss 4000; umask 027; exec 3</dev/null 7</dev/null 10</dev/null 42>&1';
    const signals = '--ignore-signal=HUP,PIPE,RTMIN,RTMIN+3 --block-signal=USR1,ALRM,RTMIN+4';
    const variables = 'a.b=c PATH="$PATH" TMPDIR="$TMPDIR" XDG_CACHE_HOME="$XDG_CACHE_HOME"';
    const after = (...command) =>
      tool(
        'bash',
        '-c',
        `${setting}; exec env -i ${signals} ${variables} "$@"`,
        'bash',
        ...command,
      );
    const expected = after(heir);
    assert.match(
      expected,
      /limit 7: 300 [\s\S]*file 42\n[\s\S]*ignores 1\nblocks 10\n[\s\S]*a\.b=c/,
    );
    const command = shell === 'sh' ? [LDB] : [shell, LDB];
    assert.equal(
      after(...command, '--batch', '-x', 'run', heir),
      `${expected}=> exited with code 0 <=\n`,
    );
  });
}

test('a child outlives the program, the debugger and the nub, and can still write', async () => {
  const fifo = join(scratch(), 'fifo');
  tool('mkfifo', fifo);
  const { stdout } = await ldb(['--batch', '-x', 'run', program, 'orphan', fifo]);
  assert.match(stdout, /children run on; .* not shown\n=> exited with code 0/);
  assert.equal(await readFile(fifo, 'utf8'), 'still here, and writing gives 1\n');
});

for (const signal of ['SIGTERM', 'SIGHUP', 'SIGINT']) {
  test(`${signal} to the tracer lets an attached process go, whole`, async (t) => {
    const { child, seen } = background(t, compile('waiting.c', 'gcc -g -pthread'));
    child.stdin.write('one\n');
    await seen(/ready\nready/);
    const d = await debug(t, undefined, `attach ${child.pid}`, 'b heard', 'p heard("x")');
    await d.do('set can-use-hw-watchpoints 0', 'watch note.count');
    process.kill(tracerOf(child.pid), signal);
    await d.until(() => d.reports.at(-1).record.type === 'error');
    assert.match(d.reports.at(-1).record.message, /detached; process \d+ runs on without ldb$/);
    child.stdin.end('two\n');
    await seen(/heard 2, clean/);
  });
}

test('SIGKILL to the tracer of a process that is stopped at a breakpoint leaves it whole', async (t) => {
  const { child, seen } = background(t, compile('waiting.c', 'gcc -g -pthread'));
  child.stdin.write('one\n');
  await seen(/ready\nready/);
  const d = await debug(t, undefined, `attach ${child.pid}`, 'b heard');
  child.stdin.write('two\n');
  const { pc } = (await d.stop('c')).frame;
  const memory = openSync(`/proc/${child.pid}/mem`, 'r');
  t.after(() => closeSync(memory));
  for (const code = Buffer.of(INT3); code[0] === INT3; await breathe())
    readSync(memory, code, 0, 1, BigInt(pc));
  process.kill(tracerOf(child.pid), 'SIGKILL');
  child.stdin.end('three\n');
  await seen(/heard 3, clean/);
});

async function leftWaiting(t, way) {
  const d = await debug(t, program, 'b mark', `run ${way}`, 'd *');
  const { pid } = d.process;
  await d.do('disc wait');
  return pid;
}

test('a session whose folder is cleaned away makes its socket again', async (t) => {
  const pid = await leftWaiting(t, 'flood');
  const socket = socketOf(pid);
  rmSync(dirname(socket), { recursive: true });
  while (!existsSync(socket)) await breathe();
  const d = await debug(t, undefined);
  assert.equal((await d.stop(`resume ${pid}`)).frame.function, 'mark');
});

test('one with a long TMPDIR is found, even from another', async () => {
  const long = join(scratch(), ...Array(8).fill('x'.repeat(120)));
  mkdirSync(long, { recursive: true });
  const leave = commands('b mark', 'run', 'disc wait');
  for (const [TMPDIR, later] of [
    [long, long],
    [scratch(), scratch()],
  ]) {
    const { stdout } = await ldb(['--batch', ...leave, program, 'flood'], { env: { TMPDIR } });
    const [, pid] = /process (\d+) waits/.exec(stdout);
    const env = { TMPDIR: later };
    if (later !== long)
      assert.match((await ldb(['--batch', '-p', pid], { env })).stderr, /ldb resume \d+ takes it/);
    assert.match((await ldb(['--batch', '-x', `resume ${pid}`], { env })).stdout, /mark\(void\)/);
  }
});

test('a session that could not be resumed says so at the start', async () => {
  const folder = scratch();
  mkdirSync(join(folder, `ldb-${process.getuid()}`), { mode: 0o755 });
  const { stdout } = await ldb(['--batch', '-x', 'starti', program], { env: { TMPDIR: folder } });
  assert.match(stdout, /warning: the nub cannot make its socket .* ldb resume will not/);
});

test('a death by SIGKILL is kept for the next debugger, and told once', async (t) => {
  const pid = await leftWaiting(t, 'flood');
  const tracer = tracerOf(pid);
  process.kill(pid, 'SIGKILL');
  await untilState(pid, 'Z');
  const d = await debug(t, undefined);
  assert.deepEqual(await d.record('exit', `resume ${pid}`), { type: 'exit', signal: 'SIGKILL' });
  await untilState(tracer, 'Z');
  assert.deepEqual(await heldPrograms(), []);
});

test('output that was not kept is counted, and what was begins a line', async (t) => {
  const pid = await leftWaiting(t, 'flood');
  // A debugger that sets it running, and never hears the rest.
  const { connection } = await dial(socketOf(pid));
  connection.request('RESUME', 1, 0, 0, 0, 0).catch(() => {});
  await connection.finish('gone');
  await untilState(pid, 'Z');
  const d = await debug(t, undefined);
  const [, missing] = /wrote (\d+) bytes before these/.exec(await d.text(`resume ${pid}`));
  const whole = spawnSync(program, ['flood'], { encoding: 'utf8' }).stdout;
  const onTerminal = (text) => text.replaceAll('\n', '\r\n');
  assert.match(d.output, /^line \d+\n/);
  assert.equal(onTerminal(whole).slice(Number(missing)), onTerminal(d.output));
});
