// return, jump, until, skip and the commands on frames, mostly beside GDB.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertLikeGdb } from '../support/beside-gdb.ts';
import { debug } from '../support/debugger.ts';
import { checkReturns } from '../support/early-return.ts';
import { at, compile, lineOf, needs } from '../support/programs.ts';

const SOURCE = 'detours.c';
const line = (marker) => lineOf(SOURCE, marker);
const script = (...commands) => `${commands.join('\n')}\n`;

test('return gives each type of result, and restores what an optimiser saved', async (t) => {
  await checkReturns(await debug(t, compile('early-return.c', 'gcc -g -O2'), 'starti'));
});

test('until, skip, frames, return and jump have the effects of GDB', needs('gdb'), async () => {
  const { ldb } = await assertLikeGdb(
    compile(SOURCE),
    script(
      ...[`tbreak ${line('body')}`, 'run', 'until', 'p round', 'until', 'p round', 'p total'],
      ...['skip -rfu ^scale_', 'step', 'p a', 'p b', 'return 7', 'next', 'p total'],
      ...[`tbreak ${line('bottom')} if depth == 0`, 'continue'],
      ...['frame apply all -q -s p own', 'frame apply 2 -q p depth', 'frame apply -1 -q p round'],
      ...['frame apply level 3 1-2 -q p depth', 'faas p round'],
      ...['frame function main', 'p round', 'frame level 2', 'p own', 'return own + 1'],
      ...[`tbreak ${line('bonus')}`, 'continue', `tbreak ${line('done')}`],
      ...[`jump ${line('done')}`, 'p tries', `tbreak ${line('bonus')}`, `jump ${line('again')}`],
      ...['p tries', `break ${line('bonus')}`, `jump ${line('bonus')}`, 'p tries', 'continue'],
    ),
  );
  assert.deepEqual(ldb.marked, ['@ total 1515 calls 3 argument none']);
});

test('step passes over what is skipped, inlined or not, until that is undone', async (t) => {
  const d = await debug(t, compile(SOURCE), `b ${line('after loop')}`);
  const entered = async () => (await d.stop('run', 'step')).frame.function;
  assert.equal(await entered(), 'scale_down');
  await d.do('skip', 'skip function scale_up');
  assert.equal(await entered(), 'combine');
  await d.do('skip disable 2');
  assert.equal(await entered(), 'scale_up');
  assert.equal(
    await d.text('info skip'),
    'skip [1] function scale_down\n(*undone*) skip [2] function scale_up',
  );
  await d.do('skip delete', 'skip -gfi fixtures/det*.[ch]');
  assert.equal(await d.line('run', 'step'), line('inlined call'));
  assert.equal(await d.line('step'), line('descent'));
  await d.do('skip delete 3', 'skip -fi other.c -fu descend');
  assert.equal((await d.stop('step')).frame.function, 'descend');
  for (const bad of ['skip -x a', 'skip -rfu (', 'skip -fu a -rfu b', 'skip a b', 'skip delete 9'])
    await d.error(bad);
});

test('what cannot be done right is refused, and changes nothing', async (t) => {
  const d = await debug(t, compile(SOURCE), `b ${line('combine')}`, 'run');
  assert.match(await d.error(`jump ${at(SOURCE, 'done')}`), /is not in combine/);
  assert.match(await d.error('return nothing'), /cannot return from combine/);
  assert.match(await d.error('frame function attempt'), /no frame of attempt/);
  await d.do('p combine(1, 2)');
  await d.do('frame 2');
  assert.match(await d.error('return 0'), /combine\(1, 2\) is suspended/);
  assert.equal((await d.record('value', 'frame 0', 'return 50', 'c')).text, '50');
  await d.do('next');
  const ignoring = [
    'c 3',
    'finish 2',
    'up 1 2',
    'bt 1 2',
    'kill 1',
    'cd . .',
    'target a b',
    'event 1',
  ];
  for (const command of [...ignoring, 'frame apply 0 p 1', 'frame apply all -z p 1', 'thread 1 2'])
    await d.error(command);
  await d.do('watch sum');
  assert.match(await d.text('return'), /watch \[2\] is deleted/);
  await d.do('c');
  await d.untilOutput('total 1606 calls 3');
});

test('thread apply takes a list, and -q, -c and -s', async (t) => {
  const d = await debug(t, compile('blocked.c', 'gcc -g -pthread'), 'b all_blocked', 'run');
  const withoutIds = async (command) => (await d.text(command)).replace(/ \(\d+ "\w+"\)/g, '');
  await d.do('set $last = 5');
  const printed = (await d.do('thread apply $last 3-4 -q p $_thread')).map(
    ({ record }) => record.text,
  );
  assert.deepEqual(printed, ['5', '3', '4']);
  assert.match(
    await withoutIds('tfaas p to->balance'),
    /^thread 5\n.*on_heap.*\nlong to->balance = 0$/,
  );
  assert.match(
    await withoutIds('thread apply 3 4 -c p absent'),
    /^thread 3\n.*absent.*\nthread 4\n/,
  );
  assert.equal(d.session.status.hasFailed, false);
  assert.equal((await d.attempt('thread apply 3 4 p absent')).length, 2);
  assert.match(await d.error('thread apply 2 p 1'), /no thread 2/);
  assert.equal(await d.value('$_thread'), '1');
});

test('a breakpoint on an inlined function is before its first statement', async (t) => {
  const source = 'inlined-loop-head.c';
  const d = await debug(t, compile(source, 'gcc -g -O2'), 'b tally');
  assert.equal(await d.line('run'), lineOf(source, 'first'));
  const scores = [await d.value('score')];
  while (scores.length < 3) scores.push(await d.do('next').then(() => d.value('score')));
  assert.deepEqual(scores, ['<optimized out>', '3', '15']);
});

for (const how of ['gcc -g', 'gcc -g -O2', 'clang -g']) {
  test(`labels are locations, by ${how}`, needs(how.split(' ')[0]), async (t) => {
    const d = await debug(t, compile(SOURCE, `${how} -fno-inline`), 'tbreak attempt:again');
    assert.equal(await d.line('run'), line('again'));
    assert.equal(await d.line('advance done'), line('done'));
    await d.do('b -source detours.c -function attempt -label again');
    assert.match(await d.error('b detours.c:attempt:agian'), /no label agian.*again/);
  });
}
