// Losing the debugger, and taking the program up again.

import assert from 'node:assert/strict';
import { existsSync, openSync, writeSync } from 'node:fs';
import { test } from 'node:test';
import { dial } from '../../src/wire/nub/dial.ts';
import { heldProgram, socketOf } from '../../src/wire/nub/sessions.ts';
import { background, commands, LDB, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { stateOf, untilState } from '../support/processes.ts';
import { at, compile, lineOf, tool } from '../support/programs.ts';
import { relay } from '../support/relay.ts';
import { socketPath } from '../support/targets.ts';

const program = compile('survivor.c');
const LOOP = at('survivor.c', 'loop');

/** Starts ldb in line mode, and kills it once it has written something. */
async function killedAt(t, pattern, lines, args = [program]) {
  const first = background(t, process.execPath, [LDB, ...commands(...lines), ...args]);
  await first.seen(pattern);
  first.child.kill('SIGKILL');
  await first.closed;
}

test('resume brings back the stop, the focus, breakpoints, displays, output and calls', async (t) => {
  const lines = [
    `b ${LOOP} if i % 4 == 3`,
    'run',
    'c',
    'display calls',
    'b probe',
    'p 100 + probe(1)',
    'p probe(2) * 2',
    'up 2',
    'p 6 * 7',
  ];
  await killedAt(t, /= 42/, lines);
  const [, id] = /^(\d+) +stopped +waiting .*survivor$/m.exec((await ldb(['sessions'])).stdout);
  assert.match(
    (await ldb(['--batch', program])).stdout,
    new RegExp(`ldb resume ${id} takes it up`),
  );

  const d = await debug(t, undefined);
  assert.match(
    await d.text('resume'),
    /break \[2\].*\n\* 0 .*n = 2\)\n\* 2 .*n = 1\)\n.*calls = 0/,
  );
  assert.equal(d.session.status.prompt, 'ldb survivor (stopped) >>>');
  assert.equal(d.output, 'begun\n');
  const { breakpoints } = await d.record('breakpoints', 'b');
  assert.deepEqual(
    breakpoints.map(({ condition, hits }) => [condition, hits]),
    [
      ['i % 4 == 3', 2],
      [null, 2],
    ],
  );
  assert.equal((await d.stop('unwind')).depth, 1);
  assert.equal(await d.text('c'), 'int 100 + probe(1) = 139');
  await d.expectValues({ calls: '1', i: '7' });
  await d.do('c');
  assert.equal(await d.value('i'), '11');
  await d.exits(0, 'd *', 'c');
  assert.equal(d.output, tool(program));
});

test('a running program runs on to its next event, and one that ends leaves word', async (t) => {
  const waiting = compile('signals.c');
  const pipe = socketPath();
  tool('mkfifo', pipe);
  const input = openSync(pipe, 'r+');
  for (const lines of [[`b ${lineOf('signals.c', 'reading')}`], []]) {
    const first = await debug(t, waiting, ...lines);
    const running = first.attempt(`run read < ${pipe}`);
    await first.untilOutput('polling');
    const { pid } = first.process;
    await first.session.close('wait');
    await running;
    while ((await heldProgram(String(pid))).isHeld);
    writeSync(input, 'x'.repeat(lines.length > 0 ? 20 : 40));
    await untilState(pid, 'tZ');
    const d = await debug(t, undefined);
    if (lines.length === 0) await d.exits(0, 'resume');
    else assert.equal(await d.line('resume'), lineOf('signals.c', 'reading'));
    assert.match(d.output, /polled 1/);
    await d.session.close();
  }
});

test('a new debugger takes over from one whose link is dead', async (t) => {
  const first = await debug(t, program, `b ${LOOP}`, 'run');
  const { pid } = first.process;
  const link = await relay(t, socketOf(pid), socketPath());
  const second = await debug(t, undefined, `connect ${link.address}`);
  await first.until(() =>
    first.reports.some(({ record }) => /taken the program over/.test(record.message)),
  );
  link.isDead = true;
  const third = await debug(t, undefined, `resume ${pid}`);
  assert.equal(await third.value('i'), '0');
  await third.exits(0, 'd *', 'c');
  link.cut();
  await second.until(() => !second.process);
});

test('a trap that no note explains becomes an old breakpoint', async (t) => {
  const first = await debug(t, program, 'b mix', 'start', 'disc wait');
  const [, pid] = /process (\d+) waits/.exec(first.reports.at(-1).record.text);
  const { connection } = await dial(socketOf(Number(pid)));
  await connection.request('PUT_NOTE', 0, '{"version": 1');
  connection.close('done');
  const d = await debug(t, undefined);
  assert.match(await d.text('resume'), /old breakpoint \[1\].*mix/);
  assert.equal(await d.line('c'), lineOf('survivor.c', 'mix'));
  await d.exits(0, 'd 1', 'c');
});

test('q, --batch, ldb kill and disc leave nothing behind', async (t) => {
  await ldb(['--batch', '-x', 'start', program]);
  await ldb([program], { input: 'start\nq\n' });
  await killedAt(t, /<main/, ['start']);
  const [id, ...others] = (await ldb(['sessions'])).stdout.match(/^\d+/gm);
  assert.deepEqual(others, []);
  assert.equal((await ldb(['kill', id])).status, 0);
  assert.deepEqual([stateOf(id), existsSync(socketOf(Number(id)))], ['Z', false]);
  for (const how of ['continue', 'exit']) {
    const d = await debug(t, program, 'b mix', 'run');
    const { pid } = d.process;
    await d.do(`disc ${how}`);
    await untilState(pid, 'Z');
  }
  assert.equal((await ldb(['sessions'])).stdout, 'no sessions\n');
  assert.match((await ldb(['resume'])).stderr, /^ldb: no program is waiting/);
});
