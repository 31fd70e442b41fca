// Cortex-M under qemu-system-arm: system registers, calls, and stacks through exceptions.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { background } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, lineOf, needs } from '../support/programs.ts';
import { socketPath } from '../support/targets.ts';

const SOURCE = 'cortex-exceptions.c';
const MARKER = '<signal handler called>';
const LAYOUT = '-Wl,--section-start=.vectors=0,-Ttext=0x400,-Tdata=0x20000000,-e,on_reset';
const BOARDS = {
  'mps2-an385': '-mcpu=cortex-m3',
  'mps2-an386': '-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16',
};
const options = needs('gcc-arm-none-eabi', 'qemu-system-arm');
const line = (marker) => lineOf(SOURCE, marker);

async function boot(t, board, manner) {
  const how = `arm-none-eabi-gcc -g -mthumb ${BOARDS[board]} -nostdlib ${LAYOUT} -lgcc`;
  const firmware = compile(SOURCE, how);
  const socket = socketPath();
  const qemu = background(t, 'qemu-system-arm', [
    ...`-M ${board} -display none -nic none -serial none -S`.split(' '),
    ...['-kernel', firmware, '-gdb', `unix:${socket},server=on,wait=on`],
  ]);
  await qemu.seen(/waiting for connection/);
  const d = await debug(t, firmware, `target remote ${socket}`);
  assert.deepEqual(await d.functions(), ['on_reset']);
  assert.ok((await d.record('stack', 't')).complete);
  assert.equal(await d.value('peek(4) == (int)on_reset'), '1');
  await d.do('tbreak main', 'c', `p manner = ${manner}`);
  return d;
}

const places = async (d, count) =>
  (await d.frames()).slice(0, count).map((frame) => [frame.function, frame.line]);

for (const board of Object.keys(BOARDS)) {
  for (const [stack, manner] of Object.entries({ main: 0, process: 2, unprivileged: 3 })) {
    test(`${board}: exceptions from the ${stack} stack`, options, async (t) => {
      const d = await boot(t, board, manner);
      await d.do(`b ${at(SOURCE, 'ask')}`, `b ${at(SOURCE, 'service')}`);
      for (const question of ['11', '22']) {
        await d.do('c');
        const sp = await d.value('/x $sp');
        assert.equal(await d.value(manner ? '/x $psp' : '/x $msp'), sp);
        assert.equal(await d.value('$control & 3'), String(manner));
        await d.do('c');
        assert.deepEqual(await places(d, 3), [
          ['on_service', line('service')],
          [MARKER, null],
          ['ask', line('answered')],
        ]);
        assert.equal(await d.value('$xpsr & 0x1ff'), '11');
        await d.do('f 2');
        await d.expectValues({ question, '/x $sp': sp });
        if (board === 'mps2-an386') {
          // The call makes the processor store the floats, which it had put off.
          assert.equal(await d.value('$s3'), '2.5');
          await d.do('p blend(9, 9, 9, 9)', 'f 2');
          assert.equal(await d.value('$s3'), '2.5');
        }
        await d.do('f 0');
        const leave = question === '11' ? ['finish'] : ['n', 'n', 'n'];
        assert.equal(await d.line(...leave), line('answered'));
      }
      await d.do('d *', 'b on_fault', 'c');
      assert.deepEqual(await places(d, 7), [
        ['on_fault', line('service') - 4],
        [MARKER, null],
        ['peek', line('fault')],
        ['on_service', line('nested')],
        [MARKER, null],
        ['ask', line('answered')],
        ['task', line('last')],
      ]);
      await d.do('f 6');
      await d.expectValues({ seed: '7', weight: '3.5' });
      if (!manner) assert.deepEqual((await d.functions()).slice(7), ['main']);
    });
  }

  test(`${board}: calls and system registers`, options, async (t) => {
    const d = await boot(t, board, 0);
    const before = await d.text('registers all');
    assert.equal(await d.value('blend(1.5, 2.25, 4, 5000000000)'), '5000000010.5');
    assert.equal(await d.text('registers all'), before);
    await d.do('p $basepri = 0x40', 'p $primask = 1', 'p $psp = 0x20001000', 'si');
    await d.expectValues({
      $basepri: '64',
      $primask: '1',
      $faultmask: '0',
      '/x $psp': '0x20001000',
    });
    assert.match(await d.text('assembly main'), /msr +psp, r\d[\s\S]*\.word +0x2000/);
    assert.match(await d.error('run'), /firmware for Cortex-M.*target remote/);
  });
}

test('a stack ends, and says why, where the stub does not give psp', options, async (t) => {
  const d = await boot(t, 'mps2-an385', 2);
  await d.do('b on_service', 'c');
  // As a stub that is not QEMU's would be treated.
  t.mock.method(d.process.machine.qemu, 'read', async () => new Map());
  d.process.forgetRegisters();
  assert.deepEqual(await d.functions(), ['on_service', MARKER]);
  assert.match(await d.text('t'), /the stub does not give psp/);
  assert.match(await d.text('registers psp'), /^psp +<unavailable>/);
  assert.match(await d.error('finish'), /the stub does not give psp/);
});
