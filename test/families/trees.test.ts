// `set follow-fork-mode both`: a whole tree of processes, which cannot tell that it is kept.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { breathe } from '../../src/base/pending.ts';
import { socketOf } from '../../src/wire/nub/sessions.ts';
import { background, commands, LDB, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { assertNothingLeft, processesOf, recordsOf, sessions } from '../support/families.ts';
import { compile, scratch, tool, writeFile } from '../support/programs.ts';

const BOTH = 'set follow-fork-mode both';
const brood = compile('brood.c');

test('each kind of child stops at a breakpoint, and no process can tell', async (t) => {
  const d = await debug(t, brood, BOTH, 'b leaf');
  for (const [i, kind] of ['fork', 'vfork', 'spawn'].entries()) {
    const stop = await d.stop(i === 0 ? 'run 1' : 'c');
    assert.deepEqual([stop.process, stop.frame.function], [i + 2, 'leaf']);
    assert.match(await d.value('kind'), new RegExp(`"${kind}"`));
  }
  assert.equal((await d.record('exit', 'c')).code, 0);
  assert.equal(d.output, spawnSync(brood, ['1'], { encoding: 'utf8' }).stdout);

  // From a child, `run` starts the first again. Children that the user never saw leave no trace.
  const said = await d.text('d *', 'process 3', 'run 2');
  assert.equal(said, '=> exited with code 0 <=');
  assert.match(d.output, /^6 good, 0 odd signals$/m);

  await d.do('catch exec');
  assert.equal((await d.stop('run 1')).program, brood);

  // What an orphan writes is still shown, before its exit.
  await d.do('d *', 'b leaf', 'run orphan', 'c');
  assert.match(d.output, /orphaned child\n$/);
  assert.equal(recordsOf(d, 'exit').at(-1).code, 5);
});

test('a breakpoint waits for a program that make runs through a shell', async (t) => {
  const makefile = writeFile('Makefile', `all:\n\t@true | true; '${brood}' leaf made || true\n`);
  const d = await debug(t, 'make', BOTH, 'b leaf');
  assert.equal((await d.stop(`run -f ${makefile}`)).frame.function, 'leaf');
  assert.match(await d.value('kind'), /"made"/);
  const pids = (await processesOf(d)).map(({ pid }) => pid);
  await d.session.close();
  await assertNothingLeft(pids);
});

test('a pre-forking server and its client are debugged, resumed and killed together', async (t) => {
  const program = compile('prefork-doubler.c');
  const place = join(scratch(), 's');
  const first = await debug(t, program, BOTH, 'b listening', 'b doubled', `run server ${place}`);
  await first.do('process add', 'process 5');
  const stop = await first.stop(`target ${program}`, 'b answered', `run client ${place}`);
  assert.equal(stop.frame.function, 'doubled');
  const before = await processesOf(first);
  assert.equal(before.length, 5);
  await first.session.close('wait');

  const [session, ...others] = await sessions();
  assert.deepEqual([session.id, session.processes, others], [before[0].pid, 5, []]);
  const d = await debug(t, undefined);
  assert.deepEqual(await d.stop('resume'), stop);
  assert.deepEqual(await processesOf(d), before);
  assert.equal(await d.value('asked'), '21');
  assert.equal((await d.stop('c')).frame.function, 'answered');
  assert.equal(await d.value('answer'), '42');
  await d.session.close('wait');
  await ldb(['kill', String(session.id)]);
  await assertNothingLeft(before.map(({ pid }) => pid));
});

test('a child that is born while there is no debugger waits for the next', async (t) => {
  const fifo = join(scratch(), 'fifo');
  tool('mkfifo', fifo);
  const script = commands(BOTH, 'b leaf', `run later ${fifo}`);
  const first = background(t, process.execPath, [LDB, '--batch', ...script, brood]);
  await first.seen(/waiting/);
  first.child.kill('SIGKILL');
  await first.closed;
  const [{ id }] = await sessions();
  writeFileSync(fifo, 'x');
  const child = () => Number(readFileSync(`/proc/${id}/task/${id}/children`, 'utf8'));
  while (!existsSync(socketOf(child()))) await breathe();
  const d = await debug(t, undefined);
  assert.equal((await d.stop('resume')).frame.function, 'leaf');
  assert.equal((await d.record('exit', 'c')).code, 0);
});

test('a child that no second tracer may take is named, and meets no trap', () => {
  const powerless = process.getuid() === 0 ? ['setpriv', '--bounding-set=-sys_ptrace'] : ['env'];
  const script = commands(BOTH, 'b leaf', 'run undumpable');
  const said = tool(...powerless, process.execPath, LDB, '--batch', ...script, brood);
  assert.match(said, /child \d+ runs on without ldb.*permission denied/);
  assert.match(said, /^fork child$[\s\S]*exited with code 0/m);
});
