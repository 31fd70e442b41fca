// The types beyond C99's, in expressions, calls and registers. extended-types.full.ts has more.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { computesAsCompiled } from '../support/extended-arithmetic.ts';
import { needsFeature } from '../support/extended-types.ts';
import { at, compile, needs, tool, writeFile } from '../support/programs.ts';
import { passesAsCompiled } from '../support/signatures.ts';

for (const family of ['decimals', 'vectors', 'complexIntegers']) {
  test(`60 expressions of ${family}`, (t) => computesAsCompiled(t, family, 'gcc', 60));
}

test('20 signatures with vectors, decimals and the like', needsFeature('avx2'), async (t) => {
  const families = ['half', 'vector', 'wideVector', 'decimal', 'complex'];
  assert.deepEqual(await passesAsCompiled(t, 'gcc -g -O2 -mavx2', families, 20), []);
});

test('decimal floats print with the digits that GDB gives', needs('gdb'), async (t) => {
  const values = [
    '1.50',
    '-0.00',
    '100.',
    '1e3',
    '9999999e90',
    '1.234e-7',
    '0.000001',
    '1e-101',
    '1e97',
  ];
  const arrays = ['32', '64', '128'].map(
    (bits) => `_Decimal${bits} d${bits}[] = {${values.map((each) => `${each}dl`)}};`,
  );
  const program = compile(writeFile('decimal.c', `${arrays.join('\n')} int main(void) {}`));
  const d = await debug(t, program);
  for (const name of ['d32', 'd64', 'd128']) {
    const theirs = tool('gdb', '-nx', '-batch', '-ex', `output ${name}`, program)
      .replace(/E([+-])(\d+)/g, (_, sign, digits) => `e${sign}${digits.padStart(2, '0')}`)
      .replace('Infinity', 'inf');
    assert.equal(await d.value(name), theirs);
  }
});

test(
  'a vector in a register, and a pointer that is in no place',
  needsFeature('avx2'),
  async (t) => {
    const program = compile('vectors.c', 'gcc -g -O2 -mavx2');
    const d = await debug(t, program, 'b scaled', 'run');
    await d.expectValues({
      v: '{1, 2, 3, 4, 5, 6, 7, 8}',
      '$ymm0.v8_int32': '{1, 2, 3, 4, 5, 6, 7, 8}',
      'v[7] = 50': '50',
      '(v > 4)[7]': '-1',
    });
    await d.do('d *', `b ${at('vectors.c', 'pointing')}`, 'p scaled(counting, 3)', 'c');
    await d.expectValues({
      p: '<synthetic pointer>',
      '*p': '{x = 21, y = 42}',
      'p->y': '42',
      'name[1]': "98 'b'",
    });
    await d.exits(0, 'c');
    assert.equal(d.output, '2 100\n');
  },
);
