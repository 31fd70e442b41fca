// Generated expressions over the types beyond C99's. The program computes each of them; ldb
// assigns its own result to a twin, and the program then says which twins differ.

import assert from 'node:assert/strict';
import { debug } from './debugger.ts';
import { BRAIN_SUPPORT } from './extended-types.ts';
import { withoutCharacters } from './generated-types.ts';
import { compile, writeFile } from './programs.ts';
import { seeded } from './random.ts';

const ARITHMETIC = ['+', '-', '*'];
const COMPARISONS = ['<', '<=', '==', '!=', '>'];

function decimals({ pick, below, times }) {
  const types = { _Decimal32: 'df', _Decimal64: 'dd', _Decimal128: 'dl' };
  const digits = (most) => times(1 + below(most), () => below(10)).join('');
  const literal = () => {
    const power = pick([
      '',
      '',
      `e${below(40) - 20}`,
      `e${pick(['-', ''])}${pick([95, 380, 6100])}`,
    ]);
    return `${digits(pick([2, 8, 20]))}.${digits(pick([2, 20]))}${power}${pick(Object.values(types))}`;
  };
  const variables = times(12, (i) => [
    pick(Object.keys(types)),
    `d${i}`,
    pick(['', '-']) + literal(),
  ]);
  const others = ['0.1', '2.5f', '1e22', '123456789012345678'].map((text, i) => [
    `__typeof__(${text})`,
    `n${i}`,
    text,
  ]);
  const term = () => pick(variables)[1];
  const expression = () =>
    pick([
      () => `${term()} ${pick([...ARITHMETIC, '/'])} ${term()}`,
      () => `${term()} ${pick([...ARITHMETIC, '/'])} ${pick([literal(), 3, 1000, '-7'])}`,
      () => `${term()} ${pick(COMPARISONS)} ${term()}`,
      () => `(${pick(Object.keys(types))})-${term()}`,
      () => `(${pick(['double', 'float', '_Bool'])})${term()}`,
      () => `(long)(${digits(9)}.${digits(4)}dd - 500)`,
      () => `(${pick(Object.keys(types))})${pick(others)[1]}`,
    ])();
  return { variables: [...variables, ...others], expression };
}

function bitInts({ pick, below, times }) {
  const type = () =>
    `${pick(['', 'unsigned '])}_BitInt(${pick([2 + below(40), 64, 65 + below(300)])})`;
  const literal = () =>
    `0x${times(1 + below(80), () => below(16).toString(16)).join('')}${pick(['wb', 'uwb'])}`;
  const variables = times(14, (i) => [
    pick([type(), type(), 'int', 'unsigned long']),
    `b${i}`,
    literal(),
  ]);
  const term = () => pick(variables)[1];
  const expression = () =>
    pick([
      () => `${term()} ${pick([...ARITHMETIC, '&', '|', '^', ...COMPARISONS])} ${term()}`,
      () => `${term()} ${pick(ARITHMETIC)} ${literal()}`,
      () => `${term()} ${pick(['/', '%'])} (${term()} & 62 | 2)`,
      () => `${term()} ${pick(['<<', '>>'])} 1`,
      () => `${pick(['-', '~', '!'])}${term()}`,
      () => `(${type()})${term()}`,
      () => `(double)(_BitInt(100))${term()}`,
      () => `sizeof(${type()}) * 100 + _Alignof(${type()})`,
    ])();
  return { variables, expression };
}

const smallReals =
  (types) =>
  ({ pick, below, times }) => {
    const variables = times(10, (i) => [
      types[i % types.length],
      `r${i}`,
      `${below(2000) - 999}.5 / 7`,
    ]);
    const term = () => pick(variables)[1];
    const expression = () =>
      pick([
        () => `${term()} ${pick([...ARITHMETIC, '/', ...COMPARISONS])} ${term()}`,
        () => `(${pick([...types, 'int'])})-${term()}`,
      ])();
    return { variables, expression };
  };

function complexIntegers({ pick, below, times }) {
  const types = ['_Complex int', '_Complex int', '_Complex double'];
  const part = () => below(200_000) - 100_000;
  const variables = times(6, (i) => [types[i % 3], `z${i}`, `${part()} + ${part()}i`]);
  const term = () => pick(variables)[1];
  const expression = () =>
    pick([
      () => `${term()} ${pick([...ARITHMETIC, '==', '!='])} ${term()}`,
      () => `z${below(2)} ${pick([...ARITHMETIC, '/'])} ${1 + below(50)}`,
      () => `${pick(['-', '~', '!', '__real__ ', '__imag__ '])}${term()}`,
      () => `(${pick([...types, 'int', 'double'])})${pick([term(), '4', '2.5'])}`,
    ])();
  return { variables, expression };
}

function vectors({ pick, below, times }) {
  const ELEMENTS = { 'unsigned char': 1, short: 2, unsigned: 4, long: 8, float: 4, double: 8 };
  const groups = Object.entries(ELEMENTS).map(([element, size], group) => {
    const type = `${element} __attribute__((vector_size(32)))`;
    const lanes = () => `{${times(32 / size, () => 1 + below(250))}}`;
    return {
      type,
      isReal: /float|double/.test(element),
      variables: times(3, (i) => [type, `v${group}_${i}`, lanes()]),
    };
  });
  const expression = () => {
    const { isReal, variables, type } = pick(groups);
    const term = () => pick(variables)[1];
    const operator = () => pick([...ARITHMETIC, '/', ...(isReal ? [] : ['%', '&', '^'])]);
    return pick([
      () => `${term()} ${operator()} ${pick([term(), 3])} + ${term()}`,
      () => `7 ${operator()} ${term()}`,
      () =>
        `(${type})(${term()} ${pick(COMPARISONS)} ${term()})`.replace(/^\((float|double)/, '(int'),
      () => `${isReal ? '-' : pick(['-', '~'])}${term()}`,
      () =>
        isReal
          ? `(${groups[2].type})${term()}`
          : `-${term()} ${pick(['<<', '>>'])} (${term()} & 7)`,
      () => `(${term()} * ${term()})[${below(4)}] + (${type}){1, 2}[1]`,
    ])();
  };
  return { variables: groups.flatMap(({ variables }) => variables), expression };
}

function components({ pick, below, times }) {
  const variables = times(3, (i) => ['float4', `e${i}`, `{${times(4, () => below(99))}}`]);
  const name = () => pick(['x', 'w', 'zyx', 'xxyy', 'rg', 's31', 'lo', 'hi', 'even', 'odd']);
  return { variables, expression: () => `(${pick(variables)[1]} + e0).${name()}` };
}

const FAMILIES = {
  decimals,
  bitInts,
  complexIntegers,
  vectors,
  components,
  halves: smallReals(['_Float16', '_Float16', 'float', '__float128']),
  brains: smallReals(['__bf16', '__bf16', 'float']),
};

function arithmeticProgram(random, family, count) {
  const { variables, expression } = FAMILIES[family](random);
  const expressions = random.times(count, expression);
  const each = (line) => expressions.map(line).join('\n');
  // A _BitInt has padding, and so has a vector of three elements.
  const differs = (i) =>
    family === 'bitInts'
      ? `want${i} != got${i}`
      : `memcmp(&want${i}, &got${i}, ${expressions[i].endsWith('.zyx') ? 12 : `sizeof got${i}`})`;
  const source = `#include <stdio.h>
    #include <string.h>
    typedef float float4 __attribute__((ext_vector_type(4)));
    ${BRAIN_SUPPORT}
    ${variables.map(([type, name, value]) => `${type} ${name} = ${value};`).join('\n')}
    ${each((text, i) => `__typeof__(${text}) want${i}, got${i};`)}
    void stop(void) {}
    int main(void) {
      ${each((text, i) => `want${i} = ${text};`)}
      stop();
      ${each((_, i) => `if (${differs(i)}) printf("${i} ");`)}
      return 0;
    }`;
  return { source, expressions };
}

/** The expressions on whose value, size or text ldb and the compiler differ. */
async function differences(d, expressions) {
  await d.do('b stop', 'run');
  const wrong = new Map();
  const described = [];
  for (const [i, text] of expressions.entries()) {
    const [ours, theirs] = [await d.value(text), await d.value(`want${i}`)];
    described.push(`${text} = ${ours}, not ${theirs}`);
    const isSameSize =
      (await d.value(`got${i} = ${text}, sizeof(${text}) == sizeof got${i}`)) === '1';
    if (withoutCharacters(ours) !== withoutCharacters(theirs) || !isSameSize)
      wrong.set(i, described[i]);
  }
  await d.exits(0, 'c');
  for (const i of d.output.split(' ').filter(Boolean).map(Number))
    if (!/nan/.test(described[i])) wrong.set(i, described[i]);
  return [...wrong.values()];
}

export async function computesAsCompiled(t, family, compiler, count) {
  const { source, expressions } = arithmeticProgram(seeded(count), family, count);
  const d = await debug(t, compile(writeFile(`${family}.c`, source), `${compiler} -g -fwrapv`));
  assert.deepEqual((await differences(d, expressions)).slice(0, 10), []);
}
