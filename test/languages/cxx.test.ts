// C++'s names, values and locations. cxx.full.ts has the other compilers and options.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { demangle, sourceName } from '../../src/symbols/table/demangle.ts';
import { abbreviated, canonical, components } from '../../src/symbols/table/qualified-names.ts';
import {
  build,
  checkConditions,
  checkLocations,
  checkPrintedValues,
  checkShapes,
} from '../support/cxx-meanings.ts';
import { debug } from '../support/debugger.ts';
import { compile, needs, tool, writeFile } from '../support/programs.ts';

test('expressions have the values that the program prints', needs('g++'), (t) =>
  checkPrintedValues(t, build('g++')),
);

test('objects are shown as the source has them', needs('g++'), (t) => checkShapes(t, build('g++')));

test('functions are found by name and by signature', needs('g++'), (t) =>
  checkLocations(t, build('g++')),
);

test('conditions see references and virtual bases', needs('g++'), (t) =>
  checkConditions(t, build('g++')),
);

test('what is ambiguous or ill-formed is refused', needs('g++'), async (t) => {
  const d = await debug(t, build('g++'), 'b mark', 'run', 'up');
  const refusals = {
    'pair.part': /ambiguous in Pair: it may be One::part or Two::part/,
    '(Part *)&pair': /Pair has more than one Part/,
    '(Bottom *)top': /Top is a virtual base of Bottom; use dynamic_cast/,
    'static_cast<Pair *>(tag)': /static_cast cannot convert/,
    'dynamic_cast<Pair *>((One *)&pair)': /One has no virtual functions/,
    add: /ambiguous: it may be .*add\(double, double\)/,
    'sizeof(Box)': /ambiguous: it may be .*Box<long int, 3>/,
    geo: /geo is a namespace/,
    'geo::Shape::x': /is in each geo::Shape/,
    'geo::nothing': /nothing is named geo::nothing/,
    'shape.Pair::x': /Pair is not a base of geo::Shape/,
    this: /nothing is named this/,
    'Box<long': /expected >/,
    'geo::': /expected a name/,
  };
  for (const [expression, pattern] of Object.entries(refusals))
    assert.match(await d.error(`p ${expression}`), pattern);
  assert.match(await d.error('b add(char)'), /there is no function add\(char\)/);
  assert.match(await d.error('b aera'), /did you mean area\?/);

  const words = async (line) => (await d.session.complete(line)).words;
  assert.deepEqual(await words('b geo::Shape::to'), ['geo::Shape::total']);
  assert.deepEqual(await words('b Box::g'), ['Box::get']);
  assert.deepEqual(await words('p geo::cou'), ['geo::count']);
  assert.deepEqual(await words('p shape.ta'), ['tag']);
  await d.do('c', 'up');
  assert.deepEqual(await words('p secr'), ['secret']);
  assert.match(await d.text('info variables count$'), /int geo::count;/);
  assert.equal((await d.text('info functions ^add$')).split('\n').length, 3);
});

test('without debug information, names are demangled and found', needs('g++'), async (t) => {
  const source = writeFile(
    'bare.cc',
    `namespace shop { struct Cart { int put(int); int put(const char *); }; }
    int shop::Cart::put(int n) { return n; }
    int shop::Cart::put(const char *) { return put(1); }
    int main() { return shop::Cart().put("x"); }`,
  );
  const d = await debug(t, compile(source, 'g++'), 'b Cart::put(int)', 'run');
  assert.deepEqual(await d.functions(), ['shop::Cart::put', 'shop::Cart::put', 'main']);
  assert.match(await d.text('info symbol $pc'), /^shop::Cart::put\(int\)/);
  assert.match(await d.text('info functions put'), /shop::Cart::put\(char const\*\)/);
});

test('the demangler agrees with c++filt', needs('g++'), () => {
  const names = ['_ZN3geo5Shape4areaEi', '_ZTVN3geo3TagE', '_ZThn16_N3geo5ShapeD1Ev', '_Z1fi.cold'];
  assert.deepEqual(
    names.map(demangle),
    tool('c++filt', ...names)
      .trim()
      .split('\n'),
  );
  assert.equal(demangle('_ZTV1A.lto_priv.0'), 'vtable for A');
  assert.equal(sourceName('_ZNK1AclEi'), 'A::operator()');
  assert.equal(
    sourceName('_ZN4core9panicking5panic17h0123456789abcdefE'),
    'core::panicking::panic',
  );
  assert.equal(sourceName('_RNvCs1234_7mycrate3foo'), 'mycrate::foo');
  for (const name of ['main', '_Z', `_Z1f${'P'.repeat(100_000)}i`])
    assert.equal(demangle(name), name);
  assert.equal(demangle('_Z1gv'), 'g()');
});

test("one name in the compilers' different spellings", () => {
  assert.equal(
    canonical('A<long unsigned int, char const*, B<int> const, 3>'),
    canonical('A<unsigned long, const char *, const B<int>, 3UL>'),
  );
  assert.notEqual(canonical('A<const char *>'), canonical('A<char *const>'));
  assert.deepEqual(components('a<b::c>::operator<< <d::e>'), ['a<b::c>', 'operator<< <d::e>']);
  assert.equal(
    abbreviated('std::__cxx11::list<long int, std::allocator<long int> >::operator<'),
    'std::list<…>::operator<',
  );
});
