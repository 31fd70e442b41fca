// An empty Cortex-M board under qemu-system-arm, from `load` to a fault.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { background } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, lineOf, needs, writeFile } from '../support/programs.ts';
import { socketPath } from '../support/targets.ts';

const SOURCE = 'cortex-semihosted.c';
const LAYOUT = `ENTRY(on_reset) SECTIONS {
  .text 0 : { *(.vectors) *(.text*) *(.rodata*) }
  .data 0x20000000 : AT(0x8000) { data_start = .; *(.data*) data_end = .; }
  data_image = LOADADDR(.data);
  .bss : { *(.bss*) }
}`;

test(
  'load, reset, semihosting, watches and a fault',
  needs('gcc-arm-none-eabi', 'qemu-system-arm'),
  async (t) => {
    const layout = writeFile('semihosted.ld', LAYOUT);
    const firmware = compile(SOURCE, `arm-none-eabi-gcc -g -mcpu=cortex-m3 -nostdlib -T ${layout}`);
    const socket = socketPath();
    const qemu = background(t, 'qemu-system-arm', [
      ...'-M mps2-an385 -display none -nic none -serial none -S'.split(' '),
      ...[
        '-semihosting-config',
        'enable=on,target=gdb',
        '-gdb',
        `unix:${socket},server=on,wait=on`,
      ],
    ]);
    await qemu.seen(/waiting for connection/);
    const d = await debug(t, firmware, `target remote ${socket}`, 'load');
    assert.deepEqual(await d.functions(), ['on_reset']);
    assert.doesNotMatch(await d.text('compare-sections'), /differs/);
    await d.do('monitor system_reset');
    assert.equal(await d.value('$sp == stack + 256'), '1');
    assert.equal(await d.line(`hbreak ${at(SOURCE, 'greet')}`, 'c', 'n'), lineOf(SOURCE, 'shell'));
    assert.equal(d.output, 'hello from the board\n');
    assert.match(await d.text('watch status', 'c'), /system\("true"\) is refused.*new = -1/s);
    assert.equal(await d.line('d *', 'rwatch count', 'c'), lineOf(SOURCE, 'counted'));
    await d.do('d *', 'b on_fault', 'c');
    const frames = (await d.frames()).map((frame) => `${frame.function}:${frame.line}`);
    assert.equal(frames[2], `peek:${lineOf(SOURCE, 'fault')}`);
    await d.exits(0, 'c');
  },
);
