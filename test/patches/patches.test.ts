// Conditions, skips and traces that run as machine code: exact, and unseen by the program.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { needsPatches, timesLaid, tracesOf } from '../support/patches.ts';
import { at, compile } from '../support/programs.ts';

const PASSES = 3000;
const THREADS = 4;
const BUILDS = ['-O0', '-O2 -no-pie'];

const start = (t, commands, flags = BUILDS[0]) =>
  debug(t, compile('patched.c', `gcc -g -w -pthread ${flags}`), ...commands);
const upTo = (count) => Array.from({ length: count }, (_, i) => i);
const listed = async (d) => (await d.record('breakpoints', 'b')).methods;

for (const flags of BUILDS) {
  test(`a true condition stops, and shows no patch: ${flags}`, needsPatches, async (t) => {
    const d = await start(t, ['tbreak main', 'run named'], flags);
    const state = async () => [
      await d.text('x/32xb visit'),
      await d.value('$gs_base'),
      readFileSync(`/proc/${d.process.pid}/maps`, 'utf8'),
    ];
    const before = await state();
    await d.stop('b visit if i == 1234', 'c');
    assert.deepEqual([await d.value('i'), await d.value('total')], ['1234', `${617 * 1233}`]);
    assert.deepEqual(await d.functions(), ['visit', 'count', 'named', 'main']);
    assert.deepEqual(await state(), before);
    assert.match(await d.text('b'), /when i == 1234, hit 1 time\n {4}\(by a patch\)$/);

    await d.stop('take 2 when p->weight * i > 3000.5f', 'c');
    assert.equal(await d.value('i'), '2001');
    await d.stop('take 2 when $_streq(p->name, "wanted") && p->weight < 0', 'c');
    assert.equal(await d.value('i'), '-1');
    assert.deepEqual([await timesLaid(d), await d.hits()], [[3], [3]]);
    await d.exits(0, 'c');
  });

  test(`the covered instructions do what they did: ${flags}`, needsPatches, async (t) => {
    const labels = ['branch', 'data', 'table', 'pointer', 'call', 'return', 'loop', 'syscall'];
    const traces = labels.map((label) => `b *&at_${label}`);
    const skips = labels.map((_, i) => `ignore ${i + 1} ${PASSES}`);
    const d = await start(t, [...traces, ...skips, 'b done'], flags);
    await d.do('take 7 skipping 100', 'take 8 skipping 100', 'tbreak main', 'run moved');
    const reasons = (await listed(d)).map(({ whyTrap = '' }) => whyTrap.replace(/0x\w+/, 'X'));
    assert.deepEqual(reasons.slice(6, 8), [
      'a branch leads to X, too near for a jump',
      'the instruction at X cannot be moved',
    ]);
    assert.equal((await d.stop('d 7 8', 'c')).frame.function, 'done');
    assert.deepEqual(await timesLaid(d), [1, 1, 1, 1, 1, 1]);
    assert.deepEqual(await d.hits(), [...Array(6).fill(PASSES), 1]);
    await d.exits(0, 'c');
  });
}

test('a condition may use variables that the compiler computes', needsPatches, async (t) => {
  const place = at('patched.c', 'indexed');
  const d = await start(t, [`b ${place} if odd + i == 3001`, 'run indexed'], BUILDS[1]);
  assert.deepEqual([await d.value('total'), await timesLaid(d)], ['1000', [1]]);
});

test('an indirect jump into a patch is sent on, and in time ends it', needsPatches, async (t) => {
  const d = await start(t, ['b *&at_table if total < 0', 'b done', 'run jumped']);
  assert.deepEqual(await timesLaid(d), [1]);
  assert.equal((await listed(d))[0].whyTrap, 'other code often jumps to just after it');
  await d.exits(0, 'c');
});

test('signals find registers, flags and stack as they were', needsPatches, async (t) => {
  const condition = 'item.weight / 7 * (total % 3) > 1e9 || $_streq(item.name, "plainer")';
  const d = await start(t, [`b *&kept if ${condition}`, 'b done', 'run registers']);
  assert.deepEqual(await timesLaid(d), [1]);
  await d.exits(0, 'c');
});

test('signals neither lose a skip nor count one twice', needsPatches, async (t) => {
  const d = await start(t, ['b *&kept', 'ignore 1 2000000000', 'b done', 'run registers']);
  assert.deepEqual(await timesLaid(d), [1]);
  await d.exits(0, 'c');
  assert.equal(`${(await d.hits())[0]} passes\n`, d.output);
});

test('signals neither lose a traced pass nor repeat one', needsPatches, async (t) => {
  const d = await start(t, ['trace *&kept $rax', 'b done', 'run registers 20000']);
  assert.ok((await timesLaid(d))[0] > 0);
  await d.exits(0, 'c');
  const values = tracesOf(d).map(({ values }) => Number(values[0].text));
  assert.deepEqual(values, upTo(Number.parseInt(d.output, 10)));
});

test('threads share skips exactly, and each has its traces in order', needsPatches, async (t) => {
  const all = THREADS * PASSES;
  const d = await start(t, ['b visit', `ignore 1 ${all - 1}`, 'run threads']);
  assert.deepEqual(await d.hits(), [all]);
  assert.ok((await timesLaid(d))[0] > 0);
  await d.do('kill', 'd', 'trace visit i', 'b done', 'run threads');
  assert.ok((await timesLaid(d))[0] > 0);
  const traces = tracesOf(d);
  const seenBy = (thread) =>
    traces.filter((each) => each.thread === thread).map(({ values }) => Number(values[0].text));
  assert.deepEqual([2, 3, 4, 5].flatMap(seenBy), upTo(all));

  await d.do('kill', 'd', 'tbreak main', 'run threads', 'b count', 'c', 'd');
  const { thread } = await d.stop('event');
  const stop = await d.stop(`b visit thread ${thread} if i % ${PASSES} == ${PASSES - 1}`, 'c');
  assert.equal(stop.thread, thread);
  await d.exits(0, 'c');
});

test("a condition's fault is told, and leaves masks and actions", needsPatches, async (t) => {
  const d = await start(t, ['b visit if p->weight < 0', 'tbreak main', 'run faulting']);
  for (const round of [1, 2, 3, 4]) {
    const { failure } = await d.stop('c');
    assert.match(failure, /cannot read|null/);
    assert.deepEqual([await d.value('i'), await timesLaid(d)], ['-1', [round]]);
  }
  await d.exits(0, 'c');
});

test('children have no patch, and an exec loses no pass', needsPatches, async (t) => {
  const d = await start(t, ['trace visit i', 'b execl', 'run children']);
  assert.ok((await timesLaid(d))[0] > 1);
  await d.do('kill', 'd 2');
  const before = tracesOf(d).length;
  await d.exits(0, 'run children');
  assert.equal(tracesOf(d).length - before, 2 * PASSES);
});

test('where a patch would do harm there is a trap, and b says why', needsPatches, async (t) => {
  const d = await start(t, ['b visit if i < 0', 'b done']);
  const why = async (...commands) => {
    await d.do(...commands);
    return (await listed(d))[0].whyTrap;
  };
  assert.match(await why('run own_segment'), /^the program uses the register/);
  await d.exits(0, 'c');
  assert.equal(await why('run confined'), 'seccomp confines the program');
  await d.stop('c');
  assert.deepEqual(await timesLaid(d), [1]);
  await d.exits(0, 'c');

  assert.equal(await why('tbreak main', 'run plain', 'watch item.weight'), 'a watchpoint is set');
  assert.match(await why('d $bpnum', 'b visit if i < -1'), /^another breakpoint is at the same/);
  assert.match(await why('d $bpnum', 'take 1 when getpid() < 0'), /^the debugger itself/);
  await d.do('take 1 when i < 0', 'set breakpoint patch off');
  assert.equal((await d.stop('c')).frame.function, 'done');
  assert.deepEqual([await timesLaid(d), await listed(d)], [[], undefined]);
});

test('a trace that may drop passes counts each one', needsPatches, async (t) => {
  const d = await start(t, ['set breakpoint overflow drop', 'trace visit', 'b done', 'run flood']);
  const [{ hits, dropped = 0 }] = (await d.record('breakpoints', 'b')).breakpoints;
  assert.deepEqual([hits, tracesOf(d).length + dropped], [50 * PASSES, 50 * PASSES]);
});
