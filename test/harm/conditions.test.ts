// A call that a condition makes is not abandoned in the middle of the program's own work.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isNative } from '../../src/arch/all/machines.ts';
import { debug } from '../support/debugger.ts';
import { compile } from '../support/programs.ts';
import { build, launch, needsMachine, TARGETS } from '../support/targets.ts';

const SOURCE = 'condition-handler.c';

for (const target of TARGETS.filter(({ machine }) => isNative(machine))) {
  const name = `a breakpoint in a handler loses no signal to a condition's call: ${target.wire}`;
  test(name, needsMachine(target.machine), async (t) => {
    const d = await launch(t, target, build(target, SOURCE, '-O0'));
    await d.do('handle SIGUSR1 nostop noprint pass', 'b in_handler', 'b visit if raises()');
    const { failure = '', frame } = await d.stop('c');
    // Where the signal can be made to wait for the call, its breakpoint stops as usual.
    assert.match(`${frame.function} ${failure}`, /^in_handler $|^visit .*break \[1\].* went on/);
    await d.exits(0, 'c');
  });
}

test("Ctrl-C lets a condition's call end, and then stops the program", async (t) => {
  const d = await debug(t, compile(SOURCE), 'b visit if waits()');
  const stop = d.stop('run');
  await d.untilOutput('locked');
  d.session.interrupt();
  d.session.typeToProgram(Buffer.from('\n'));
  const { reason, frame, failure } = await stop;
  assert.deepEqual([reason, frame.function, failure], ['interrupt', 'visit', undefined]);
  await d.exits(0, 'c');
});

test("Ctrl-C unwinds a condition's call that does not end", async (t) => {
  const d = await debug(t, compile(SOURCE), 'b visit if spins()');
  const stop = d.stop('run');
  await d.untilOutput('spinning');
  d.session.interrupt();
  assert.match((await stop).failure, /interrupt.*unwound/);
});
