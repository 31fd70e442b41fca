// An attached process is whole however it is attached to, and whichever of ldb's processes ends.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { breathe } from '../../src/base/pending.ts';
import { background, commands, LDB } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import {
  alteredFiles,
  buildGuest,
  buildHost,
  checkWhole,
  startHost,
  tracerOf,
} from '../support/hosts.ts';
import { untilState } from '../support/processes.ts';
import { lineOf } from '../support/programs.ts';

const { folder, program } = buildHost();
const plugin = buildGuest(`${folder}/plugin.so`, 2);

test("attaching by a thread's id holds its process, with the focus on that thread", async (t) => {
  const host = await startHost(t, program);
  host.tell('thread');
  const id = await host.ask('id');
  const d = await debug(t, undefined);
  assert.equal((await d.stop(`attach ${id}`)).thread, 2);
  assert.ok((await d.functions()).includes('start_thread'));
  host.tell('thread\nvisit');
  assert.equal((await d.stop('b answer', 'c')).thread, 3);
  assert.equal(await d.text('detach'), `detached from process ${host.pid}`);
  assert.equal(await host.reply('visit'), 103);
});

test('attaching after the main thread has left', async (t) => {
  const host = await startHost(t, program);
  host.tell('leave');
  await untilState(host.pid, 'Z');
  const d = await debug(t, undefined, `attach ${host.pid}`, 'b visit');
  host.tell('visit');
  assert.equal(await d.line('c'), lineOf('guest.c', 'visit'));
  await d.do('detach');
  assert.equal(await host.reply('visit'), 103);
});

test('with no breakpoint there is no trap, and new libraries are seen all the same', async (t) => {
  const host = await startHost(t, program);
  const d = await debug(t, undefined, `attach ${host.pid}`);
  const running = d.do('c');
  await host.ask(`open ${plugin}`);
  assert.deepEqual(alteredFiles(host.pid), []);
  while (!d.session.status.isRunningLong) await breathe();
  await d.do('tbreak sway', 'b answer');
  assert.deepEqual(alteredFiles(host.pid), ['host', 'ld', 'plugin']);
  host.tell('call');
  await running;
  await d.do('d *', 'finish', 'n');
  await d.do('threads'); // the nub has then done all that came before
  assert.deepEqual(alteredFiles(host.pid), []);
});

test('an orphan runs through dlopen, unless a breakpoint waits for a library', async (t) => {
  for (const location of ['answer', 'sway']) {
    const host = await startHost(t, program);
    const args = [LDB, '--batch', ...commands(`b ${location}`, 'c'), '-p', String(host.pid)];
    const first = background(t, process.execPath, args);
    await host.ask('id').then(() => first.seen(/break \[1\]/));
    await host.ask('id');
    first.child.kill('SIGKILL');
    await first.closed;
    while (location === 'answer' && alteredFiles(host.pid).includes('ld')) await breathe();
    host.tell(`open ${plugin}`);
    await (location === 'answer' ? host.reply('open') : untilState(host.pid, 't'));
    const second = await debug(t, undefined);
    const resumed = second.do(`resume ${host.pid}`);
    await host.ask('id');
    while (!second.session.status.isRunningLong) await breathe();
    second.session.interrupt();
    await resumed;
    assert.equal((await second.record('breakpoints', 'b')).breakpoints[0].pending, false);
    await second.do('detach');
    await checkWhole(host);
  }
});

test('after SIGKILL to the tracer, ldb takes the traps out and says so', async (t) => {
  const host = await startHost(t, program);
  const d = await debug(t, undefined, `attach ${host.pid}`, 'b answer if n > 9', 'b visit');
  const running = d.attempt('c');
  await host.ask('id');
  process.kill(tracerOf(host.pid), 'SIGKILL');
  const [{ record }] = await running;
  assert.match(record.message, /^the tracer of process \d+ was killed; ldb took 3 traps out of it/);
  assert.equal(await host.ask('visit'), 103);
});

test('SIGTERM to the tracer, or SIGKILL at a breakpoint, leaves the process whole', async (t) => {
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    const host = await startHost(t, program);
    const d = await debug(t, undefined, `attach ${host.pid}`, 'b visit');
    host.tell('visit');
    await d.do('c');
    while (signal === 'SIGKILL' && alteredFiles(host.pid).length > 0) await breathe();
    process.kill(tracerOf(host.pid), signal);
    await d.until(() => d.reports.at(-1).record.type === 'error');
    assert.doesNotMatch(d.reports.at(-1).record.message, /died|may crash|connect/);
    assert.equal(await host.reply('visit'), 103);
  }
});

test('SIGTERM in the middle of attaching, or to ldb serve, lets go too', async (t) => {
  for (const verb of ['--line', 'serve']) {
    const host = await startHost(t, program);
    const ldb = background(t, process.execPath, [LDB, verb, '-p', String(host.pid)]);
    await (verb === 'serve' ? ldb.seen(/to debug/) : untilState(host.pid, 't'));
    ldb.child.kill('SIGTERM');
    await ldb.closed;
    await checkWhole(host);
  }
});
