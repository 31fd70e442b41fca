// Printers that give children, as a user would write them for C.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { at, compile, fixture } from '../support/programs.ts';
import { rowsInside } from '../support/variable-rows.ts';

const SOURCE = 'printed-containers.c';
const stoppedAt = (t, marker) => {
  const printers = `source ${fixture('printed-containers.ps')}`;
  return debug(t, compile(SOURCE), printers, `b ${at(SOURCE, marker)}`, 'run');
};
const DAMAGED = 'damaged or not constructed';

test('a value prints as its children, and damage is marked', async (t) => {
  const d = await stoppedAt(t, 'ready');
  await d.expectValues({
    few: '{3, 16, 9}',
    '/x few': '{0x3, 0x10, 0x9}',
    '/r none': '{items = (null), length = 0}',
    none: '{}',
    many: /^\{0, 3, 16, 9, .* 297, \.\.\.\}$/,
    squares: '[0, 1, 4, 9]',
    ages: /^\{\[\S+ "ada"\] = 36, \[\S+ "bo"\] = 7, \[\S+ "ada"\] = 1\}$/,
    rope: '"a\\000b\\000"',
    handle: '{{x = 3, y = 4}}',
    loose: '{}',
    wild: `<${DAMAGED}: unreadable at 0x10>`,
    endless: `<${DAMAGED}: its count is too large>`,
    ring: `[0, 1, 4, <${DAMAGED}: its links run in a circle>]`,
    torn: '[0, <unreadable at 0x18>, <unreadable at 0x10>]',
  });
  assert.match(await d.text('p many'), /^struct ints many = \(1000000 elements\) \{0, 3,/);
});

test('expressions and conditions go through a printer', async (t) => {
  const d = await stoppedAt(t, 'turn');
  await d.stop('d *', `b ${at(SOURCE, 'turn')} if few[1] > 6 && few.size() == 3`, 'c');
  await d.expectValues({
    i: '2',
    'many[999999]': '2999997',
    'indirect->back()': '9',
    '&few[2] - many.items': '3',
    '*few.data()@few.size()': '{3, 7, 9}',
    'squares.size()': '4',
    'squares[3]': '9',
    'ages["bo"]': '7',
    'ages.count("ada")': '2',
    '$_child(ages, 2)': '1',
    'rope > "a"': '1',
    'handle->y': '4',
    '!loose': '1',
    'few.length': '3',
  });
  assert.match(await d.error('p few[3]'), /no element 3: it has 3/);
  assert.match(await d.error('p ring.size()'), /run in a circle/);
  assert.match(await d.error('p $_child(spot, 0)'), /gives no children/);
  await d.stop('d *', 'watch few[1]', 'c');
  assert.equal(await d.value('few[1]'), '9');
});

test('the variables view pages through children', async (t) => {
  const d = await stoppedAt(t, 'ready');
  const inside = (name, options) => rowsInside(d, name, options);
  assert.deepEqual(await inside('many', { from: 999_000, pageSize: 2 }), [
    '… 999000 before',
    '[999000] = 2997000',
    '[999001] = 2997003',
    '… 998 more',
  ]);
  assert.deepEqual(await inside('lengthy', { from: 11_998 }), [
    '… 11998 before',
    '[11998] = 4',
    '[11999] = 1',
  ]);
  assert.equal((await inside('lengthy')).at(-1), '… over 11950 more');
  assert.deepEqual(await inside('indirect'), ['[0] = 3', '[1] = 16', '[2] = 9']);
  assert.deepEqual(await inside('ages'), ['["ada"] = 36', '["bo"] = 7', '["ada"] = 1']);
  assert.deepEqual(await inside('handle'), ['x = 3', 'y = 4']);
  assert.equal((await inside('ring')).at(-1), `${DAMAGED}: its links run in a circle`);
  assert.deepEqual(await inside('wild'), ['items = (0x10)', 'length = 5']);
  assert.equal((await inside('few', { isRaw: true }))[1], 'length = 3');
  await d.do('p squares.head->next = 0');
  assert.deepEqual(await inside('squares'), ['[0] = 0']);
});
