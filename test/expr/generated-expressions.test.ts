// Generated expressions, evaluated by ldb and compiled by gcc, must agree in value and type.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { compile, tool, writeFile } from '../support/programs.ts';
import { seeded } from '../support/random.ts';

const INTEGERS = [
  '_Bool',
  'char',
  'signed char',
  'unsigned char',
  'short',
  'unsigned short',
  'int',
  'unsigned int',
  'long',
  'unsigned long',
  'long long',
  'unsigned long long',
  '__int128',
  'unsigned __int128',
];
const REALS = ['float', 'double', 'long double'];
const NUMBERS = [
  '0',
  '1',
  '7',
  '-1',
  '-128',
  '255',
  '40000',
  '0x7fffffff',
  '0x80000000',
  '2147483648',
  '4294967295u',
  '0xfedcba9876543210',
  '077l',
  '5ull',
  '-9223372036854775807',
  "'a'",
  "'\\377'",
  "L'\\x3a9'",
  'RED',
  'BLUE',
];
const FRACTIONS = ['0.1', '2.5f', '-3.75', '1e10', '1e-3f', '0x1.8p3', '7.3L', '.5e2'];
const PLACES = [
  's.small',
  's.negative',
  's.byte',
  'p->byte',
  '(*p).inner[1]',
  'a[2]',
  '1[a]',
  '*(a + 3)',
  '*&a[1]',
  '(a + 4)[-1]',
];

function generator({ pick, below, chance }) {
  const variable = (prefix, types) => `${prefix}${below(types.length * 2)}`;
  // Parentheses are left out half of the time, so that precedence is tested too.
  const loose = (text) => (chance(50) ? text : `(${text})`);
  const integer = (depth) => {
    const [a, b, any] = [
      () => integer(depth - 1),
      () => `(${integer(depth - 1)})`,
      () => `(${number(depth - 1)})`,
    ];
    const leaves = [
      () => variable('i', INTEGERS),
      () => pick(NUMBERS),
      () => pick(PLACES),
      () => `sizeof(${pick([...INTEGERS, ...REALS, 's', 'a', 'int *[3]', '"abc"'])})`,
    ];
    if (depth <= 0) return pick(leaves)();
    return pick([
      () =>
        loose(
          `${a()} ${pick(['+', '-', '*', '&', '|', '^', '<', '>=', '==', '!=', '&&', '||'])} ${a()}`,
        ),
      () => loose(`${a()} ${pick(['+', '-', '*'])} ${a()}`),
      () => `(${b()} ${pick(['/', '%'])} (${b()} % 50 * 2 - 101))`,
      () => `(${b()} ${pick(['<<', '>>'])} (${b()} & 31))`,
      () => `${pick(['-', '~', '!', '+'])} ${b()}`,
      () => `(${pick(INTEGERS)})${b()}`,
      () => `(${pick(['int', 'long', '_Bool', 'short'])})(${variable('r', REALS)} * 3)`,
      () => `(${any()} ${pick(['<', '<=', '>', '==', '&&', '||'])} ${any()})`,
      () => `(${any()} ? ${a()} : ${a()})`,
      () => `(${any()}, +${b()})`,
      () => `(&a[${b()} & 3] - ${pick(['a', '&a[2]'])})`,
      () => `sizeof(+${any()})`,
    ])();
  };
  const real = (depth) => {
    if (depth <= 0) return chance(50) ? variable('r', REALS) : pick(FRACTIONS);
    return pick([
      () => `((${real(depth - 1)}) ${pick(['+', '-', '*', '/'])} (${number(depth - 1)}))`,
      () => `((${number(depth - 1)}) ${pick(['+', '-', '*', '/'])} (${real(depth - 1)}))`,
      () => `(${pick(REALS)})(${number(depth - 1)})`,
      () => `((${integer(depth - 1)}) ? ${real(depth - 1)} : (${number(depth - 1)}))`,
      () => `-(${real(depth - 1)})`,
    ])();
  };
  const number = (depth) => (chance(25) ? real(depth) : integer(depth));
  const effect = () => {
    const target = chance(70) ? variable('i', INTEGERS) : pick(PLACES);
    return pick([
      () => `+(${target} ${pick(['=', '+=', '-=', '*=', '&=', '|=', '^='])} (${integer(2)}))`,
      () => `+(${target} ${pick(['<<=', '>>=', '/=', '%='])} ${1 + below(7)})`,
      () => `+${pick([`(${target})++`, `(${target})--`, `(++${target})`, `(--${target})`])}`,
      () => `${variable('r', REALS)} ${pick(['+=', '-=', '/='])} ${pick(['2', '1.5f', '3.25'])}`,
    ])();
  };
  return () =>
    chance(15) ? effect() : chance(25) ? real(1 + below(3)) : `+(${integer(1 + below(3))})`;
}

function programFor(random, expressions) {
  const declare = (prefix, types, values) =>
    [...types, ...types].map((type, i) => `${type} ${prefix}${i} = ${random.pick(values)};`);
  const names = [...INTEGERS, ...REALS].map((type) => `${type}: "${type}"`);
  return `#include <stdio.h>
    enum colour { RED = -2, BLUE = 300 } colour;
    struct { unsigned small : 3; int negative : 9; unsigned char byte; short inner[2]; } s = {5, -77, 200, {1, -2}}, *p = &s;
    int a[5] = {3, -1, 4, 100000, 5};
    ${[...declare('i', INTEGERS, NUMBERS), ...declare('r', REALS, ['0.1', '2.5', '-3.75', '99.9'])].join('\n')}
    void integer(const char *type, unsigned __int128 v) { printf("%s|%lx%016lx\\n", type, (long)(v >> 64), (long)v); }
    void real(const char *type, long double v) { printf("%s|%La\\n", type, v); }
    #define SHOW(e) _Generic((e), float: real, double: real, long double: real, default: integer)(_Generic((e), ${names}), e)
    int main(void) {\n${expressions.map((each) => `SHOW((${each}));`).join('\n')}\n}`;
}

for (const seed of [1, 2, 3]) {
  test(`1,500 expressions from seed ${seed}`, async (t) => {
    const random = seeded(seed);
    const expressions = random.times(1500, generator(random));
    const program = compile(
      writeFile('expressions.c', programFor(random, expressions)),
      'gcc -g -fwrapv',
    );
    const answers = tool(program).trimEnd().split('\n');
    assert.equal(answers.length, expressions.length);
    const d = await debug(t, program, 'start');
    const wrong = [];
    for (const [i, expression] of expressions.entries()) {
      const [type, truth] = answers[i].split('|');
      const { ctype, text } = await d.record('value', `p ${expression}`);
      const isRight = !REALS.includes(type)
        ? BigInt.asUintN(128, BigInt(text)) === BigInt(`0x${truth}`)
        : /inf|nan/.test(truth)
          ? text.replace('-nan', 'nan') === truth.replace('-nan', 'nan')
          : (await d.value(`$ == ${truth}L`)) === '1';
      if (!isRight || ctype !== type)
        wrong.push(`${expression}: ${ctype} ${text}, not ${answers[i]}`);
    }
    assert.deepEqual(wrong.slice(0, 5), []);
  });
}
