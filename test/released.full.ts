// What the released ldb has stored, left waiting or linked into programs still works. The release
// is built from git history, and writes each of these itself.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { packageFile } from '../src/base/paths.ts';
import { History } from '../src/tui/prompt/history.ts';
import { background, commands } from './support/cli.ts';
import { debug } from './support/debugger.ts';
import { at, compile, fixture, scratch, tool, writeFile } from './support/programs.ts';
import { paused } from './support/targets.ts';

/** Saved breakpoints, history, symbol tables, the note and the nub protocol, each at version 1. */
const RELEASE = '4ef8f26';

const folder = scratch();
const archive = execFileSync('git', ['archive', RELEASE], {
  cwd: packageFile(),
  maxBuffer: 1 << 28,
});
execFileSync('tar', ['x'], { cwd: folder, input: archive });
symlinkSync(packageFile('node_modules'), join(folder, 'node_modules'));
execFileSync(process.execPath, ['--import', 'tsx', 'scripts/build.ts'], { cwd: folder });
const RELEASED = join(folder, 'dist/ldb.cjs');
const released = (...args) => tool(process.execPath, RELEASED, ...args);

const program = compile('survivor.c');
const LOOP = at('survivor.c', 'loop');

const listed = async (d) =>
  (await d.record('breakpoints', 'b')).breakpoints.map(({ kind, location, condition, enabled }) =>
    [kind, location, condition, enabled].join(' '),
  );

test('its saved breakpoints and displays come back', async (t) => {
  const { Session } = await import(join(folder, 'src/engine/session.ts'));
  const old = new Session({ isInteractive: true });
  const lines = [`target ${program}`, `b ${LOOP} if i == 5`, 'trace probe n', 'watch calls', 'u 3'];
  for (const line of [...lines, 'display calls']) assert.ok(await old.execute(line), line);
  await old.close();

  const d = await debug(t, program, { isInteractive: true });
  assert.deepEqual(await listed(d), [
    `break ${LOOP} i == 5 true`,
    'trace probe  true',
    'watch calls  false',
  ]);
  assert.match(await d.text('run'), /break \[1\][\s\S]*1: int calls = /);
  assert.equal(await d.value('i'), '5');
});

test('its history does', async () => {
  const { History: ReleasedHistory } = await import(join(folder, 'src/tui/prompt/history.ts'));
  const old = new ReleasedHistory();
  for (const line of ['b main', 'p "é"']) old.add(line);
  assert.deepEqual(new History().lines, ['b main', 'p "é"']);
});

for (const flags of ['-O0', '-O2']) {
  test(`a symbol table that it exported gives what the program's own does, at ${flags}`, async (t) => {
    const built = compile('survivor.c', `gcc -g ${flags}`);
    const symtab = writeFile('table.ps', released('symtab', built));
    const stripped = join(scratch(), 'survivor');
    tool('objcopy', '--strip-debug', built, stripped);
    const seen = async (d) => {
      const { frame } = await d.stop(`b ${LOOP}`, 'run', 'c');
      return [frame.function, frame.line, await d.value('calls'), await d.text('ptype probe')];
    };
    assert.deepEqual(
      await seen(await debug(t, stripped, { symtab })),
      await seen(await debug(t, built)),
    );
  });
}

/** Has the release stop within two calls, and kills it. */
async function leaveSuspended(t, first, args) {
  const lines = [`b ${LOOP} if i % 4 == 3`, first, 'c', 'display calls', 'b probe'];
  const calls = ['p 100 + probe(1)', 'p probe(2) * 2', 'p 6 * 7'];
  const old = background(t, process.execPath, [RELEASED, ...commands(...lines, ...calls), ...args]);
  await old.seen(/= 42/);
  old.child.kill('SIGKILL');
  await old.closed;
}

async function finishSuspended(d) {
  assert.equal(d.session.status.prompt, 'ldb survivor (stopped) >>>');
  assert.deepEqual(await d.hits(), [2, 2]);
  assert.equal((await d.stop('unwind')).depth, 1);
  assert.equal(await d.text('c'), 'int 100 + probe(1) = 139');
  await d.do('c');
  assert.deepEqual([await d.value('i'), await d.value('"text"[1]')], ['11', "101 'e'"]);
  await d.do('n', 's');
  await d.exits(0, 'd *', 'c');
}

test('a program that its tracer holds is resumed, with its note', async (t) => {
  await leaveSuspended(t, 'run', [program]);
  const d = await debug(t, undefined, 'resume');
  await finishSuspended(d);
  assert.equal(d.output, tool(program));
});

test('so is one that has its nub linked in', async (t) => {
  const linked = join(scratch(), 'survivor');
  released('cc', '-w', '-o', linked, fixture('survivor.c'));
  const { address, closed, written } = await paused(t, linked);
  await leaveSuspended(t, 'c', ['--connect', address]);
  await finishSuspended(await debug(t, undefined, `connect ${address}`));
  assert.deepEqual(await closed, [0, null]);
  assert.equal(written().replace(/to debug.*\n/, ''), tool(program));
});
