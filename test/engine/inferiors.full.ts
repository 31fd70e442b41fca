// Several processes: seeded random rounds, a nub that stops answering, and halts under QEMU.
// LDB_SEEDS=FIRST-LAST chooses other rounds.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { MACHINES } from '../../src/arch/all/machines.ts';
import { breathe } from '../../src/base/pending.ts';
import { statusField } from '../../src/base/proc.ts';
import { crowd, lastWords, outputOf, statesOf, worker } from '../support/crowd.ts';
import { debug } from '../support/debugger.ts';
import { processesOf, recordsOf } from '../support/families.ts';
import { at, compile, writeFile } from '../support/programs.ts';
import { seeded } from '../support/random.ts';
import { compilerFor, needsMachine } from '../support/targets.ts';

const mips = MACHINES.find(({ names }) => names.triple === 'mips-linux-gnu');
const SOURCE = 'crowd-worker.c';
const upTo = (count) => Array.from({ length: count }, (_, i) => i);

async function round(t, seed) {
  const { below, pick, chance, times } = seeded(seed * 7919);
  const counts = times(2 + below(4), () => 10 + below(30));
  const foreign = () => compile(SOURCE, `${compilerFor(mips)} -g`);
  const programs = counts.map(() => (chance(20) ? foreign() : worker()));
  const d = await crowd(t, counts, programs);
  const every = 2 + below(4);
  await d.do(
    `b tick if ${pick([`i % ${every} == 0`, `is_multiple(i, ${every})`])}`,
    `trace ${at(SOURCE, 'sum')} i`,
  );
  const stoppedAt = counts.map(() => []);
  let skipped = 0;
  const skipsLeft = () => d.session.views.breakpointRows()[0].skips;
  const act = async (line, isInterrupted = false) => {
    const reports = d.do(line);
    if (isInterrupted) d.session.interrupt();
    for (const { record } of await reports) {
      if (!record.breakpoints) continue;
      assert.equal(await d.value('id'), `${record.process}`);
      stoppedAt[record.process - 1].push(Number(await d.value('i')));
    }
  };
  for (;;) {
    const rows = await processesOf(d);
    const live = rows.filter(({ state }) => state !== 'exited');
    if (live.length === 0) break;
    assert.deepEqual([...new Set(live.map(({ state }) => state))], ['stopped']);
    if (chance(40)) await act('c', chance(15));
    else if (chance(10)) {
      const more = below(4);
      skipped += more - skipsLeft();
      await d.do(`ignore 1 ${more}`);
    } else {
      await d.do(`process ${pick(live).id}`);
      const names = await d.functions();
      const isOwn = ['tick', 'main'].includes(names[0]);
      const moves = ['n', 's', 'si', 'n 3', 'p is_multiple(6, 3)'];
      if (isOwn) await act(pick(names[0] === 'tick' ? [...moves, 'finish'] : moves));
    }
  }

  const wanted = counts.map((count) => upTo(count).filter((i) => i % every === 0));
  const total = wanted.flat().length;
  assert.deepEqual(await d.hits(), [total, counts.reduce((a, b) => a + b)]);
  assert.equal(stoppedAt.flat().length, total - (skipped - skipsLeft()));
  for (const [i, count] of counts.entries()) {
    assert.deepEqual(
      stoppedAt[i],
      wanted[i].filter((each) => stoppedAt[i].includes(each)),
    );
    const traces = recordsOf(d, 'trace').filter(({ process }) => process === i + 1);
    assert.deepEqual(
      traces.map(({ values }) => Number(values[0].text)),
      upTo(count),
    );
    assert.equal(outputOf(d, i + 1), lastWords(i + 1, count));
  }
}

const [firstSeed, lastSeed] = (process.env.LDB_SEEDS ?? '1-12').split('-').map(Number);
for (let seed = firstSeed; seed <= lastSeed; seed++)
  test(`a random round, with seed ${seed}`, needsMachine(mips), (t) => round(t, seed));

test('a process whose nub has been stopped is named, and joins in when it is back', async (t) => {
  const d = await crowd(t, [3, 3, 3]);
  const { pid } = (await processesOf(d))[1];
  const nub = Number(statusField(pid, 'TracerPid'));
  process.kill(nub, 'SIGSTOP');
  try {
    assert.match(await d.text('b done'), /process 2 does not answer/);
    const stops = [await d.stop('c'), await d.stop('c')];
    assert.deepEqual(stops.map(({ process }) => process).sort(), [1, 3]);
    assert.equal(await d.value('ticks'), '3');
    // The one that stopped first has been resumed since, and may have run to its end.
    const states = await statesOf(d);
    assert.deepEqual([states[1], states[stops[1].process - 1]], ['slow', 'stopped']);
    await d.do('process 2');
    assert.match(await d.error('p ticks'), /process 2 does not answer/);
  } finally {
    process.kill(nub, 'SIGCONT');
  }
  await d.until(() => recordsOf(d, 'message').some(({ text }) => text === 'process 2 is back'));
  assert.equal((await d.stop('c')).process, 2);
  await d.do('c');
  for (const id of [1, 2, 3]) assert.equal(outputOf(d, id), lastWords(id, 3));
});

test('a stop under QEMU does not end a blocked call', needsMachine(mips), async (t) => {
  const d = await debug(t, compile('crowd-blocker.c', `${compilerFor(mips)} -g`));
  const calls = 'read recv write accept poll select epoll_wait sem_wait sigwaitinfo sleep';
  /** QEMU also blocks while it waits for the debugger, in a read of 256 bytes. */
  const untilBlocked = async (pid) => {
    const isBlocked = (text) => /^\d/.test(text) && !/^0 \S+ \S+ 0x100 /.test(text);
    while (!isBlocked(readFileSync(`/proc/${pid}/syscall`, 'utf8'))) await breathe();
  };
  for (const [i, call] of [...calls.split(' '), 'pause'].entries()) {
    await d.do(`starti ${call}`);
    const [{ pid }] = await processesOf(d);
    // The end of pause cannot be hidden, but it must not keep QEMU from stopping.
    for (const _ of call === 'pause' ? [1] : [1, 2]) {
      const stopping = d.stop('c');
      await d.until(() => d.output.split('blocking').length > i + 1);
      await untilBlocked(pid);
      d.session.interrupt();
      assert.equal((await stopping).reason, 'interrupt', call);
    }
    assert.doesNotMatch(d.output, /returned/, call);
  }
});

// QEMU runs a page that has a breakpoint one instruction at a time, so it can stop in a delay slot.
test('a call is safe wherever QEMU was interrupted', needsMachine(mips), async (t) => {
  const source = writeFile(
    'spinner.c',
    `volatile int is_done;
    int twice(int n) { return 2 * n; }
    int never(void) { return 1; }
    int main(void) { while (!is_done); return is_done == 1 ? 7 : never(); }`,
  );
  const d = await debug(t, compile(source, `${compilerFor(mips)} -g`), 'b never', 'start');
  for (const i of upTo(40)) {
    const stopping = d.stop('c');
    while (!d.process.isRunning) await breathe();
    for (const _ of upTo(i)) await breathe();
    d.session.interrupt();
    assert.equal((await stopping).reason, 'interrupt');
    assert.equal(await d.value(`twice(${i})`), `${2 * i}`);
  }
  await d.exits(7, 'p is_done = 1', 'c');
});
