// Breakpoints' actions and dprintf.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertLikeGdb } from '../support/beside-gdb.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, needs, scratch, tool } from '../support/programs.ts';

const program = compile('scripted.c', 'gcc -g -pthread');

const block = (...lines) => [...lines, 'end'].join('\n');

const printed = (reports) =>
  reports.flatMap(({ record }) => (record.printed ? record.text.split('\n') : []));

test('actions do what they do in GDB', needs('gdb'), () =>
  assertLikeGdb(
    program,
    String.raw`
set $n = 0
define say
  printf "@%02d %s %d\n", ++$n, $arg0, $arg1
end
break add if n != 1
commands
  silent
  say note n
  if n == 2
    set var total = total + twice(50)
    tbreak twice
    delete $bpnum
  end
  if n < 4
    continue
  end
  say "stays" total
end
break add
commands
  say "second" n
end
tbreak main
commands
  silent
  watch total if total > 110
  commands
    say "watch" total
    continue
    say "never" 0
  end
  continue
end
dprintf ${at('scripted.c', 'turn')},"@turn %d %s %g\n", i, items[i % 3].label, items[i % 3].weight
run
p n
continue
p n
commands 1 2
end
continue
p n
delete 1-2
continue
`,
  ),
);

test('what the user is told', async (t) => {
  const d = await debug(t, program, 'b add');
  const stops = (reports) => reports.filter(({ record }) => record.type === 'stop').length;

  await t.test('nothing of a silent stop, and its actions in the list', async () => {
    await d.do(block('commands', 'silent', 'if n < 2', 'c', 'end'), 'display total');
    assert.deepEqual(await d.do('run'), []);
    assert.equal(await d.value('n'), '2');
    const [{ actions }] = (await d.record('breakpoints', 'b')).breakpoints;
    assert.deepEqual(actions, ['silent', 'if n < 2', '  c', 'end']);
    assert.match(await d.text('b'), /hit 3 times\n {4}silent\n {4}if n < 2\n {6}c\n {4}end$/);
    await d.do('undisplay');
  });

  await t.test('the stop after all, if an action fails', async () => {
    await d.do(block('commands', 'silent', 'p absent', 'c'));
    const reports = await d.attempt('c');
    assert.match(reports[0].record.message, /^in the actions of \[1\]: .*absent/);
    assert.equal(stops(reports), 1);
    assert.equal(await d.value('n'), '3');
  });

  await t.test('the actions of every stop within a loop, after the hook', async () => {
    await d.do(block('commands', 'printf "%d", n'), block('define hook-stop', 'echo >'), 'kill');
    const reports = await d.do('run', block('while n < 3', 'c'));
    assert.deepEqual(printed(reports), ['>1', '>2', '>3']);
    assert.equal(stops(reports), 3);
    await d.do(block('define hook-stop'));
  });

  await t.test('that a call in an action has stopped, once', async () => {
    await d.do(block('commands', 'call add(0, note)', 'c'));
    assert.match(await d.error('c'), /no more actions are run/);
    assert.equal(d.session.status.depth, 1);
    await d.do('unwind');
  });

  await t.test('that actions have nowhere to go', async () => {
    await d.error('b absent:3');
    assert.match(await d.error(block('commands', 'c')), /no newest breakpoint/);
    assert.match(await d.error(block('commands 1', 'p 1', 'silent')), /only be the first/);
    await d.do('trace twice');
    assert.match(await d.error(block('commands', 'c')), /never stops/);
  });
});

test('actions that continue do not nest, and Ctrl-C ends them at a stop that is shown', async (t) => {
  const actions = block('commands', 'silent', 'if n == 4100', 'echo far\\n', 'end', 'c');
  const d = await debug(t, program, 'b add', actions);
  const running = d.attempt('run -1');
  await d.until(() => d.reports.some(({ record }) => record.printed || record.type === 'error'));
  assert.deepEqual(printed(d.reports), ['far']);
  d.session.interrupt();
  assert.equal((await running).at(-1).record.type, 'stop');
  assert.equal(d.session.status.state, 'stopped');
});

for (const how of ['gcc -g -pthread', 'ldb cc gcc -pthread']) {
  test(`dprintf writes what the program's printf does, built by ${how}`, async (t) => {
    const built = compile('scripted.c', how);
    const format = String.raw`"@%d [%s] [%.3s] [%-*.*s]\n", n, note, note, 6, n, note`;
    const d = await debug(t, built, `dprintf add, ${format}`, 'start notes');
    let stops = 0;
    d.process.listener.handlers.push(() => void stops++);
    const expected = tool(program, 'notes').trimEnd().split('\n');
    assert.deepEqual(printed(await d.do('c')), expected);
    assert.equal(stops, 2, 'the nub reads all but the long text and the null pointer');
  });
}

test('dprintf in threads, with a condition, and with a value that cannot be read', async (t) => {
  const d = await debug(t, program, String.raw`dprintf add "%s\n", note if note[0] == 't'`);
  const lines = printed(await d.do('run threads'));
  const counts = ['two', 'three'].map((name) => lines.filter((line) => line === name).length);
  assert.deepEqual([...counts, lines.length], [200, 200, 400]);
  assert.deepEqual(await d.hits(), [400]);

  await d.do('d 1', String.raw`dprintf add,"%d\n", *(int *)(long)n`);
  assert.match((await d.stop('run 3')).failure, /cannot read memory at 0x0/);
  assert.match(await d.error('dprintf add, n'), /usage/);
  assert.match(await d.error('dprintf add, "%d", absent'), /nothing is named absent/);
});

test('actions last', async (t) => {
  const listed = async (d) =>
    (await d.record('breakpoints', 'b')).breakpoints.map(({ hits, location, ...rest }) => rest);
  const d = await debug(
    t,
    program,
    { isInteractive: true },
    'b add if n > 1',
    block('commands', 'silent', 'if n < 4', 'printf "n=%d\\n", n', 'c', 'end'),
    `dprintf ${at('scripted.c', 'done')}, "@%d\\n", total`,
    'watch limit',
    block('commands', 'shell echo mine'),
    'u 3',
  );
  const original = await listed(d);

  await t.test('in a script that save breakpoints writes', async (t) => {
    const path = join(scratch(), 'saved');
    await d.do('tbreak *twice + 4', 'ignore 4 2', `save breakpoints ${path}`);
    const other = await debug(t, program, `source ${path}`);
    assert.deepEqual(await listed(other), await listed(d));
    assert.equal(
      await other.text('b').then((text) => text.split(' at ').at(-1)),
      (await d.text('b')).split(' at ').at(-1),
    );
    assert.match(readFileSync(path, 'utf8'), /^break add if n > 1\n {2}commands\n {4}silent\n/);
    await d.do('d 4');
  });

  const { pid } = (await d.do('start')) && d.session.status.process;
  await d.session.close('wait');

  await t.test("in the nub's note, but for those that reach outside the program", async (t) => {
    const other = await debug(t, undefined);
    assert.match(await other.text(`resume ${pid}`), /\[3\] has lost its actions.*\n +shell echo/);
    assert.deepEqual((await listed(other)).slice(0, 2), original.slice(0, 2));
    assert.deepEqual(printed(await other.do('c')), ['n=2', 'n=3']);
    await other.do('commands 3\nshell echo mine\nend');
    await other.session.close('wait');
  });

  await t.test("in the user's own file, which vouches for them to a nub too", async (t) => {
    const other = await debug(t, program, { isInteractive: true });
    assert.deepEqual(await listed(other), original);
    await other.do(`resume ${pid}`);
    assert.deepEqual(await listed(other), original);
  });
});
