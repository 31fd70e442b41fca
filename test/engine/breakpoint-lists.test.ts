// Choosing breakpoints by number, place or pattern, and enabling them for a while.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertLikeGdb } from '../support/beside-gdb.ts';
import { debug } from '../support/debugger.ts';
import { compile, lineOf, needs } from '../support/programs.ts';

const SOURCE = 'detours.c';
const line = (marker) => lineOf(SOURCE, marker);

test(
  'enable, rbreak, clear and return in an action stop where GDB does',
  needs('gdb'),
  async () => {
    const stop = ['continue', 'p $_hit_bpnum'];
    const script = [
      ...[`break ${line('body')}`, 'set $loop = $bpnum', 'enable count 2 $loop', 'rbreak ^scale_'],
      ...['rbreak detours.c:end$', 'break attempt:again', 'break combine'],
      ...['commands', 'silent', 'return a * b', 'continue', 'end', 'disable 3-$bpnum'],
      ...['run', 'p round', ...stop, 'p round', 'enable once 4 5', 'enable 6', ...stop],
      ...[
        'enable delete 3',
        'continue',
        'p n',
        'continue',
        'p depth',
        'p total',
        ...stop,
        'p tries',
      ],
      ...[`break ${line('done')}`, 'break attempt:again', ...stop, 'clear'],
      ...[`clear ${line('done')}`, 'continue'],
    ];
    const { ldb } = await assertLikeGdb(compile(SOURCE), `${script.join('\n')}\n`);
    assert.deepEqual(ldb.marked, ['@ total 1726 calls 3 argument none']);
  },
);

test('lists name what they are given and no more', async (t) => {
  const d = await debug(
    t,
    compile(SOURCE),
    'b main',
    'b combine',
    'b attempt',
    'run',
    'watch total',
  );
  const ids = async (command) =>
    (await d.record('breakpoints', command)).breakpoints.map(({ id }) => id);
  assert.deepEqual(await ids('i b 3 1-2'), [3, 1, 2]);
  assert.deepEqual(await ids('info watchpoints'), [4]);
  const bad = ['info breakpoints 9', 'info watchpoints 1', 'd 7-9', 'd 3-1', 'd 1 x', 'r 1x'];
  for (const command of [
    ...bad,
    'clear descend',
    'rbreak ^none$',
    'enable once',
    'take 1 always 2',
  ])
    await d.error(command);
  assert.deepEqual(await ids('b'), [1, 2, 3, 4]);
  assert.deepEqual(await d.do('d').then(() => ids('b')), []);
});

test('r runs, unless it is given the numbers of breakpoints', async (t) => {
  const d = await debug(t, compile(SOURCE), 'b main', 'u 1');
  assert.match(await d.text('r 1'), /^break \[1\]/);
  await d.do('r 25');
  assert.match(await d.value('argv[1]'), /"25"/);
  await d.do('r again');
  assert.match(await d.value('argv[1]'), /"again"/);
  await d.do('i /b {(own) Put} def');
  assert.equal(await d.text('i b'), 'own');
});
