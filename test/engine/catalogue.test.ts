// The names of a program too large to read on the spot.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Debugger } from '../support/debugger.ts';
import { compile, tool, writeFile } from '../support/programs.ts';

const filler = writeFile(
  'filler.c',
  Array.from({ length: 8000 }, (_, i) => `typedef struct s${i} { int a; } t${i};`).join('\n'),
);
tool('gcc', '-g', '-fno-eliminate-unused-debug-types', '-c', '-o', `${filler}.o`, filler);
const program = compile([
  writeFile('first.c', 'int main(void) { return 0; }\n'),
  ...Array(120).fill(`${filler}.o`),
  writeFile('last.c', 'typedef long remote_count;\nremote_count n;\nstruct undefined *u;\n'),
]);

async function open(t, isInteractive) {
  const d = new Debugger({ isInteractive });
  t.after(() => d.session.close());
  await d.do(`target ${program}`);
  return d;
}

const whenIdle = ({ session }) =>
  new Promise((resolve) => session.observe(() => session.status.indexing || resolve()));

const completed = async ({ session }) => (await session.complete('ptype remote_')).words;

test('a worker lists them, can be cancelled, and leaves them for the next debugger', async (t) => {
  const cancelled = await open(t, true);
  await completed(cancelled);
  assert.match(cancelled.session.status.indexing, /^reading the names in first: \d+%$/);
  cancelled.session.interrupt();
  await whenIdle(cancelled);

  const d = await open(t, true);
  assert.deepEqual(await completed(d), []);
  await whenIdle(d);
  assert.deepEqual(await completed(d), ['remote_count']);
  const next = await open(t, false);
  assert.match(await next.error('ptype remote_cuont'), /did you mean remote_count\?/);
});

test('a tag that is only declared, in a distant unit, is found without them', async (t) => {
  const d = await open(t, false);
  assert.match(await d.text('whatis (struct undefined *)0'), /struct undefined \*/);
});
