// Locations, conditions, counts, tracepoints and the commands that change breakpoints.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { at, compile, FIB, lineOf, tool } from '../support/programs.ts';

const fib = compile(FIB);
const body = `fib.c:${lineOf(FIB, 'fill') + 1}`;

test('every form of location finds its place', async (t) => {
  const d = await debug(t, fib);
  const fill = lineOf(FIB, 'fill');
  const step = await d.stop(`b fib.c:${fill},25`, 'run');
  assert.deepEqual(
    [step.frame.line, step.frame.column >= 25, await d.value('table[2]')],
    [fill, true, '2'],
  );
  assert.equal(await d.line('d *', `b "examples/fib.c":${fill}`, 'run'), fill);
  assert.equal(await d.line('d *', `b ${fill}`, 'run'), fill);
  const entry = await d.stop('d *', 'b *fib', 'run');
  assert.equal((await d.stop('d *', 'b fib:0', 'run')).frame.pc, entry.frame.pc);
  assert.equal(await d.value('/x (long)fib'), entry.frame.pc);
  await d.do('d *', 'b fib', 'run 7');
  assert.equal(await d.value('n'), '7');
});

test('a breakpoint in a library waits for it', async (t) => {
  const d = await debug(t, fib, 'b atoi', 'run 3');
  assert.equal((await d.functions()).at(-1), 'main');
  assert.equal((await d.stop('finish')).frame.line, lineOf(FIB, 'call'));
});

test('conditions and skips decide what is taken, and hits count skips', async (t) => {
  const d = await debug(t, fib, `b ${body} if i % 2`, 'take 1 skipping 2', 'run 20');
  assert.equal(await d.value('i'), '7');
  assert.deepEqual((await d.record('breakpoints', 'b')).breakpoints, [
    {
      id: 1,
      kind: 'break',
      location: body,
      enabled: true,
      condition: 'i % 2',
      hits: 3,
      pending: false,
    },
  ]);
  await d.do('take 1 always', 'c');
  assert.equal(await d.value('i'), '8');
  await d.do('ignore 1 3', 'c');
  assert.equal(await d.value('i'), '12');
});

test('traps never show in memory, and two breakpoints share one', async (t) => {
  const d = await debug(t, fib, 'start');
  const code = await d.text('x/64xb fib');
  await d.do('b fib', 'b fib');
  assert.equal(await d.text('x/64xb fib'), code);
  assert.deepEqual((await d.stop('c')).breakpoints, [2, 3]);
  assert.deepEqual((await d.stop('d 2', 'run')).breakpoints, [3]);
  await d.exits(0, 'c');
  assert.equal(d.output, tool(fib));
});

test('a tracepoint that the nub serves by itself gives the same values', async (t) => {
  const d = await debug(t, fib, `trace ${body} i, table[i - 1]`);
  const traces = (await d.do('run 5')).filter(({ record }) => record.type === 'trace');
  assert.deepEqual(
    traces.map((each) => each.text(99).replace(/.*<= /, '')),
    ['i = 2, table[i - 1] = 1', 'i = 3, table[i - 1] = 2', 'i = 4, table[i - 1] = 3'],
  );
});

test('a tracepoint records each pass without stopping', async (t) => {
  const d = await debug(t, fib, `trace ${body} i, table[i - 1] + table[i - 2], *(int *)0`);
  const records = (await d.do('run 6')).map(({ record }) => record);
  const traces = records.filter(({ type }) => type === 'trace');
  assert.deepEqual(
    traces.map(({ values }) =>
      values
        .slice(0, 2)
        .map(({ text }) => text)
        .join(),
    ),
    ['2,2', '3,3', '4,5', '5,8'],
  );
  assert.match(traces[0].values[2].text, /unreadable/);
  assert.equal(records.at(-1).type, 'exit');
});

test('mistakes are refused with the name that was meant, and change nothing', async (t) => {
  const d = await debug(t, fib);
  assert.match(await d.error('b fbi'), /no function fbi; did you mean fib\?/);
  assert.match(await d.error('b fob.c:3'), /no source file fob.c; did you mean fib.c\?/);
  assert.match(await d.error('b fib.c:9999'), /no code at or after line 9999/);
  assert.match(await d.error('b fib:9999'), /stopping points/);
  assert.match(await d.error(`b ${at(FIB, 'newline')} if tabel[0]`), /did you mean table\?/);
  assert.match(await d.error('d 4'), /no breakpoint 4/);
  assert.match(await d.error('finsh'), /unknown command finsh; did you mean finish\?/);
  assert.match(await d.error('n'), /not running/);
  assert.equal(await d.text('b'), 'no breakpoints');
});
