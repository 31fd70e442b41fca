// ldb's printf writes just what the C library's does, for the same formats and values.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { compile, tool, writeFile } from '../support/programs.ts';
import { seeded } from '../support/random.ts';

/** 999999.5 is left out: for it the C library drops the zeros that C requires of `%#g`. */
const REALS = `0.0 -0.0 0.5 1.5 2.5 -1.0 0.1 9.9999999 999999.25 0.0001 0.00009999999 123456789.0
  1e15 1e23 1e-300 4.9e-324 2.2250738585072014e-308 1.7976931348623157e308 0x1.f8p0 0x1.08p3
  0xf.f8p0 1.0/0.0 -1.0/0.0 __builtin_nan("") -__builtin_nan("")`.split(/\s+/);

const INTEGERS = '0 1 -1 65 255 -128 40000 2147483648 -9223372036854775807-1 0x123456789abcdef';

/** By C type: its values, and the conversions that take it. */
const KINDS = {
  int: [INTEGERS.split(' '), 'd i u o x X hhd hhu hd hx'],
  long: [INTEGERS.split(' '), 'ld lu lx lo zu td jd lld llX'],
  char: [["'a'", "'~'"], 'c d'],
  float: [['0.1', '3e38', '1e-45'], 'f e g a'],
  double: [REALS, 'f F e E g G a A lf'],
  'long double': [[...REALS, '0.1L', '1e4000L', '1e-4940L'], 'Lf Le Lg La LA'],
  'char *': [['""', '"text"', '"a longer text"', '0'], 's'],
  'int *': [['L"wide"', 'L""'], 'ls'],
  'void *': [['0', '(void *)0x10', '(void *)-1'], 'p'],
};

const { pick, chance, times } = seeded(1);
const kinds = Object.entries(KINDS);

const RANDOM = times(2500, () => {
  const index = pick([0, 1, 2, 3, 4, 4, 4, 5, 5, 6, 7, 8]);
  const [, [values, conversions]] = kinds[index];
  const flags = [...'-+ #0'].filter(() => chance(20)).join('');
  const width = pick(['', '', '1', '8', '25', '*']);
  const precision = pick(['', '', '', '.', '.0', '.1', '.3', '.6', '.17', '.40', '.*']);
  const stars = [width, precision].filter((size) => size.endsWith('*'));
  const list = [...stars.map(() => pick([-9, 0, 2, 12])), `v${index}[${pick([...values.keys()])}]`];
  return `"[%${flags}${width}${precision}${pick(conversions.split(' '))}]\\n", ${list}`;
});

const WRITTEN = String.raw`"100%% \"plain\"\t\101\x42\\\n"
"%s|%5s|%-6s|%.2s|\n", name, "lit", "né", name
"%d %s\n", (1, 2), &name[1]
"%d %u %d %d\n", bits.small, bits.wide, bits.flag, colour
"%c%c%c\n", name[0], 0xc3, 0xa9`.split('\n');

const CASES = [...RANDOM, ...WRITTEN];

const program = compile(
  writeFile(
    'formats.c',
    `#include <stdio.h>
    ${kinds.map(([type, [values]], i) => `${type} v${i}[] = {${values}};`).join('\n')}
    char name[8] = "abc";
    struct { int small : 3; unsigned wide : 20; _Bool flag; } bits = {-2, 99999, 1};
    enum { RED, GREEN } colour = GREEN;
    int twice(int n) { return 2 * n; }
    int main(void) { ${CASES.map((each) => `printf(${each});`).join('\n')} }`,
  ),
);

test('printf', async (t) => {
  const d = await debug(t, program, 'start');

  await t.test('agrees with the C library', async () => {
    const expected = tool(program).split('\n');
    const script = writeFile('script', CASES.map((each) => `printf ${each}`).join('\n'));
    const actual = (await d.text(`source ${script}`)).split('\n');
    const differences = CASES.map((each, i) => [each, actual[i], expected[i]]).filter(
      ([, ours, theirs]) => ours !== theirs,
    );
    assert.deepEqual(differences, []);
  });

  await t.test('converts a value to what its conversion takes, and may call', async () => {
    const line = String.raw`printf "%d %.1f %ld %d %s\n", 2.7, 3, -1, twice(4), "\xff"`;
    assert.equal(await d.text(line), String.raw`2 3.0 -1 8 \377`);
  });

  await t.test('writes nothing if anything is wrong', async () => {
    for (const [line, why] of [
      ['"a %d %d", 1', /takes 2 values, but is given 1/],
      ['"a", 1', /takes 0 values/],
      ['"a %n", &colour', /%n is not a conversion/],
      ['"a %"', /% is not a conversion/],
      ['"a %d" 1', /a format in double quotes/],
      ['"a %d", bits', /cannot format bits/],
      ['"a %s", 1', /cannot read memory at 0x1/],
      ['"a %*d", 1 << 30, 1', /at most/],
    ]) {
      const reports = await d.attempt(`printf ${line}`);
      assert.equal(reports.length, 1, line);
      assert.match(reports[0].record.message, why);
    }
  });
});
