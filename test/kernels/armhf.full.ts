// The tracer on Debian's armhf kernel.

import assert from 'node:assert/strict';
import { lineOf } from '../support/programs.ts';
import { kernelSuite } from './suite.ts';

const add = kernelSuite('armhf');

add('a watch is refused, and the program goes on', async (start) => {
  const d = await start('catching.c', 'children');
  await d.do('tbreak main', 'c');
  assert.match(await d.error('watch child'), /neither watch nor single-step/);
  await d.exits(0, 'c');
});

add('a Thumb handler can be stepped from its first instruction', async (start) => {
  const d = await start('handler-entry.c');
  assert.equal((await d.stop('handle SIGUSR1 stop', 'c')).signal, 'SIGUSR1');
  await d.do('si');
  assert.equal((await d.functions())[0], 'on_signal');
  assert.equal(await d.value('(unsigned long)$pc % 2'), '0');
  assert.equal(await d.line('n'), lineOf('handler-entry.c', 'first'));
  await d.exits(0, 'c');
});
