// Each method of walking the stack, and stacks that are hard to walk.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { at, compile, lineOf, tool } from '../support/programs.ts';

const WITHOUT_TABLES = ['-R', '.eh_frame', '-R', '.eh_frame_hdr', '-R', '.debug_frame'];

const library = compile('relay.c', 'gcc -O2 -shared -fPIC -s -fno-asynchronous-unwind-tables');
const damage = compile('damage.c', `gcc -g -fno-stack-protector -pthread ${library}`);

test("Copperman's Figure 2.3: the chain alone loses f1, and the other methods find it", async (t) => {
  const d = await debug(
    t,
    compile('chain.c'),
    'record calls',
    `b ${at('chain.c', 'innermost')}`,
    'run',
  );
  await d.do('set unwind fchain');
  assert.deepEqual((await d.functions()).slice(0, 3), ['f3', 'f2', 'main']);
  assert.ok((await d.frames()).slice(1).every(({ guess }) => guess));
  for (const method of ['cfi', 'fsize', 'search', 'dstack']) {
    await d.do(`set unwind ${method}`);
    const frames = (await d.frames()).slice(0, 4);
    assert.deepEqual(
      frames.map((frame) => frame.function),
      ['f3', 'f2', 'f1', 'main'],
      method,
    );
    for (const frame of frames.slice(1))
      assert.deepEqual([frame.method, !!frame.guess], [method, method === 'search']);
  }
});

test('without tables, locals, finish and next work in outer frames', async (t) => {
  const program = compile('portable.c', 'gcc -g -O2 -fomit-frame-pointer');
  tool('objcopy', ...WITHOUT_TABLES, program);
  const d = await debug(t, program, `tbreak ${at('portable.c', 'bottom')}`, 'run', 'f 2');
  assert.equal(await d.value('kept'), '104');
  assert.ok((await d.frames()).slice(1).every(({ method, guess }) => method === 'fsize' && !guess));
  assert.equal((await d.stop('finish')).returned.text, '206');
  assert.equal(await d.value('kept'), '106');
  await d.do('finish', 'n');
  assert.deepEqual(await d.functions(), ['main']);
});

for (const mode of ['null', 'wild', 'alternate', 'vdso', 'library']) {
  test(`a trace reaches main: ${mode}`, async (t) => {
    const d = await debug(t, damage, 'b arrive', `run ${mode}`);
    const { frames, complete } = await d.record('stack', 't');
    assert.deepEqual(
      [complete, ...frames.slice(-2).map((frame) => frame.function)],
      [true, 'middle', 'main'],
    );
    assert.ok(frames.every(({ guess }) => !guess));
    if (mode === 'library') assert.equal(frames.length, 9);
  });
}

test('a damaged or cyclic stack ends with a statement of why', async (t) => {
  const d = await debug(t, damage, 'b arrive');
  for (const mode of ['circle', 'smash']) {
    const { frames, complete, why } = await d.record('stack', 'set unwind cfi', `run ${mode}`, 't');
    assert.ok(!complete && why && frames.length < 6, mode);
    await d.do('set unwind auto');
    const believed = (await d.frames())
      .filter(({ guess }) => !guess)
      .map((frame) => frame.function);
    assert.deepEqual(believed, ['arrive', mode, 'middle', 'main'].slice(0, believed.length));
  }
});

for (const args of ['smash', 'smash in-a-thread']) {
  test(`recorded calls give the true callers after a longjmp and an overflow: ${args}`, async (t) => {
    const d = await debug(t, damage, 'record calls', 'b arrive', `run ${args}`);
    const check = async () => {
      const frames = await d.frames();
      assert.deepEqual(
        frames.slice(0, 3).map((frame) => [frame.function, !!frame.overwritten, !!frame.guess]),
        [
          ['arrive', false, false],
          ['smash', true, false],
          ['middle', false, false],
        ],
      );
      assert.equal(frames[3].function, args === 'smash' ? 'main' : 'start_thread');
    };
    await check();
    await d.do('p callback(1)', 'c', 'p callback(2)', 'unwind');
    await check();
    assert.equal((await d.stop('c')).signal, 'SIGSEGV');
    assert.deepEqual((await d.functions()).slice(0, 2), ['smash', 'middle']);
  });
}

test('record frameless leaves the functions with a frame pointer to the chain', async (t) => {
  const d = await debug(t, compile('chain.c'));
  assert.equal(await d.text('record frameless'), 'recording calls of 1 function');
  await d.do('set unwind dstack fchain', `b ${lineOf('chain.c', 'innermost')}`, 'run');
  const frames = (await d.frames()).slice(1, 4);
  assert.deepEqual(
    frames.map((frame) => `${frame.function} ${frame.method}`),
    ['f2 fchain', 'f1 dstack', 'main fchain'],
  );
});
