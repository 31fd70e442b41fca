// Which frame is the user's, and what the C library said before it aborted.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { compile, fixture, lineOf, scratch, writeFile } from '../support/programs.ts';

const SOURCE = 'pane_faults.c';
const LONG = 'overflowing';

/** The last line that the program writes when it runs alone. */
const saidAlone = (program, mode) =>
  spawnSync(program, [mode], { encoding: 'utf8', cwd: scratch() }).stderr.trim().split('\n').at(-1);

const placeOf = ({ userFrame }) => [userFrame.function, userFrame.line];

for (const flags of ['-O0', '-O2 -D_FORTIFY_SOURCE=2', '-O2 -D_FORTIFY_SOURCE=2 -static']) {
  test(`an abort names the user's frame and its reason, with ${flags}`, async (t) => {
    const program = compile(SOURCE, `gcc -g -pthread ${flags}`);
    const d = await debug(t, program, { isInteractive: true });
    const cases = [
      ['assert', 'weigh', 'assertion'],
      ['free', 'main', 'again'],
      ...(flags.includes('FORTIFY') ? [[LONG, 'spill', 'overflow']] : []),
    ];
    for (const [mode, name, marker] of cases) {
      const stop = await d.stop(`run ${mode}`);
      assert.equal(stop.frame.index, 0);
      assert.deepEqual(placeOf(stop), [name, lineOf(SOURCE, marker)]);
      assert.equal(stop.said, saidAlone(program, mode));
      assert.equal(d.session.status.focus.index, 0);
    }
    const plain = await d.stop('run recover', 'c');
    assert.equal(plain.userFrame.function, 'main');
    assert.equal(plain.said, undefined, 'the assertion that it survived is not the reason');
  });
}

test("a shared library of the user's counts while its source is at hand", async (t) => {
  const source = writeFile('scales.c', readFileSync(fixture(SOURCE)));
  const library = compile(source, 'gcc -g -shared -fPIC', join(scratch(), 'libscales.so'));
  const main = writeFile('shop.c', 'int weigh(int);\nint main(void) { return weigh(0) + 1; }\n');
  const d = await debug(t, compile([main, library]), { isInteractive: true });
  assert.deepEqual(placeOf(await d.stop('run')), ['weigh', lineOf(SOURCE, 'assertion')]);
  rmSync(source);
  assert.deepEqual(placeOf(await d.stop('run')), ['main', 2]);
  rmSync(main);
  assert.equal((await d.stop('run')).userFrame.function, 'weigh');
});
