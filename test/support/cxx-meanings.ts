// The checks of C++'s names and values, for any build of cxx-meanings.cpp.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { debug } from './debugger.ts';
import { compile } from './programs.ts';

export const build = (how) =>
  compile(['cxx-meanings.cpp', 'cxx-meanings-other.cpp'], `${how} -std=c++17 -g`);

/** What the program itself prints: for each mark in turn, its name and the values before it. */
function printed(program) {
  const marks = [];
  let values = {};
  for (const line of execFileSync(program, { encoding: 'utf8' }).trim().split('\n')) {
    const [expression, value] = line.split(' => ');
    if (value !== undefined) values[expression] = value;
    else {
      marks.push({ name: line.slice('at '.length), values });
      values = {};
    }
  }
  return marks;
}

/** In optimised code a fifth of the values may be lost, but none may be wrong. */
export async function checkPrintedValues(t, program, { isOptimized = false } = {}) {
  const d = await debug(t, program, 'b mark');
  const differences = [];
  let total = 0;
  let lost = 0;
  const marks = printed(program);
  assert.ok(marks.length > 8);
  for (const [i, { name, values }] of marks.entries()) {
    await d.do(i === 0 ? 'run' : 'c', 'up');
    for (const [expression, expected] of Object.entries(values)) {
      const { record } = (await d.attempt(`p ${expression}`)).at(-1);
      const actual = record.text ?? record.message;
      total++;
      if (isOptimized && /optimized out|synthetic pointer/.test(actual)) lost++;
      else if (actual !== expected)
        differences.push(`at ${name}, ${expression} is ${expected}, not ${actual}`);
    }
  }
  assert.deepEqual(differences, []);
  assert.ok(lost <= total / 5, `${lost} of ${total} were lost`);
}

/** For an unoptimised build. The values are those that the fixture's source gives. */
export async function checkShapes(t, program) {
  const d = await debug(t, program, 'b mark', 'run', 'up');
  const shape =
    '{<geo::Base> = {id = 3}, <geo::Tag> = {tag = 77}, x = 4, kind = geo::Kind::Round, ' +
    'colour = Green, {whole = 16843009, bytes = "\\001\\001\\001\\001"}, corner = {angle = 90}, ' +
    'secret = 31}';
  await d.expectValues({
    shape,
    '*base': shape,
    '*tag': shape,
    'tag->x': '4',
    tag: /^\(0x\w+\) <to geo::Shape>$/,
    '(geo::Tag)shape': '{tag = 77}',
    '/r *tag': /^\{_vptr.Tag = .*, tag = 77\}$/,
    '*toLocal': '{<geo::Tag> = {tag = 77}, own = 64}',
    '*foreign': '{<geo::Tag> = {tag = 77}, different = 65}',
    left: '{<Top> = {top = 21, both = 1}, left = 22, both = 2}',
    'top->bottom': '24',
    ring: /^\{next = \{next = @0x\w+, number = 6\}, number = 6\}$/,
    field: '&geo::Shape::x',
    noField: '(null)',
    '&geo::Shape::tag': '&geo::Tag::tag',
    method: '&geo::Shape::plain(int) const',
    virtualMethod: '&geo::Base::area',
    '(geo::Kind)7': '7',
    "'geo::count'": '11',
  });
  assert.equal((await d.record('value', 'p *tag')).ctype, 'geo::Shape');
  assert.equal(await d.text('whatis method'), 'int (geo::Shape::*method)(int) const');
  assert.equal(await d.text('whatis ring.number'), 'int &');
  assert.equal(await d.text('ptype geo::Kind'), 'enum class geo::Kind {Flat = 1, Round = -2}');
  const text = (await d.text('ptype shape')).replace(/\/\*.*?\*\//g, '').replace(/\s+/g, ' ');
  assert.match(text, /class geo::Shape : public geo::Base, public geo::Tag \{ public: int x;/);
  assert.match(text, /private: int secret; public: static int made;/);
  assert.match(text, / Shape\(void\); virtual int area\(int\); int plain\(int\) const; static int/);

  await d.do('p none = &shape', 'p ring.number = 8', 'p field = nullptr');
  await d.expectValues({ 'none->tag': '77', n: '8', field: '(null)' });
  await d.do('d 1', 'b references', 'c');
  assert.match(await d.text('info args'), /int &ref = 8\n.*&base = \{<geo::Base> = \{id = 3\}/);
}

export async function checkLocations(t, program) {
  const d = await debug(t, program);
  const expected = {
    add: ['add', 'add', 'add'],
    'add(double,double)': ['add'],
    'add(const Shape &, unsigned long)': ['add'],
    'Shape::area': ['geo::Shape::area'],
    'cxx-meanings.cpp:geo::Shape::visit()': ['geo::Shape::visit'],
    'Box::Box': ['Box::Box', 'Box::Box', 'Box::Box'],
    get: ['Box::get', 'Box::get'],
    'Box<long, 3>::get() const': ['Box::get'],
    'Box<unsigned short>::get': ['Box::get'],
    twice: ['twice', 'twice'],
    'twice<double>': ['twice'],
    'operator<': ['operator<'],
    'operator()': ['geo::Shape::visit::{lambda}::operator()'],
  };
  const locations = Object.keys(expected);
  await d.do(...locations.map((location) => `b ${location}`));
  const actual = Object.fromEntries(locations.map((location) => [location, []]));
  for (let command = 'run'; ; command = 'c') {
    const stop = (await d.do(command)).find(({ record }) => record.type === 'stop')?.record;
    if (!stop) break;
    const name = stop.frame.function.replace(/<.*>/, '');
    for (const id of stop.breakpoints) actual[locations[id - 1]].push(name);
  }
  assert.deepEqual(actual, expected);
}

/** `touch` is given, by turns, objects whose virtual bases lie at different offsets. */
export async function checkConditions(t, program) {
  const conditions = {
    'round == 3': [3],
    'right->top > 2': [3, 5],
    '(Top *)right != nullptr && round < 2': [0, 1],
    'dynamic_cast<Bottom *>(right) && geo::count == 11': [1, 3, 5],
  };
  const d = await debug(t, program, ...Object.keys(conditions).map((each) => `b touch if ${each}`));
  const rounds = Object.keys(conditions).map(() => []);
  for (let command = 'run'; ; command = 'c') {
    const stop = (await d.do(command)).find(({ record }) => record.type === 'stop')?.record;
    if (!stop) break;
    for (const id of stop.breakpoints) rounds[id - 1].push(Number(await d.value('round')));
  }
  assert.deepEqual(rounds, Object.values(conditions));
}
