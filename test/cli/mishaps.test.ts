// What goes wrong around ldb, and input that is past its limits.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { openSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { savedFile } from '../../src/engine/persistence/saved.ts';
import { ElfFile } from '../../src/symbols/elf/file.ts';
import { background, commands, LDB, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { untilState } from '../support/processes.ts';
import { compile, FIB, writeFile } from '../support/programs.ts';

const fib = compile(FIB);
const noSessions = async () => assert.equal((await ldb(['sessions'])).stdout, 'no sessions\n');

test('the program, or its nub, killed from outside', async (t) => {
  for (const [victim, message] of [
    ['program', /killed by SIGKILL/],
    ['nub', /connection to the nub was lost, and the program with it/],
  ]) {
    const d = await debug(t, fib, 'start');
    const { pid } = d.process;
    const nub = /PPid:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1];
    process.kill(victim === 'nub' ? Number(nub) : pid, 'SIGKILL');
    await d.until(() => message.test(d.reports.at(-1).text(200)));
    await untilState(pid, 'Z');
    await d.exits(0, 'run');
  }
  await noSessions();
});

test('a full disk or a closed pipe gets a plain message, and leaves no orphan', async (t) => {
  const args = [LDB, '--batch', ...commands('start', 'x/99999x $sp', 'n', 'n'), fib];
  const full = spawnSync(process.execPath, args, {
    stdio: ['ignore', openSync('/dev/full', 'w'), 'pipe'],
    encoding: 'utf8',
  });
  assert.deepEqual(
    [full.status, full.stderr.split('\n')[0]],
    [1, 'ldb: cannot write its output: no space left on the device'],
  );
  const piped = background(t, process.execPath, args);
  piped.child.stdout.destroy();
  assert.deepEqual(await piped.closed, [141, null]);
  await noSessions();
});

test('it works without a home folder', async () => {
  const env = {
    HOME: '/dev/null/missing',
    XDG_CACHE_HOME: '',
    XDG_CONFIG_HOME: '',
    XDG_STATE_HOME: '',
  };
  assert.match((await ldb(['--batch', '-x', 'run', fib], { env })).stdout, /34 55/);
});

test('an error inside ldb leaves the program, and says how to resume', async (t) => {
  const fault = writeFile(
    'fault.cjs',
    "process.on('SIGUSR2', () => { throw new Error('planted'); });",
  );
  const broken = background(t, process.execPath, [
    '-r',
    fault,
    LDB,
    ...commands('b fib', 'run'),
    fib,
  ]);
  await broken.seen(/\(stopped\) >/);
  broken.child.kill('SIGUSR2');
  await broken.seen(/ldb: internal error: planted; .*ldb resume/);
  await broken.closed;
  assert.match((await ldb(['--batch', '-x', 'c', 'resume'])).stdout, /n = 10\)\n.*34 55/);
});

test('two debuggers keep both their breakpoints, and a damaged or newer file is not lost', async (t) => {
  const open = () => debug(t, fib, { isInteractive: true });
  const listed = async () =>
    (await (await open()).record('breakpoints', 'b')).breakpoints
      .map(({ location }) => location)
      .sort();
  const [first, second] = [await open(), await open()];
  await first.do('b fib if n > 2');
  await second.do('b main');
  assert.deepEqual(await listed(), ['fib', 'main']);

  const path = savedFile(fib);
  const text = readFileSync(path, 'utf8');
  writeFileSync(path, text.slice(0, 99));
  assert.match(
    (await open()).reports[0].record.text,
    /saved breakpoints are damaged; their file is now/,
  );
  assert.equal(
    readFileSync(
      `${dirname(path)}/${readdirSync(dirname(path)).find((name) => /damaged/.test(name))}`,
      'utf8',
    ),
    text.slice(0, 99),
  );
  writeFileSync(path, text.replace(/"version": \d+/, '"version": 99'));
  const older = await open();
  await older.do('b 12');
  assert.match(older.reports[0].record.text, /a newer ldb wrote it/);
  assert.match(readFileSync(path, 'utf8'), /"version": 99/);
});

/** Under a cap on memory and on processor time. */
function capped(...args) {
  const node = [process.execPath, '--max-old-space-size=300', LDB, '--batch'];
  const { stdout, stderr, status } = spawnSync('prlimit', ['--cpu=60', ...node, ...args], {
    encoding: 'utf8',
    maxBuffer: 1 << 26,
  });
  assert.ok(status === 0 || status === 1, stderr.slice(0, 300));
  assert.doesNotMatch(stderr, /internal error/);
  return stdout + stderr;
}

const nested = (depth) => `p ${'('.repeat(depth)}7${')'.repeat(depth)}`;

test('limits: nesting, the size of a value, and steps of PostScript', () => {
  assert.match(capped(...commands(nested(200)), fib), /= 7/);
  assert.match(capped(...commands(nested(501)), fib), /nested more than 500 deep/);
  assert.match(
    capped(
      ...commands(
        'start',
        'p *(char (*)[16777217])$sp = *(char (*)[16777217])$sp',
        'p *(char (*)[1000000000])$sp',
      ),
      fib,
    ),
    /"\.\.\.\n.*16777217 bytes is too large/,
  );
  assert.match(
    capped(...commands('i 0 1 1 1000000 { add } for =', 'i { } loop'), fib),
    /^500000500000\n.*step/s,
  );
  assert.match(
    capped(...commands('i /f { f 1 } def f', 'i { 1 } loop', 'i 16777217 array'), fib),
    /^(.*(overflow|limitcheck).*\n){3}$/,
  );
});

test('limits: a section that claims to be huge once decompressed', () => {
  const program = compile(FIB, 'gcc -g -gz');
  const elf = ElfFile.open(program);
  const bytes = readFileSync(program);
  bytes.writeBigUInt64LE(2n ** 31n + 1n, elf.section('.debug_info').offset + 8);
  elf.close();
  assert.match(
    capped('-x', 'list main', writeFile('huge', bytes)),
    /debug information is unusable/,
  );
});

test('limits: frames', () => {
  const node = [
    process.execPath,
    '--max-old-space-size=1500',
    LDB,
    '--batch',
    ...commands('run overflow', 't -1'),
    compile('signals.c', 'gcc -g -O1 -fno-optimize-sibling-calls'),
  ];
  const { stdout } = spawnSync('prlimit', ['--cpu=120', '--stack=33000000', ...node], {
    encoding: 'utf8',
  });
  assert.match(stdout, /incomplete: it has more than 2000000 frames/);
});

test('limits: a frame from a nub that is too long', async () => {
  const { stderr, status } = await ldb([
    '--batch',
    '--connect',
    "|printf '\\001\\000\\100\\000'; cat >/dev/null",
  ]);
  assert.deepEqual([status, /a frame of 4194305 bytes/.test(stderr)], [2, true]);
});
