// The tracer on Debian's armhf kernel.

import assert from 'node:assert/strict';
import { kernelSuite } from './suite.ts';

const add = kernelSuite('armhf');

add('a watch is refused, and the program goes on', async (start) => {
  const d = await start('catching.c', 'children');
  await d.do('tbreak main', 'c');
  assert.match(await d.error('watch child'), /neither watch nor single-step/);
  await d.exits(0, 'c');
});
