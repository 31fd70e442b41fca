// Stubs other than qemu-user's, and the protocol's corners.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { test } from 'node:test';
import { breathe } from '../../src/base/pending.ts';
import { expand } from '../../src/wire/gdb/framing.ts';
import { Packets } from '../../src/wire/gdb/packets.ts';
import { background, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, FIB, lineOf, needs, scratch, writeFile } from '../support/programs.ts';
import { socketPath, underGdbserver } from '../support/targets.ts';

const change = ({ reason, old, new: now }) => `${reason} ${old} ${now}`;

test('run lengths and escapes are undone, and a bad checksum is asked for again', async () => {
  assert.equal(expand('0* 1}\x03}]'), '00001#}');
  const [sent, stream] = [[], new PassThrough()];
  stream.write = (text) => sent.push(text);
  const reply = new Packets(stream).ask('g');
  await breathe();
  for (const piece of ['-', '+$OK#00', '$O', 'K#9', 'a']) stream.emit('data', Buffer.from(piece));
  assert.equal(await reply, 'OK');
  assert.deepEqual(sent, ['$g#67', '$g#67', '-', '+']);
});

test('gdbserver: threads and libraries', needs('gdbserver'), async (t) => {
  const program = compile('threads.c', 'gcc -g -pthread');
  const { address } = await underGdbserver(t, program, ['4', '25']);
  const d = await debug(t, program, `target remote ${address}`, 'b pass', 'c');
  assert.equal((await d.text('threads')).split('\n').length, 5);
  assert.deepEqual((await d.functions()).slice(0, 3), ['pass', 'work', 'start_thread']);
  await d.exits(0, 'ignore 1 1000', 'c');
  assert.deepEqual(await d.hits(), [100]);
});

test(
  "Valgrind's vgdb: an invalid write stops, and watchpoints are the stub's",
  needs('valgrind'),
  async (t) => {
    const source = `#include <stdlib.h>
    int count; int twice(int n) { return 2 * n; }
    int main(void) { char *p = malloc(4); count = 5; twice(1);
      p[4] = 1; /* invalid */
      return 0; }`;
    const path = writeFile('invalid.c', source);
    const program = compile(path);
    const prefix = `--vgdb-prefix=${join(scratch(), 'vgdb')}`;
    const valgrind = background(t, 'valgrind', ['--vgdb=full', '--vgdb-error=0', prefix, program]);
    await valgrind.seen(/target remote/);
    const d = await debug(
      t,
      program,
      `target remote | vgdb ${prefix} --pid=${valgrind.child.pid}`,
      'tbreak main',
      'c',
    );
    assert.equal(change(await d.stop('watch count', 'c')), 'watch 0 5');
    assert.equal(await d.line('d *', 'c'), lineOf(path, 'invalid'));
    assert.match(await d.text('monitor v.info last_error'), /Invalid write of size 1/);
    assert.equal(await d.value('twice(count)'), '10');
    await d.exits(0, 'c');
  },
);

test(
  'firmware under qemu-system',
  needs('qemu-system-misc', 'gcc-riscv64-linux-gnu'),
  async (t) => {
    const script = writeFile(
      'board.ld',
      'SECTIONS { . = 0x80000000; .text : { *(.text.start) *(.text*) } }',
    );
    const firmware = compile(
      'firmware.c',
      `riscv64-linux-gnu-gcc -g -static -fno-pie -nostdlib -mcmodel=medany -Wl,--no-relax,--build-id=none -T ${script}`,
    );
    const socket = socketPath();
    const board = [
      '-M',
      'virt',
      '-bios',
      firmware,
      '-display',
      'none',
      '-nic',
      'none',
      '-serial',
      'stdio',
      '-S',
    ];
    const qemu = background(t, 'qemu-system-riscv64', [
      ...board,
      '-gdb',
      `unix:${socket},server=on,wait=on`,
    ]);
    await qemu.seen(/waiting for connection/);
    const d = await debug(
      t,
      firmware,
      `target remote ${socket}`,
      `b ${at('firmware.c', 'put')} if c == 'a'`,
      'c',
    );
    assert.deepEqual(await d.functions(), ['put', 'say', 'main']);
    assert.equal((await d.stop('n', 'finish')).returned.text, '3');
    assert.equal(change(await d.stop('watch sent', 'c')), 'watch 3 4');
    assert.equal(await d.text('d *', "p put('!')"), "int put('!') = 5");
    const running = d.stop('c');
    await qemu.seen(/read!y/);
    d.session.interrupt();
    assert.equal((await running).reason, 'interrupt');
  },
);

test('a missing QEMU and an unknown machine are named', needs('gcc-mips-linux-gnu'), async () => {
  const program = compile(FIB, 'mips-linux-gnu-gcc -g');
  const { stderr } = await ldb(['--batch', '-x', 'run', program], { env: { PATH: scratch() } });
  assert.match(stderr, /needs qemu-mips; install the package qemu-user/);
  const foreign = readFileSync(program);
  foreign.writeUInt16BE(20, 18);
  assert.match(
    (await ldb([writeFile('foreign', foreign)])).stderr,
    /is a program for PowerPC; ldb knows/,
  );
});

test(
  'a program under QEMU with the linked nub can be resumed, terminal and all',
  needs('gcc-mips-linux-gnu', 'qemu-user'),
  async (t) => {
    await debug(
      t,
      compile(FIB, 'ldb cc mips-linux-gnu-gcc'),
      'b fib',
      'run',
      'p fib(3)',
      'disc wait',
    );
    const d = await debug(t, undefined);
    assert.equal((await d.stop('resume')).depth, 1);
    await d.exits(0, 'c', 'c');
    assert.equal(d.output, '1 1 2 \n1 1 2 3 5 8 13 21 34 55 \n');
  },
);
