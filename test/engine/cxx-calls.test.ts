// Calls in C++, with g++. cxx-running.full.ts has the other compilers and machines.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CALLS, checkCalls } from '../support/cxx-running.ts';
import { debug } from '../support/debugger.ts';
import { compile, tool } from '../support/programs.ts';

const program = () => compile(CALLS, 'g++ -g -std=c++17 -DUNOPTIMISED');

test('calls give what the program itself computes', async (t) => {
  const d = await debug(t, program(), 'starti');
  await checkCalls(d, tool(program()));
  // The copy constructor adds 1000.
  await d.do('tbreak make', 'c');
  assert.match(await d.error('return'), /will destroy a Small, so give one/);
  await d.do('return small');
  await d.exits(0, 'c');
  await d.untilOutput('\nmade');
  assert.match(d.output, /made 42, then 1005, alive 1/);
});

test('what is ambiguous or does not fit is refused', async (t) => {
  const d = await debug(t, program(), 'tbreak ready', 'run');
  await d.expectValues({
    'pick(1, 2)': /ambiguous: it may be pick\((long|float).* or pick\((long|float)/,
    'pick(u)': /no pick takes \(geo::Vec\); the program has .*pick\(double\)/,
    'halve(5L)': /no halve takes \(long\)/,
    'halve<int>(5.5)': '2',
    'bump(3, 1)': /int & needs an object/,
    'shape.area()': /takes 1 argument, not 0/,
    'geo::Base::area(1)': /needs an object/,
    'bump(number, 2), number': '3',
    'shape.place() = 9, shape.x': '9',
    'greet(name)': '"hello, world"',
    'small = small': /no code that assigns/,
  });
});

test('a method is called through this, and in a condition', async (t) => {
  const d = await debug(t, program(), 'tbreak geo::Shape::side if make(which()).value() == 1');
  assert.equal((await d.stop('run')).failure, undefined);
  await d.expectValues({ 'area(5)': '20', 'Base::area(5)': '8', 'twice(2)': '4', alive: '1' });
});
