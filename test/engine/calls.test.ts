// Calls made by the debugger: suspended, nested, completed and unwound.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { LdbError } from '../../src/base/errors.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, lineOf, tool } from '../support/programs.ts';

const program = compile('calls.c');
const inLoop = (t, ...more) =>
  debug(t, program, `tbreak ${at('calls.c', 'add')}`, 'run', 'S', ...more);

async function finishesUndisturbed(d) {
  await d.exits(0, 'd *', 'c');
  assert.equal(d.output, tool(program));
}

test('calls nest to any depth, and each completes its own expression', async (t) => {
  const d = await inLoop(t, 'b twice');
  for (let depth = 1; depth <= 20; depth++) {
    assert.equal((await d.stop(`p 1 + twice(${depth})`)).depth, depth);
  }
  assert.equal(d.session.status.prompt, `ldb calls (stopped) ${'>'.repeat(21)}`);
  const frames = await d.frames();
  assert.equal(frames.length, 41);
  assert.deepEqual(
    [frames[1].call, frames[39].call, frames[40].function],
    ['1 + twice(20)', '1 + twice(1)', 'main'],
  );
  assert.equal(await d.text('f 40', 'p i'), 'int i = 0');
  for (let depth = 20; depth >= 1; depth--) {
    assert.equal(await d.text('c'), `int 1 + twice(${depth}) = ${1 + 2 * depth}`);
  }
  await finishesUndisturbed(d);
});

test('unwind restores every register exactly', async (t) => {
  const d = await inLoop(t, 'S 3', 'b twice');
  const before = await d.text('registers all');
  await d.do('p spoil(2.5)');
  assert.notEqual(await d.text('registers all'), before);
  const { reason, depth } = await d.stop('unwind');
  assert.deepEqual([reason, depth], ['unwound', 0]);
  assert.equal(await d.text('registers all'), before);
  assert.match(await d.error('unwind'), /no suspended call/);
  await finishesUndisturbed(d);
});

test('a call that faults is suspended, and can be mended or unwound', async (t) => {
  const d = await inLoop(t);
  const { signal, depth, frame, address } = await d.stop('p fetch(0)');
  assert.deepEqual([signal, depth, frame.function, address], ['SIGSEGV', 1, 'fetch', '0x0']);
  assert.equal(await d.value('twice(4)'), '8');
  await d.do('unwind', 'p fetch(0)', 'p $rax = (long)&calls', 'p calls = 7');
  assert.equal(await d.text('signal 0'), 'int fetch(0) = 7');
  assert.equal((await d.stop('p ((int (*)(void))8)()')).signal, 'SIGSEGV');
  assert.deepEqual(await d.functions(), [null, '<called by ldb>', 'main']);
  await d.do('unwind');
  await finishesUndisturbed(d);
});

test('stepping or finishing out of a suspended call completes it', async (t) => {
  const d = await inLoop(t, 'b twice', 'p twice(3)');
  assert.equal(await d.text('finish'), 'int twice(3) = 6');
  await d.do('p twice(4)');
  assert.equal(await d.text('n'), 'int twice(4) = 8');
  assert.equal(d.session.status.prompt, 'ldb calls (stopped) >');
  await finishesUndisturbed(d);
});

test('an expression with two calls is suspended in each', async (t) => {
  const d = await inLoop(t, 'b twice');
  assert.equal((await d.stop('p twice(operation(5))')).depth, 1);
  assert.equal((await d.stop('c')).depth, 1);
  assert.equal(await d.value('n'), '10');
  assert.equal(await d.text('c'), 'int twice(operation(5)) = 20');
});

test('a condition may call; one whose call stops is unwound, and its breakpoint taken', async (t) => {
  const d = await debug(t, program, `b ${at('calls.c', 'add')} if twice(i) == 6`, 'run');
  assert.equal(await d.value('i'), '3');
  for (const [setUp, why] of [
    ['b twice', /break \[2\]/],
    ['take 1 when fetch(0)', /SIGSEGV/],
  ]) {
    const stop = await d.stop(setUp, 'c');
    assert.deepEqual([stop.depth, stop.frame.function, stop.breakpoints], [0, 'main', [1]]);
    assert.match(stop.failure, why);
    assert.match(stop.failure, /unwound/);
  }
  await finishesUndisturbed(d);
});

test('a longjmp out of a suspended call closes its prompt', async (t) => {
  const d = await inLoop(t, 'b twice', 'p leap()');
  assert.match(await d.text('c'), /longjmp left the call leap\(\)/);
  assert.equal(d.session.status.prompt, 'ldb calls (stopped) >');
  assert.equal(await d.line('n'), lineOf('calls.c', 'escaped'));
  await d.exits(3, 'c');
});

test('a call may end the program, or be outlived by a new run', async (t) => {
  const d = await inLoop(t, 'b twice', 'p twice(1)');
  await d.exits(5, 'call exit(5)');
  assert.equal(d.session.status.prompt, 'ldb calls (disconnected) >');
  await d.do('b main', 'run', 'p twice(1)');
  assert.equal((await d.stop('run')).depth, 0);
});

test('library functions can be called, indirect and variadic ones too', async (t) => {
  const d = await inLoop(t);
  await d.expectValues({
    'strlen("hello")': '5',
    'strcmp("a", "b") < 0': '1',
    'atof("2.5") * 2': '5',
    'strchr("a=b", \'=\')': /^\(0x\w+\) "=b"$/,
    'printf("%s %d %.1f %Lg\\n", "x", 3, 2.5f, 1.5L)': '12',
  });
  assert.equal(d.output, 'x 3 2.5 1.5\n');
});

test('a call that cannot be set running leaves its thread as it was', async (t) => {
  const d = await inLoop(t);
  const before = await d.text('registers');
  const { mock } = t.mock.method(d.process.watched, 'replace');
  mock.mockImplementationOnce(() => Promise.reject(new LdbError('no watch to spare')));
  assert.match(await d.error('p twice(1)'), /no watch to spare/);
  assert.equal(await d.text('registers'), before);
  await finishesUndisturbed(d);
});
