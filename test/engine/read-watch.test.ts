// Watchpoints that stop at reads, and hardware breakpoints.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { accessesOf } from '../../src/arch/x86_64/accesses.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, lineOf, tool } from '../support/programs.ts';

const SOURCE = 'reading.c';
const program = compile(SOURCE, 'gcc -g -pthread');

/** Continues to the end. A stop comes just after its instruction, so that may be a line's last. */
async function assertStopsAt(d, markers) {
  const lines = [];
  for (;;) {
    const { record } = (await d.do('c')).findLast((each) => /stop|exit/.test(each.record.type));
    if (record.type === 'exit') {
      assert.equal(record.code, 0);
      break;
    }
    if (record.reason !== 'watch') continue;
    lines.push(Number(/Line (\d+)/i.exec(await d.text('info line *$pc - 1'))[1]));
  }
  assert.deepEqual(
    lines,
    markers.map((marker) => lineOf(SOURCE, marker)),
  );
  assert.equal(d.output, 'text\n');
}

const started = (t, ...commands) =>
  debug(t, program, `b ${at(SOURCE, 'start')}`, 'run', ...commands);

const LATER_READS = ['wide read', 'both', 'string', 'in handler', 'last'];

test('rwatch stops at each read, and at no write or neighbour', async (t) => {
  await assertStopsAt(await started(t, 'rwatch shared.value'), ['plain read', ...LATER_READS]);
});

test('awatch stops at writes too, of any value, and through a pointer', async (t) => {
  const d = await started(t, 'awatch *pointer');
  await assertStopsAt(d, ['plain read', 'same value', 'new value', ...LATER_READS]);
});

test('constants and locals can be watched, and the kernel can still read what is', async (t) => {
  const d = await started(t, 'rwatch constant', 'rwatch local', 'rwatch text');
  await assertStopsAt(d, ['constant', 'local']);
});

test('a read stops a step, and shows its value', async (t) => {
  const d = await started(t, 'rwatch shared.value if shared.value > 0', 'n 2');
  assert.match(await d.text('n'), /rwatch \[2\] on shared.value when .*: value = 2/);
});

test('no read is lost while other threads wait on a lock beside it', async (t) => {
  const d = await debug(t, program, `b ${at(SOURCE, 'all started')}`, 'run together');
  await d.exits(0, 'rwatch shared.value', 'ignore 2 999', 'c');
  assert.deepEqual(await d.hits(), [1, 30]);
});

test("an operand's size, and whether it is read, are as the processor has them", async (t) => {
  const probe = compile('operand-sizes.c');
  const d = await debug(t, probe, 'set disassembly-flavor intel');
  const registers = { rdi: 0x1000n, rsi: 2n, rsp: 0x9000n };
  const measured = tool(probe).trim().split('\n');
  const decoded = [];
  for (const [name] of measured.map((line) => line.split(' '))) {
    const text = (await d.text(`x/i ${name}`)).replace(/^.*?:\s+/, '');
    const accesses = accessesOf(text, 0n, (register) => registers[register]);
    const { size = 0, isRead = false } = accesses.find(({ address }) => address === 0x1000n) ?? {};
    decoded.push(`${name} ${size} ${Number(isRead)}`);
  }
  assert.ok(measured.length > 30);
  assert.deepEqual(decoded, measured);
});

test('only memory can be watched for reads', async (t) => {
  const d = await started(t);
  assert.match(await d.error('rwatch shared.value + 1'), /not in memory/);
});

test('hbreak stops, and says that it is a trap', async (t) => {
  const d = await started(t);
  assert.match(await d.text(`hbreak ${at(SOURCE, 'both')}`), /trap/);
  assert.equal(await d.line('c'), lineOf(SOURCE, 'both'));
});
