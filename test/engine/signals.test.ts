// Faults, routine signals, handlers, and system calls that are interrupted.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { untilState } from '../support/processes.ts';
import { at, compile, lineOf, needs } from '../support/programs.ts';

const program = compile('signals.c');
const line = (marker) => lineOf('signals.c', marker);

test('a fault stops with its address and cause, and then kills', async (t) => {
  const d = await debug(t, program);
  const { reason, signal, cause, address, frame } = await d.stop('run segv');
  assert.deepEqual(
    [reason, signal, cause, frame.line],
    ['signal', 'SIGSEGV', 'access not permitted', line('segv')],
  );
  assert.match(await d.text(`x/s ${address}`), /"constant"/);
  assert.deepEqual(await d.record('exit', 'c'), { type: 'exit', signal: 'SIGSEGV' });
  assert.equal((await d.stop('run divide')).cause, 'integer division by zero');
  await d.do('run overflow');
  const [outermost] = await d.frames('t -1');
  assert.ok(outermost.function === 'main' && outermost.index > 100_000);
});

test('routine signals pass, and handle and signal change what happens', async (t) => {
  const d = await debug(t, program);
  await d.exits(1, 'run routine');
  assert.equal((await d.stop('run usr1')).signal, 'SIGUSR1');
  await d.exits(1, 'c');
  await d.exits(0, 'run', 'signal 0');
  await d.exits(0, 'handle SIGUSR1 nostop nopass', 'run');
  assert.equal((await d.stop('handle SIGALRM stop', 'run routine')).signal, 'SIGALRM');
  await d.exits(1, `tbreak signals.c:${line('raise')}`, 'run nothing', 'signal SIGALRM');
});

for (const how of ['gcc -g', 'gcc -g -static', 'musl-gcc -g', 'musl-gcc -g -static']) {
  test(`a trace runs through a signal's frame, built by ${how}`, needs('musl-tools'), async (t) => {
    const d = await debug(
      t,
      compile('signals.c', how),
      'handle SIGUSR1 noprint',
      'b handler',
      'run usr1',
    );
    const frames = await d.frames();
    assert.deepEqual(
      frames.slice(0, 2).map((frame) => frame.function),
      ['handler', '<signal handler called>'],
    );
    assert.deepEqual([frames.at(-1).function, frames.at(-1).line], ['main', line('raise')]);
    assert.equal(await d.line('n'), line('raise') + 1);
  });
}

test('steps and hit counts survive a quick timer', async (t) => {
  const d = await debug(t, program, `tbreak ${at('signals.c', 'body')}`, 'run timer');
  for (let i = 1; i <= 30; i++) {
    assert.deepEqual([await d.line('n'), await d.line('n')], [line('loop'), line('body')]);
    assert.equal(await d.value('i'), String(i));
  }
  await d.exits(0, 'b same', 'ignore 2 5000', 'c');
  assert.deepEqual(await d.hits(), [970]);
});

test('typing whose echo comes at once leaves the replies in step', async (t) => {
  const d = await debug(t, program, 'start');
  for (let i = 0; i < 300; i++) await d.process.wire.input(Buffer.from('x'));
  await d.untilOutput('x'.repeat(300));
  assert.deepEqual([d.output.length, await d.value('argc')], [300, '1']);
});

test('a system call restarts after a stop and a call', async (t) => {
  const d = await debug(t, program);
  let running = d.do('run read');
  for (const word of ['polling', 'reading']) {
    await d.untilOutput(word);
    await untilState(d.process.pid, 'S');
    d.session.interrupt();
    await running;
    assert.equal(await d.value('same(3)'), '3');
    await d.do('b same', 'p same(4)', 'unwind', 'd *');
    running = d.do('c');
    d.session.typeToProgram('abc\n');
  }
  await running;
  assert.match(d.output, /polled 1\n[\s\S]*read 4\n/);
});
