// The nub that is linked into a program, or preloaded.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { background, LDB, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, FIB, lineOf, needs, scratch, tool, writeFile } from '../support/programs.ts';
import { paused } from '../support/targets.ts';

const program = compile('crashing.c', 'ldb cc gcc');

async function crashed(t, mode, path = program, env = {}) {
  const started = background(t, path, [mode], { env: { ...process.env, ...env } });
  if (mode === 'sleep') await started.seen(/asleep/).then(() => started.child.kill('SIGQUIT'));
  const [, address] = await started.seen(/to debug: ldb --connect (\S+)\n/);
  const d = await debug(t, undefined);
  return { ...started, d, stop: await d.stop(`connect ${address}`) };
}

test('Chapter 2 from its first line, to redone breakpoints in a second instance', async (t) => {
  const fib = compile(FIB, 'ldb cc gcc');
  const start = async (n) => {
    const started = await paused(t, fib, [n], { LDB_NUB_ADDRESS: 'localhost:0' });
    return { ...started, port: started.address.split(':')[1] };
  };
  const first = await start('12');
  const d = await debug(t, undefined);
  assert.match(await d.text(`target ${fib} connect localhost ${first.port}`), /^=> pause <=/);
  await d.do(`b fib.c:${lineOf(FIB, 'fill') + 1}`, `b ${at(FIB, 'newline')}`, 'c', '-');
  await d.expectValues({ argc: '2', 'argv[1]': /"12"$/, 'argv[2]': '(null)' });
  await d.do('take 1 when i == n - 1', 'c');
  assert.equal(await d.value('table[10]'), '89');
  await d.do('c', 'finish', 'p fib(99)');
  assert.equal(d.session.status.prompt, 'ldb fib (stopped) >>');
  await d.do('unwind', 'p fib(5)', 'u *');
  assert.equal(await d.text('c'), 'void fib(5) = (void)');
  await d.exits(0, 'c');
  await first.seen(/144 \n1 1 2 3 5 \n$/);

  const second = await start('4');
  await d.do(`connect localhost ${second.port}`, 'r 1', 'c');
  await d.expectValues({ i: '3', n: '4' });
  await d.do('disc continue');
  assert.deepEqual(await second.closed, [0, null]);
});

test('the invitation works when pasted, whatever the path', async (t) => {
  const folder = join(scratch(), "it's a $folder");
  writeFile(
    'bin/ldb',
    `#!/bin/sh\nexec "${process.execPath}" "${LDB}" --batch -x t -x kill "$@"\n`,
    folder,
  );
  tool('chmod', '+x', join(folder, 'bin/ldb'));
  const env = { ...process.env, TMPDIR: folder, PATH: `${folder}/bin:${process.env.PATH}` };
  const [, line] = await background(t, program, ['abort'], { env }).seen(/to debug: (.*)\n/);
  assert.match(
    spawnSync('sh', ['-c', line], { env, encoding: 'utf8' }).stdout,
    /SIGABRT[\s\S]*<main:/,
  );
});

test('until something happens, it opens nothing and starts nothing', () => {
  assert.equal(tool(program, 'quiet'), tool(compile('crashing.c'), 'quiet'));
  assert.equal(tool(program, 'handled'), 'recovered\n');
});

test('when nobody comes in time, the program dies as it would have', () => {
  for (const [mode, wait, signal] of [
    ['fault', '1', 'SIGSEGV'],
    ['abort', '0', 'SIGABRT'],
  ]) {
    assert.equal(
      spawnSync(program, [mode], { env: { ...process.env, LDB_NUB_WAIT: wait } }).signal,
      signal,
    );
  }
});

for (const [mode, signal] of Object.entries({
  fault: 'SIGSEGV',
  blocked: 'SIGSEGV',
  heap: 'SIGABRT',
  overflow: 'SIGSEGV',
  deep: 'SIGSEGV',
})) {
  test(`it survives what kills the program: ${mode}`, async (t) => {
    const { d, stop, closed } = await crashed(t, mode);
    assert.equal(stop.signal, signal);
    assert.ok((await d.frames('t 20')).some((frame) => /^(main|overflow)$/.test(frame.function)));
    await d.expectValues({ '*(int *)16': /unreadable|cannot read/, turns: '0' });
    assert.match(await d.error('p *(int *)16 = 1'), /cannot write memory/);
    assert.deepEqual(await d.record('exit', 'c'), { type: 'exit', signal });
    assert.deepEqual(await closed, [null, signal]);
  });
}

test('SIGQUIT asks for a debugger, and the program can then go on', async (t) => {
  const { d, stop, child } = await crashed(t, 'sleep');
  assert.equal(stop.signal, 'SIGQUIT');
  assert.equal(await d.value('twice(4)'), '8');
  await d.do('detach');
  child.kill('SIGQUIT');
});

test('it holds the other threads', async (t) => {
  const { d } = await crashed(t, 'threads');
  const turns = await d.value('turns');
  assert.deepEqual(
    await d
      .do('thread 2')
      .then(() => d.functions())
      .then(([top]) => top),
    'spin',
  );
  await d.do('thread 1', 'p twice(1)');
  assert.equal(await d.value('turns'), turns);
});

test("traps in the C library, and the program's own handlers, do not disturb it", async (t) => {
  const { address, seen } = await paused(t, program, ['handled']);
  const d = await debug(
    t,
    undefined,
    `connect ${address}`,
    'b write',
    'b read',
    'b mprotect',
    'b getpid',
  );
  assert.equal(await d.line('c'), lineOf('crashing.c', 'fault'));
  assert.deepEqual((await d.stop('c')).breakpoints, [1]);
  await d.exits(0, 'c');
  await seen(/recovered/);
});

test('a handler set by `signal` in strict ISO C does not displace the nub', async (t) => {
  for (const linking of ['-pie', '-static']) {
    const flags = `-std=c11 -D_POSIX_C_SOURCE=200809L ${linking}`;
    const { address } = await paused(t, compile('crashing.c', `ldb cc gcc ${flags}`), ['handled']);
    const d = await debug(t, undefined, `connect ${address}`);
    assert.equal(await d.line('c'), lineOf('crashing.c', 'fault'));
    await d.exits(0, 'c');
  }
});

test('16 threads passing a breakpoint are all counted', async (t) => {
  const { address } = await paused(t, compile('threads.c', 'ldb cc gcc'), ['16', '1000']);
  const d = await debug(t, undefined, `connect ${address}`, 'b pass', 'ignore 1 99999');
  await d.exits(0, 'c');
  assert.deepEqual(await d.hits(), [16_000]);
});

test('it can be preloaded into a program that was built without it', async (t) => {
  const LD_PRELOAD = (await ldb(['nub', '--preload'])).stdout.trim();
  const { d, stop } = await crashed(t, 'fault', compile('crashing.c'), { LD_PRELOAD });
  assert.equal(stop.frame.line, lineOf('crashing.c', 'fault'));
  assert.equal(await d.value('twice(argc)'), '4');
});

test('ldb cc serves as CC in make, and another build is refused', needs('make'), async (t) => {
  const folder = scratch();
  copyFileSync(FIB, join(folder, 'fib.c'));
  writeFile('Makefile', 'fib: fib.o\n', folder);
  tool('make', '-C', folder, `CC=${process.execPath} ${LDB} cc`);
  const { address } = await paused(t, join(folder, 'fib'));
  assert.match(
    await (await debug(t, program)).error(`connect ${address}`),
    /is not the build that the nub has/,
  );
  const d = await debug(t, undefined, `connect ${address}`, 'b fib', 'c');
  assert.equal(await d.value('n'), '10');
});

for (const how of ['clang', 'musl-gcc', 'musl-gcc -static']) {
  test(`it links with ${how}`, needs('clang', 'musl-tools'), async (t) => {
    const { d, stop } = await crashed(t, 'fault', compile('crashing.c', `ldb cc ${how}`));
    assert.equal(stop.frame.line, lineOf('crashing.c', 'fault'));
    assert.equal(await d.value('twice(4)'), '8');
  });
}

test('under the tracer it keeps out of the way', async (t) => {
  const d = await debug(t, program);
  assert.equal(await d.line('run --pause-- fault'), lineOf('crashing.c', 'fault'));
  assert.deepEqual(await d.record('exit', 'c'), { type: 'exit', signal: 'SIGSEGV' });
});
