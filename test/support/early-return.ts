// Making each function of the fixture early-return.c return, and checking what the program saw.

import assert from 'node:assert/strict';

/** In the order of the calls: what is returned, and what the program then prints. */
const RETURNS = [
  ['-3', 'char -3'],
  ['-1', 'short 65535'],
  ['-16', 'unsigned 1'],
  ['-(1LL << 40)', 'long -1099511627776'],
  ['1.25', 'float 2.5'],
  ['21', 'double 42'],
  ['-0.75', 'long double -1.5'],
  ['&other_small.a', 'pointer 2'],
  ['other_pair', 'pair 7 2.5'],
  ['other_floats', 'floats 1.5 -3'],
  ['other_small', 'small 1 2 3'],
  ['other_big', 'big 1 6'],
];

/** `d` comes from `launch`. Each return is from the frame above the innermost. */
export async function checkReturns(d) {
  await d.do('b inside');
  for (const [expression] of RETURNS) {
    const { frame } = await d.stop('c', 'up', `return ${expression}`);
    assert.equal(frame.function, 'main');
  }
  await d.do('c', 'up');
  assert.match(await d.error('return 1'), /cannot return from folded: it is inlined/);
  await d.do('up');
  assert.match(await d.error('return 1'), /returns nothing/);
  await d.exits(0, 'return', 'c');
  const expected = [...RETURNS.map(([, line]) => line), 'kept 11 21 31 41 1.5'];
  const seen = d.output.match(/(?<=^@ )[^\r\n]*/gm);
  if (seen) assert.deepEqual(seen, expected);
  else await d.wrote(expected.map((line) => `@ ${line}\n`).join(''));
}
