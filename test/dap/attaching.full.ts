// An editor attaches to a core, a process, a stub, and a program that has lost its editor.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { background, commands, ldb } from '../support/cli.ts';
import { started } from '../support/dap.ts';
import { compile, lineOf, scratch } from '../support/programs.ts';
import { underGdbserver } from '../support/targets.ts';

const SOURCE = 'editor-orchard.c';
const program = compile(SOURCE, 'gcc -g -pthread -ldl');
const line = (marker) => lineOf(SOURCE, marker);
const launch = (t, args, ...more) => started(t, 'launch', { program, args }, ...more);

test('a crash is an exception, and so is its core', async (t) => {
  const check = async (editor) => {
    const { reason, line: at } = await editor.stop();
    assert.deepEqual([reason, at], ['exception', line('crash')]);
    assert.equal((await editor.ask('exceptionInfo', { threadId: 1 })).exceptionId, 'SIGSEGV');
  };
  const live = await launch(t, ['crash']);
  await check(live);
  const core = join(scratch(), 'core');
  await live.type(`gcore ${core}`);
  await live.finish(128 + 11);

  const editor = await started(t, 'attach', { core, program });
  await check(editor);
  await assert.rejects(editor.ask('continue', { threadId: 1 }), /core file cannot run/);
  assert.equal(await editor.value('apple.height'), '2');
});

test('an attached process runs on afterwards; a stub can be attached to', async (t) => {
  const host = background(t, program, ['idle']);
  await host.seen(/ready/);
  const atIdle = (each) => each.setBreakpoints(SOURCE, 'idle', 'done');
  const editor = await started(t, 'attach', { pid: host.child.pid }, atIdle);
  assert.equal((await editor.stop()).reason, 'pause');
  assert.equal((await editor.event('process')).systemProcessId, host.child.pid);
  await editor.type('is_waiting = 0');
  await editor.ask('disconnect');
  assert.deepEqual([await editor.closed, (await host.closed)[0]], [0, 3]);

  const { address: remote } = await underGdbserver(t, program);
  const stub = await started(t, 'attach', { remote, program, stopOnEntry: false }, atIdle);
  assert.equal((await stub.stop()).line, line('done'));
  await stub.finish(3);
});

test('the program outlives its editor, with its breakpoints and its suspended call', async (t) => {
  const wanted = ['weigh', { line: 'done', logMessage: 'all of {total}' }];
  const first = await launch(t, [], (each) => each.setBreakpoints(SOURCE, ...wanted));
  await first.stop();
  const { systemProcessId: pid } = await first.event('process');
  assert.match(await first.type('weigh(8) + 2'), /stopped/);
  first.child.stdin.end();
  assert.equal(await first.closed, 0);

  const { stdout } = await ldb(['resume', '--batch', ...commands('bt', 'disc wait'), `${pid}`]);
  assert.match(stdout, /called by ldb: weigh\(8\) \+ 2/);

  const second = await started(t, 'attach', { pid });
  assert.equal((await second.stop()).frames[1].name, '<called by ldb: weigh(8) + 2>');
  second.child.kill('SIGKILL');
  await second.closed;

  // The user has removed one breakpoint meanwhile, and the other must not be there twice.
  const onlyLog = (each) => each.setBreakpoints(SOURCE, wanted[1]);
  const third = await started(t, 'attach', { resume: pid }, onlyLog);
  await third.stop();
  await third.ask('continue', { threadId: 1 });
  await third.event('stopped');
  assert.match(third.output('console'), /weigh\(8\) \+ 2 = 82/);
  await third.finish(3);
  assert.deepEqual(third.output('console').match(/all of.*/g), ['all of 276']);
});
