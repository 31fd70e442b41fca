// Generated expressions, traced by the nub's bytecode and then by a patch, must have the values
// that gcc's code gives them.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { needsPatches, timesLaid, tracesOf } from '../support/patches.ts';
import { compile, tool, writeFile } from '../support/programs.ts';
import { seeded } from '../support/random.ts';

const INTEGERS = ['_Bool', 'signed char', 'unsigned char', 'short', 'unsigned short', 'int'].concat(
  ['unsigned', 'long', 'unsigned long'],
);
const PLACES = ['a', 'b', 'c', 'd', 'p->small', 'p->odd', 'p->inner[c & 1]', 'p->name[1]'];
const NUMBERS = ['0', '1', '-7', '255', '0x80000000', '0xfedcba9876543210', '40000L'];
const REALS = ['x', 'y', 'p->weight', 'p->ratio', '0.1', '2.5f', '-1e10', '0.0'];
const TEXTS = ['p->name', 'p->text', 'wanted', '"one"', '"on"', '""', '"three"'];
const COMPARISONS = ['<', '<=', '>', '>=', '==', '!='];
const INPUTS = 48;
const GROUP = 4;

function generator({ pick, chance }) {
  const integer = (depth) => {
    if (depth === 0) return pick(chance(75) ? PLACES : NUMBERS);
    const [a, r] = [() => integer(depth - 1), () => real(depth - 1)];
    return pick([
      () => `(${a()} ${pick(['+', '-', '*', '&', '|', '^'])} ${a()})`,
      () => `(${a()} ${pick([...COMPARISONS, '&&', '||'])} ${a()})`,
      () => `(${a()} ${pick(['/', '%'])} ${pick([`((${a()} & 63) + 2)`, '-7', '10'])})`,
      () => `(${a()} ${pick(['<<', '>>'])} (${pick(PLACES)} & 31))`,
      () => `(${pick(['-', '~', '!'])} ${a()})`,
      () => `((${pick(INTEGERS)})${a()})`,
      () => `(${a()} ? ${a()} : ${a()})`,
      () => `(${r()} ${pick(COMPARISONS)} ${r()})`,
      () => `((${pick(['long', 'int', '_Bool'])})(${pick(['y', 'p->ratio'])} * 3))`,
      () => `$_streq(${pick(TEXTS.slice(0, 3))}, ${pick(TEXTS)})`,
    ])();
  };
  const real = (depth) => {
    if (depth === 0) return pick(REALS);
    const r = () => real(depth - 1);
    return pick([
      () => `(${r()} ${pick(['+', '-', '*', '/'])} ${r()})`,
      () => `(${r()} * (int)${integer(depth - 1)})`,
      () => `((${pick(['float', 'double'])})${pick([r, () => pick(PLACES.slice(0, 2))])()})`,
      () => `(${integer(depth - 1)} ? ${r()} : ${r()})`,
      () => `(- ${r()})`,
    ])();
  };
  return () => (chance(30) ? real(2) : `(long)${integer(pick([1, 2, 3]))}`);
}

/** It calls `probe` with each input, once for each group of expressions, whose values it prints. */
function programFor(groups) {
  const cases = groups.map(
    (group, i) => `case ${i}: ${group.map((each) => `SHOW(${each});`).join('\n')} break;`,
  );
  return `#include <math.h>
    #include <stdio.h>
    #include <string.h>
    #define $_streq(a, b) !strcmp(a, b)
    #define SHOW(e) printf(_Generic(e, long: "%ld\\n", float: "f%.9g\\n", double: "d%.17g\\n"), e)
    struct s { unsigned small : 3; long odd : 19; short inner[2]; char name[8], *text;
               double weight; float ratio; };
    #define PARAMETERS int a, unsigned b, long c, unsigned long d, struct s *p, double x, float y
    char *words[] = {"one", "on", "", "three", "ones"}, *wanted;
    long passes;
    double reals[] = {0, -0.0, 1.5, NAN, INFINITY, -2.25, 1e-310, 0.1};
    __attribute__((noipa)) void probe(PARAMETERS) { passes++; }
    __attribute__((noipa)) void next_group(void) {}
    void show(int group, PARAMETERS) { switch (group) {\n${cases.join('\n')}\n} }
    int main(int argc, char **argv) {
      for (int group = 0; group < ${groups.length}; group++, next_group())
        for (unsigned long i = 0; i < ${INPUTS}; i++) {
          long m = i % 5 ? i * 0x9e3779b97f4a7c15 : i / 5 - 2;
          struct s s = {m, m >> 9, {m >> 3, m >> 40}, "", words[i % 4], reals[i / 3 % 8], m % 99 / 4.f};
          strcpy(s.name, words[i % 5]);
          wanted = words[i % 3];
          #define ARGUMENTS m >> 7, m >> 20, m, m * 3, &s, reals[i % 8], m % 1000 / 7.f
          if (argc > 1) show(group, ARGUMENTS);
          else probe(ARGUMENTS);
        }
    }`;
}

function agrees(text, truth) {
  if (!/^[fd]/.test(truth)) return text === truth;
  const number = (each) => Number(each.replace('inf', 'Infinity'));
  const round = truth[0] === 'f' ? Math.fround : Number;
  return Object.is(round(number(text)), round(number(truth.slice(1))));
}

// Unoptimised, the operands are in memory; optimised, in registers.
for (const [seed, level] of ['-O0', '-O1'].entries()) {
  test(`200 traced expressions at ${level}`, needsPatches, async (t) => {
    const random = seeded(seed + Number(process.env.LDB_SEED ?? 1));
    const groups = random.times(200 / GROUP, () => random.times(GROUP, generator(random)));
    const program = compile(
      writeFile('probed.c', programFor(groups)),
      `gcc -g -w -fwrapv ${level}`,
    );
    const truths = tool(program, 'show').trimEnd().split('\n');
    const d = await debug(t, program, 'b next_group', 'tbreak main', 'run');
    let patched = 0;
    for (const group of groups) {
      await d.do(`trace probe ${group.join(', ')}`, 'c');
      // A second laying would mean that the patch had given up on some input.
      const [times] = await timesLaid(d);
      if (times !== undefined) assert.equal(times, ++patched, group.join(', '));
      await d.do('d $bpnum');
    }
    assert.ok(patched > groups.length * 0.8, `only ${patched} groups were patched`);
    const values = tracesOf(d).flatMap((each) => each.values);
    assert.equal(values.length, truths.length);
    const wrong = values.flatMap(({ expression, text }, i) =>
      agrees(text, truths[i]) ? [] : `${expression}: ${text}, not ${truths[i]}`,
    );
    assert.deepEqual(wrong.slice(0, 5), []);
  });
}
