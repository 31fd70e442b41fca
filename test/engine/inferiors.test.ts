// Several processes in one debugger, judged by what the programs themselves write and count.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { MACHINES } from '../../src/arch/all/machines.ts';
import { statusField } from '../../src/base/proc.ts';
import { background, commands, ldb } from '../support/cli.ts';
import { crowd, lastWords, outputOf, statesOf, worker } from '../support/crowd.ts';
import { debug } from '../support/debugger.ts';
import { processesOf, recordsOf } from '../support/families.ts';
import { untilState } from '../support/processes.ts';
import { at, compile, lineOf, scratch, tool } from '../support/programs.ts';
import { compilerFor, needsMachine } from '../support/targets.ts';

const mips = MACHINES.find(({ names }) => names.triple === 'mips-linux-gnu');

const byProcess = (a, b) => a.process - b.process;

test('stops that come at once are each reported before anything runs on', async (t) => {
  const d = await crowd(t, [4, 4, 4]);
  // No call returns until all three have begun, and the first stop comes within the other two.
  await d.do('b tick if i == 1 && meet(3)');
  const stops = [await d.stop('c')];
  assert.deepEqual(await d.hits(), [3]);
  assert.equal((await d.text('processes')).match(/not yet reported/g).length, 2);
  stops.push(await d.stop('c'));
  const last = 6 - stops[0].process - stops[1].process;
  // A step of the one that is left tells of its stop, and does not move it.
  stops.push(await d.stop(`inferior ${last}`, 'n'));
  assert.deepEqual(
    stops.sort(byProcess).map(({ process, reason }) => [process, reason]),
    [1, 2, 3].map((process) => [process, 'breakpoint']),
  );
  for (const id of [1, 2, 3]) {
    await d.do(`process ${id}`);
    await d.expectValues({ $_inferior: `${id}`, id: `${id}`, ticks: '1', meetings: '1' });
  }

  // Those that are yet to be reported follow their breakpoint's changes.
  await d.do('d', 'b done if meet(6)');
  const { process: first } = await d.stop('c');
  const wanted = (first % 3) + 1;
  assert.equal((await d.stop(`condition 2 id == ${wanted}`, 'c')).process, wanted);
  await d.do('c');
  assert.deepEqual(await d.hits(), [2]);
  assert.deepEqual(
    recordsOf(d, 'exit').sort(byProcess),
    [1, 2, 3].map((id) => ({ type: 'exit', code: id, process: id })),
  );
  for (const id of [1, 2, 3]) assert.equal(outputOf(d, id), lastWords(id, 4));
  assert.match(await d.error('c'), /not running/);
});

test('breakpoints span processes or name one, and their counts are summed', async (t) => {
  const d = await crowd(t, [10, 20, 30]);
  await d.do(
    'b tick',
    'ignore 1 59',
    'trace tick i process 1 if i < 3',
    'dprintf done,"%d!\\n", id',
  );
  assert.match(await d.text('b done process 2 if ticks == 0'), /\[4\] at done.* process 2 when/);
  assert.match(await d.error('b done process 9'), /no process 9/);
  await d.do('process 2', 'watch sum if sum == 6', 'process 3');
  const watched = await d.stop('c');
  assert.deepEqual([watched.process, watched.reason, watched.new], [2, 'watch', '6']);
  assert.deepEqual((await d.stop('d 5', 'c')).breakpoints, [1]);
  assert.equal(await d.value('i == rounds - 1'), '1');
  await d.do('c');
  assert.deepEqual(await d.hits(), [60, 3, 3, 0]);
  assert.deepEqual(
    recordsOf(d, 'trace').map(({ process, values }) => [process, values[0].text]),
    ['0', '1', '2'].map((text) => [1, text]),
  );
  const printed = recordsOf(d, 'message').filter((record) => record.printed);
  assert.deepEqual(printed.map(({ text }) => text).sort(), ['1!', '2!', '3!']);

  // A breakpoint that is for one process goes with it, and the others keep its hits.
  await d.do('process remove 2', 'remove-inferiors 1');
  assert.deepEqual(await d.hits(), [60, 3]);
  assert.match(await d.error('process remove 3'), /one process must be left/);
  await d.exits(3, 'd', 'run');
});

test('a client here and a server under QEMU', needsMachine(mips), async (t) => {
  const pipes = ['up', 'down'].map((name) => join(scratch(), name));
  tool('mkfifo', ...pipes);
  const server = compile('crowd-server.c', `${compilerFor(mips)} -g`);
  const d = await debug(t, server, `start ${pipes.join(' ')}`, 'p $range = range', 'p $n = argc');
  await d.do(`process add ${compile('crowd-client.c')} ${pipes.join(' ')}`, 'b square');
  assert.equal(await d.value('$n + 1'), '4');
  assert.match(await d.error('p $range'), /byte order/);
  const where = ({ process, frame }) => [process, frame.function];
  assert.deepEqual(where(await d.stop('start')), [2, 'main']);
  assert.deepEqual(where(await d.stop('c')), [1, 'square']);
  assert.equal(await d.value('n'), '2');
  await d.do('process 2');
  assert.deepEqual((await d.functions()).slice(-2), ['ask', 'main']);

  // A step and a call of the client's can end only if the server runs.
  await d.do('u 2', `b ${at('crowd-client.c', 'second')}`, 'c');
  assert.equal(await d.line('n'), lineOf('crowd-client.c', 'third'));
  assert.equal(await d.value('ask(5)'), '25');
  // The call stays suspended in the client while the server is looked at.
  assert.deepEqual(where(await d.stop('r 2', 'p 1 + ask(6)')), [1, 'square']);
  assert.equal(d.session.status.depth, 0);
  assert.equal((await d.record('value', 'p n = 7', 'u 2', 'c')).text, '50');
  assert.equal(await d.value('$_inferior'), '2');

  await d.do('b finish_up', 'commands\nsilent\nprintf "up %d\\n", $_inferior\nc\nend', 'c');
  const printed = recordsOf(d, 'message').filter((record) => record.printed);
  assert.deepEqual(printed.map(({ text }) => text).sort(), ['up 1', 'up 2']);
  assert.deepEqual([outputOf(d, 1), outputOf(d, 2)], ['served 5\n', 'total 29\n']);
});

test('started, attached and dumped: Ctrl-C stops all, and each ends by its origin', async (t) => {
  const outsider = background(t, worker(), ['7', '-1']);
  await outsider.seen(/begun/);
  const core = join(scratch(), 'core');
  const d = await debug(t, worker(), 'tbreak tick if i == 2', 'run 1 -1', `gcore ${core}`);
  await d.do('add-inferior -copies 2', 'inferior 2', `attach ${outsider.child.pid}`);
  await d.do('inferior 3', `core ${core}`, 'trace tick if i % 50 == 0');
  const running = d.stop('c');
  await d.until(() => new Set(recordsOf(d, 'trace').map(({ process }) => process)).size === 2);
  d.session.interrupt();
  assert.equal((await running).reason, 'interrupt');
  assert.deepEqual(await statesOf(d), ['stopped', 'stopped', 'core']);
  await d.do('process 3');
  await d.expectValues({ ticks: '2' });
  assert.match(await d.error('n'), /core file cannot run/);
  assert.match(await d.error('remove-inferiors 2'), /is alive/);

  const [{ pid }] = await processesOf(d);
  await d.do('process 2', 'p rounds = 0');
  await d.session.close();
  await outsider.seen(/worker 7: .* 0 cut short/);
  await untilState(pid, 'Z');
});

test('one that is lost is named, and the rest go on', async (t) => {
  const d = await crowd(t, [-1, 5, -1, -1]);
  const rows = await processesOf(d);
  process.kill(Number(statusField(rows[0].pid, 'TracerPid')), 'SIGKILL');
  await d.until(() => recordsOf(d, 'error').length > 0);
  assert.match(recordsOf(d, 'error')[0].message, /^process 1: /);
  assert.equal((await d.stop('b done', 'c')).process, 2);
  await d.do('kill inferiors 3-4', 'c');
  assert.deepEqual(await statesOf(d), ['lost', 'exited', 'exited', 'exited']);
  assert.equal(outputOf(d, 2), lastWords(2, 5));
  for (const { pid } of rows) await untilState(pid, 'Z');
});

test('a new debugger takes up each with its breakpoints, and their hits', async (t) => {
  const first = await crowd(t, [6, 6]);
  await first.do('b done process 2', 'b tick if i == 3 && meet(2)', 'trace tick', 'c');
  const rows = await processesOf(first);
  await first.session.close('wait');

  const d = await debug(t, undefined, 'add-inferior', 'process 2', `resume ${rows[1].pid}`);
  await d.do('process 1', `resume ${rows[0].pid}`);
  const listed = (await d.record('breakpoints', 'b')).breakpoints;
  assert.deepEqual(
    listed.map(({ id, process, hits }) => [id, process, hits]),
    [
      [1, 2, 0],
      [2, undefined, 2],
      [3, undefined, 8],
    ],
  );
  const { process, breakpoints } = await d.stop('c');
  assert.deepEqual([process, breakpoints], [2, [1]]);
  await d.do('c');
  assert.deepEqual(await d.hits(), [1, 2, 12]);
});

test('line mode names the process of each line, once there are several', async () => {
  const lines = [
    'run 1 2',
    'starti',
    'clone-inferior',
    'inferior 2',
    'b done process 2',
    'run 2 3',
  ];
  const { stdout } = await ldb(['--batch', ...commands(...lines, 'c'), worker()]);
  assert.ok(stdout.startsWith(`${lastWords(1, 2)}=> exited with code 1 <=\n`), stdout);
  assert.match(stdout, /^=> process 2: break \[1\] at done.* process 2 <=$/m);
  for (const id of [1, 2]) {
    assert.ok(stdout.includes(`\nprocess ${id}: ${lastWords(id, id + 1)}`), stdout);
    assert.ok(stdout.includes(`\n=> process ${id}: exited with code ${id} <=\n`), stdout);
  }
});
