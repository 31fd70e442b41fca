// Checking the printers of the C++ library against what library-values.cpp says of its own values.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { debug } from './debugger.ts';
import { at, compile, scratch } from './programs.ts';
import { rowsInside, rowsOf } from './variable-rows.ts';

const SOURCE = 'library-values.cpp';
const DAMAGED = /^<damaged or not constructed: [^<>]+>$/;

/** What the program cannot write in ldb's notation, as its source gives it. */
const FROM_SOURCE = {
  wide: 'L"wide, and longer than fits inside"',
  narrow16: 'u"é😀"',
  narrow32: 'L"é"',
  million: /^\{0, 2, 4, .* 198, \.\.\.\}$/,
  several: '{1, {}, "three", 4.5}',
  noTuple: '{}',
  some: '{5}',
  nothing: 'nullopt',
  someText: '{"here"}',
  first: '{[0] = 1}',
  second: '{[1] = "text"}',
  third: '{[2] = {x = 5, y = 6}}',
  owned: /^\(0x\w+\) -> \{x = 9, y = 10\}$/,
  ownedArray: /^\(0x\w+\)$/,
  noOwned: '(null)',
  shared: /^\(0x\w+\) \[use count 2, weak count 1\] -> \{12, 12\}$/,
  expired: /^\(0x\w+\) \[expired, weak count 1\]$/,
  noShared: '(null)',
  pile: '{0, 1, 2}',
  '/x numbers': '{0x2, 0x3, 0x5, 0x7}',
  '/r numbers': /_M_finish = |__end_ = /,
  '$_child(several, 2)': '"three"',
  '$_streq(brief, "brief")': '1',
};

const REFUSED = {
  'numbers[4]': /no element 4: it has 4/,
  'numbers[-1]': /no element -1/,
  'none.back()': /no element 0/,
  'ages["nobody"]': /no entry with that key/,
  'squares[5]': /no entry with that key/,
  'ages[1]': /a string is needed/,
  '*nothing': /holds no value/,
  'noOwned[0] + *noOwned': /cannot read memory at 0x0/,
  '*expired': /holds no value/,
  'numbers.size(1)': /takes 0 arguments/,
  'numbers.size() = 1': /cannot be changed/,
  'ruins->numbers.size()': /damaged or not constructed/,
};

function ownValues(output) {
  const lines = [...output.matchAll(/^(.+) => (.*?)\r?$/gm)];
  assert.ok(lines.length > 100, output);
  return Object.fromEntries(lines.map(([, name, text]) => [name, text]));
}

async function checkDamage(d) {
  const members = 'brief numbers bits ends chain onward ages squares some first noShared'.split(
    ' ',
  );
  await d.expectValues(Object.fromEntries(members.map((name) => [`ruins->${name}`, DAMAGED])));
  assert.match(await d.value('*ring'), /^\{1, 2, <damaged.*circle>\}$/);
  for (let i = 0; i < 20; i++) {
    const text = await d.value(`tangled[${i}]`);
    assert.match(text, /damaged/);
    assert.doesNotMatch(text, /does not know/);
  }
}

/** Each child's expression must have the value that its row shows. */
async function checkRows(d) {
  assert.deepEqual(await rowsInside(d, 'million', { from: 999_999 }), [
    '… 999999 before',
    '[999999] = 1999998',
  ]);
  assert.deepEqual(await rowsInside(d, 'twice'), ["[1] = 97 'a'", "[1] = 98 'b'"]);
  assert.deepEqual(await rowsInside(d, 'brief'), ['"brief"']);
  for (const name of ['ages', 'couple', 'several', 'third', 'owned', 'shared', 'some', 'chain']) {
    const rows = await rowsOf(d, name);
    assert.ok(rows.length > 0, name);
    await d.expectValues(Object.fromEntries(rows.map((row) => [row.expression, row.text])));
  }
}

export async function checkLibraryValues(t, compiler) {
  const program = compile(SOURCE, `${compiler} -std=c++20 -g`);
  const d = await debug(t, program, 'b ready', 'run', 'up');
  await d.untilOutput('ready');
  const values = { ...ownValues(d.output), ...FROM_SOURCE };
  await d.expectValues(values);
  for (const [expression, reason] of Object.entries(REFUSED))
    assert.match(await d.error(`p ${expression}`), reason, expression);
  await checkDamage(d);
  await checkRows(d);

  const core = join(scratch(), 'core');
  await d.do(`gcore ${core}`);
  await (await debug(t, program, `core ${core}`, 'up')).expectValues(values);

  await d.do('p numbers[3] = 8', 'p ages["bo"]++', 'p bits[2] = 1', 'p owned->x = 1');
  await d.expectValues({
    numbers: '{2, 3, 5, 8}',
    ages: '{["ada"] = 36, ["bo"] = 8, ["cy"] = 3}',
    bits: /^\{false, true, true, false,/,
    '*owned': '{x = 1, y = 10}',
  });
  await d.stop(`b ${at(SOURCE, 'weigh')} if v[i] > 4 && v.size() == 4 && name == "one"`, 'c');
  await d.expectValues({ i: '3', v: '{2, 3, 5, 8}', name: '"one"' });
}
