// Optimised builds: inlining, tail calls, split functions, pieces and entry values.

import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { compile, lineOf, needs } from '../support/programs.ts';

const line = (marker) => lineOf('optimised.c', marker);
const places = (frames) =>
  frames.map((frame) => `${frame.function}:${frame.line}${frame.inlined ? ' inlined' : ''}`);

for (const how of [
  'gcc -g -O2',
  'gcc -g -O3 -gdwarf-4',
  'gcc -g -O2 -flto',
  'gcc -g -O2 -gsplit-dwarf',
  'clang -g -O2',
]) {
  describe(how, needs('clang'), () => {
    const start = (t, ...more) => debug(t, compile('optimised.c', how), ...more);

    test('an inlined function has frames, and a breakpoint in each copy', async (t) => {
      const d = await start(t, 'b square', 'run');
      assert.deepEqual(places(await d.frames()), [
        `square:${line('square')} inlined`,
        `main:${line('first')}`,
      ]);
      assert.equal(await d.value('side'), '3');
      await d.do('c', 'b note', 'c');
      assert.deepEqual(places(await d.frames()), [
        `note:${line('note')}`,
        `square:${line('square')} inlined`,
        `main:${line('second')}`,
      ]);
      assert.equal(await d.text('up', 'p side'), 'int side = 9');
    });

    test('next passes over it, step enters it, and finish leaves it', async (t) => {
      const d = await start(t, 'start');
      const visited = [];
      while (!(Number(visited.at(-1)?.split(':')[1]) >= line('tail')) && visited.length < 8)
        visited.push(...places([(await d.stop('n')).frame]));
      assert.ok(
        visited.every((place) => place.startsWith('main:')) &&
          visited.includes(`main:${line('second')}`),
        String(visited),
      );
      await d.do('start');
      for (let i = 0; i < 3 && (await d.stop('s')).frame.function !== 'square'; i++);
      assert.deepEqual(await d.functions(), ['square', 'main']);
      assert.equal((await d.stop('finish')).frame.function, 'main');
    });

    test('a tail call keeps its frame', async (t) => {
      const d = await start(t, 'b leaf', 'run');
      const frames = await d.frames();
      assert.deepEqual(places(frames), [
        `leaf:${line('leaf')}`,
        `middle:${line('middle')}`,
        `main:${line('tail')}`,
      ]);
      assert.equal(frames[1].method, 'tailcall');
      assert.equal((await d.stop('finish')).returned.text, '163');
    });

    test('values are read from pieces and from the caller, or said to be gone', async (t) => {
      const d = await start(t, 'b width', `b ${line('forgetful')}`, 'run');
      assert.equal(await d.value('span'), '{low = 1, high = 163}');
      await d.do('c');
      assert.match(await d.value('given'), how === 'gcc -g -O2' ? /^5$/ : /^5$|^<optimized out>$/);
      await d.do('up');
      assert.match(await d.value('first'), /^9$|^<optimized out>$/);
    });

    test('the cold part of a function is still that function', async (t) => {
      const d = await start(t, `b ${line('cold')}`, 'run x');
      assert.deepEqual(await d.functions(), ['checked', 'main']);
      assert.equal(await d.value('n'), '201');
      assert.equal((await d.stop('c')).signal, 'SIGABRT');
      assert.deepEqual((await d.functions()).slice(-2), ['checked', 'main']);
    });
  });
}
