// Taking things back: a deleted breakpoint, and a call that is inside a library.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { compile, writeFile } from '../support/programs.ts';

const source = writeFile(
  'sorting.c',
  `#include <stdlib.h>
int seen, cells[] = {3, 1, 2};
int order(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
void sort(void) { qsort(cells, 3, sizeof *cells, order); }
void visit(int n) { seen = n; }
int main(void) {
  for (int i = 1; i < 9; i++) visit(i);
  return 0;
}
`,
);

test('undelete brings back breakpoints with their numbers, conditions and states', async (t) => {
  const d = await debug(t, compile(source), 'b visit if n == 3', 'b order', 'u 2', 'start');
  await d.do('watch seen if seen == 6');
  const before = await d.record('breakpoints', 'b');
  await d.do('d 4', 'd 1 2');
  await d.do('undelete');
  assert.deepEqual(
    (await d.record('breakpoints', 'b')).breakpoints,
    before.breakpoints.slice(0, 2),
  );
  assert.deepEqual((await d.stop('c')).breakpoints, [1]);
  assert.equal(await d.value('n'), '3');
  const { old, new: now } = await d.stop('undelete 4', 'c');
  assert.deepEqual([old, now], ['5', '6']);
  assert.match(await d.error('undelete'), /no breakpoint is deleted/);
  assert.match(await d.error('undelete 1'), /1 has not been deleted/);
  await d.do('watch n if n > 9', 'd 5');
  assert.match(await d.error('undelete'), /again with watch: .*when n > 9/);
});

for (const how of ['gcc -g', 'gcc -g -static']) {
  test(`unwind warns only of a call that is inside a library, by ${how}`, async (t) => {
    const d = await debug(t, compile(source, how), 'start', 'b order', 'b visit');
    assert.doesNotMatch(await d.text('p visit(1)', 'unwind'), /warning/);
    await d.do('p sort()', 'p visit(1)');
    assert.doesNotMatch(await d.text('unwind'), /warning/);
    assert.match(await d.text('unwind'), /warning: .* inside \w*qsort\w* of .*may hold a lock/);
  });
}
