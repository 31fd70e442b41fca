// A board behind a debug probe: loading, flash, and hardware breakpoints and watchpoints.

import assert from 'node:assert/strict';
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { FLASH, probe, RAM } from '../support/probe.ts';
import { at, compile, lineOf, needs, scratch, tool, writeFile } from '../support/programs.ts';

const SOURCE = 'flashed.c';
const BOARD = needs('qemu-system-misc', 'gcc-riscv64-linux-gnu');
const LAYOUT = `SECTIONS {
  .text ${FLASH} : { *(.text.start) *(.text*) }
  .data ${RAM} : AT(ADDR(.text) + SIZEOF(.text)) {
    data_start = .; *(.*data*) *(.got*) data_end = .;
  }
  data_image = LOADADDR(.data);
  .bss : { *(.*bss*) }
  /DISCARD/ : { *(.eh_frame*) }
}`;

const build = (version) =>
  compile(
    SOURCE,
    `riscv64-linux-gnu-gcc -g -static -fno-pie -nostdlib -mcmodel=medany -DVERSION=${version} ` +
      `-Wl,--no-relax,--build-id=none -T ${writeFile('flashed.ld', LAYOUT)}`,
  );

async function loaded(t, program, ...commands) {
  const { address, requests } = await probe(t);
  return Object.assign(await debug(t, program, `remote ${address}`, 'load', ...commands), {
    requests,
  });
}

test('load writes flash by load addresses, and takes up a new build', BOARD, async (t) => {
  const program = join(scratch(), 'firmware');
  copyFileSync(build(100), program);
  const { address } = await probe(t);
  const d = await debug(t, program, `remote ${address}`, 'b inner');
  assert.match(await d.text('compare-sections'), /\.text .* differs/);
  await d.do('load');
  assert.equal(await d.value('$pc == &_start'), '1');
  assert.doesNotMatch(await d.text('compare-sections'), /differs/);
  const [image, dumped] = ['image', 'dumped'].map((name) => join(scratch(), name));
  tool('riscv64-linux-gnu-objcopy', '-O', 'binary', program, image);
  const end = FLASH + readFileSync(image).length;
  await d.do(`dump binary memory ${dumped} ${FLASH} ${end}`);
  assert.deepEqual(readFileSync(dumped), readFileSync(image));
  assert.equal((await d.stop('c', 'finish')).returned.text, '101');
  assert.match(await d.error(`set var *(char *)${FLASH} = 1`), /flash/);

  // A second image shares a block with the first, whose bytes there are kept.
  await d.do(`load ${build(100)} ${end - FLASH}`);
  assert.doesNotMatch(await d.text('compare-sections'), /differs/);
  assert.match(await d.error(`load ${program} ${0x1000 - FLASH}`), /ROM/);
  assert.match(await d.error('load /bin/sh'), /not a program for RISC-V/);

  copyFileSync(build('200 -O1 -fno-inline'), program);
  assert.match(await d.text('load'), /rebuilt/);
  assert.equal((await d.stop('c', 'finish')).returned.text, '201');
  assert.equal(await d.text('monitor reset halt'), 'halted');
  assert.equal(await d.value('(long)$pc'), '4096');
  assert.equal((await d.stop('c', 'finish')).returned.text, '201');
});

test(
  'with no hardware breakpoint left, steps work and nothing runs unguarded',
  BOARD,
  async (t) => {
    const d = await loaded(t, build(100), `b ${at(SOURCE, 'call')}`, 'b idle', 'c');
    assert.equal(await d.line('n'), lineOf(SOURCE, 'next'));
    assert.equal((await d.stop('finish')).returned.text, '102');
    assert.equal(await d.value('inner(5)'), '105');
    assert.match(await d.text('b inner'), /no hardware breakpoint is left/);
    const before = await d.value('$pc');
    assert.match(await d.error('c'), /no hardware breakpoint is left.*delete/);
    assert.equal(await d.value('$pc'), before);
    assert.deepEqual((await d.stop('d 1', 'c')).breakpoints, [3]);
    assert.equal(await d.value('n'), '2');
    assert.deepEqual((await d.stop('d 3', 'c')).breakpoints, [2]);
  },
);

test('watchpoints of each kind stop after the access, within their limit', BOARD, async (t) => {
  const d = await loaded(t, build(100), 'tbreak main', 'c');
  const seenAt = async (...commands) => {
    const { reason, new: now, frame } = await d.stop(...commands);
    return [reason, now, frame.function, await d.value('seen')].join(' ');
  };
  assert.equal(await seenAt('rwatch level', 'c'), 'watch 1 inner 0');
  assert.equal(await seenAt('c'), 'watch 2 inner 1');
  assert.match(await d.error('awatch seen'), /no watchpoint to spare/);
  assert.equal(await seenAt('c'), 'watch 3 inner 2');
  // The second has no watchpoint of the stub's, and so is watched by steps.
  assert.equal(await seenAt('watch seen', 'c'), 'watch 3 inner 3');
  await d.do('set can-use-hw-watchpoints 0', 'd 3', 'watch seen');
  assert.equal(await seenAt('c'), 'watch 4 inner 3');
  assert.equal(await seenAt('d *', 'awatch level', 'c'), 'watch 5 inner 4');
  assert.equal(await seenAt('c'), 'watch 5 inner 4');
  assert.equal(await seenAt('c'), 'watch 6 inner 5');
});

test("a device's register is read alone, and afresh each time", BOARD, async (t) => {
  const d = await loaded(t, build(100));
  d.requests.length = 0;
  // The UART's line status: it has nothing to send, and has received nothing.
  for (const _ of [1, 2]) assert.equal(await d.value('/x *(unsigned char *)0x10000005'), '0x60');
  const reads = d.requests.filter((request) => request.startsWith('m1000'));
  assert.deepEqual(reads, ['m10000005,1', 'm10000005,1']);
  await d.do(`x/2000w ${RAM + 0x8000}`);
  assert.ok(d.requests.length < 200, 'a long run of memory is read by pages');
});
