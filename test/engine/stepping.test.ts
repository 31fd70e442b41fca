// next, step, stepi, finish and until.

import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { at, compile, lineOf, needs } from '../support/programs.ts';

const line = (marker) => lineOf('steps.c', marker);

for (const how of ['gcc -g', 'clang -g', 'gcc -g -fomit-frame-pointer -static']) {
  describe(how, needs('clang'), () => {
    const stoppedAt = (t, marker, condition = '') =>
      debug(t, compile('steps.c', how), `tbreak ${at('steps.c', marker)} ${condition}`, 'run');

    test('next goes line by line, over calls, a long loop and a longjmp', async (t) => {
      const d = await stoppedAt(t, 'first');
      for (const marker of ['call', 'sort', 'loop', 'make', 'setjmp', 'jump']) {
        assert.equal(await d.line('n'), line(marker), marker);
      }
      assert.equal(await d.value('total'), '449999985000000');
      assert.equal(await d.line('n'), line('setjmp'));
      assert.equal(await d.line('n'), line('back'));
      await d.exits(0, 'n 9');
    });

    test('step enters code with source, and passes over code without', async (t) => {
      const d = await stoppedAt(t, 'call');
      assert.equal(await d.line('s'), line('test'));
      assert.equal(await d.value('n'), '3');
      assert.equal(await d.line('s 2'), line('test'));
      assert.equal(await d.value('n'), '2');
      await d.do(`advance ${line('sort')}`);
      assert.equal(await d.line('s'), line('loop'));
    });

    test('next and finish keep to their own activation', async (t) => {
      const d = await stoppedAt(t, 'descend', 'if n == 2');
      assert.equal(await d.line('n'), line('ascend'));
      await d.expectValues({ n: '2', below: '1' });
      await d.do(`tbreak ${line('bottom')}`, 'run', 'up 2');
      assert.deepEqual((await d.stop('finish')).returned, { ctype: 'int', text: '2' });
      await d.expectValues({ n: '3', $: '3', $$2: '2' });
    });

    test('finish shows a structure, and a trace runs through the C library', async (t) => {
      const d = await stoppedAt(t, 'compare');
      const frames = await d.frames();
      assert.deepEqual([frames.at(-1).function, frames.at(-1).line], ['main', line('sort')]);
      assert.ok(frames.every(({ method }) => ['registers', 'cfi', 'tailcall'].includes(method)));
      await d.do(`f ${frames.length - 1}`);
      assert.equal(await d.value('deep'), '3');
      assert.equal(
        (await d.stop('b make', 'c', 'finish')).returned.text,
        '{first = 3, second = -3}',
      );
    });

    test('a breakpoint comes before the end of a step', async (t) => {
      const d = await stoppedAt(t, 'call');
      const { reason, frame } = await d.stop(`b ${line('bottom')}`, 'n');
      assert.deepEqual([reason, frame.line], ['breakpoint', line('bottom')]);
      assert.equal(await d.line('f 4', 'n'), line('sort'));
    });

    test('stepi enters a call and nexti does not', async (t) => {
      const d = await stoppedAt(t, 'call');
      const visited = async (command) => {
        const names = new Set();
        for (let i = 0; i < 4; i++) names.add((await d.stop(command)).frame.function);
        return [...names];
      };
      assert.deepEqual(await visited('si'), ['main', 'depth']);
      await d.do(`tbreak ${line('call')}`, 'run');
      assert.deepEqual(await visited('ni'), ['main']);
    });
  });
}

for (const how of ['gcc -g', 'gcc -g -O2']) {
  test(`step at a signal enters a handler that has source: ${how}`, async (t) => {
    const at = (marker) => lineOf('stepped-handlers.c', marker);
    const d = await debug(t, compile('stepped-handlers.c', how), 'run');
    for (const [number, onward] of [
      ['10', 'second'],
      ['12', 'third'],
    ]) {
      assert.equal(await d.line('s'), at('handler'));
      assert.equal(await d.value('number'), number);
      assert.equal((await d.functions())[1], '<signal handler called>');
      let { frame } = await d.stop('s');
      if (frame.function === 'on_signal') ({ frame } = await d.stop('s'));
      assert.equal(frame.line, at(onward));
      await d.do('c');
    }
    assert.equal(await d.line('s'), at('fourth'));
    assert.equal((await d.stop('c')).signal, 'SIGTERM');
    assert.equal(await d.line('s'), at('end'));
    assert.equal(await d.line('run', 'n'), at('second'));
    assert.equal(await d.value('caught'), '10');
  });
}
