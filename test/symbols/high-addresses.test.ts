// Programs linked where a double cannot tell one address from the next.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { hex } from '../../src/base/bytes.ts';
import { AddressMap, NOWHERE } from '../../src/symbols/elf/addresses.ts';
import { exportTable } from '../../src/symbols/exported.ts';
import { Linker } from '../../src/symbols/linker.ts';
import { background } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, lineOf, needs, scratch, tool, writeFile } from '../support/programs.ts';
import { relay } from '../support/relay.ts';
import { addressByNm } from '../support/symbols.ts';
import { socketPath } from '../support/targets.ts';

test('packing loses nothing, and keeps order and distance within a segment', () => {
  const start = fc.oneof(
    fc.bigInt(0n, 2n ** 64n - 2n ** 33n),
    fc.bigInt(2n ** 52n - 2n ** 33n, 2n ** 52n + 2n ** 33n),
  );
  const segments = fc.array(fc.tuple(start, fc.bigInt(0n, 2n ** 33n)), { minLength: 1 });
  const holds = (list) => {
    const map = new AddressMap(list.map(([low, size]) => [low, low + size]));
    for (const [low, size] of list) {
      assert.equal(map.unpack(map.pack(low) + Number(size)), low + size);
      assert.equal(map.pack(low + size) - map.pack(low), Number(size));
      assert.equal(map.pack(low) < map.pack(list[0][0]), low < list[0][0]);
    }
  };
  fc.assert(fc.property(segments, holds), { seed: 1 });
  assert.equal(new AddressMap([[0n, 4096n]]).pack(2n ** 63n), NOWHERE);
});

const SOURCE = writeFile(
  'high.c',
  `int limit = 1048577;
  const char *banner = "hello";
  __attribute__((section(".percpu"))) int slot = 5, next_slot = 6;
  static inline int twice(int a) { return a > limit ? limit : a + a; }
  __attribute__((noinline)) int first(int a) {
    return twice(a) + 1;
  }
  __attribute__((noinline, cold)) int second(int b) {
    return first(b) + limit; /* second */
  }
  void _start(void) { for (;;) limit = second(limit); }`,
);

/** As in a kernel, some data is linked at 0 as well. */
function linkedAt(base, how) {
  const script = writeFile(
    'high.ld',
    `SECTIONS { .percpu 0 : { *(.percpu) } . = ${base}; .text : { *(.text*) }
      .rodata : { *(.rodata*) } .eh_frame : { *(.eh_frame) } .data : { *(.data*) } }`,
  );
  const bare = '-nostdlib -static -fno-pic -mcmodel=large -Wl,--build-id=none';
  return compile(SOURCE, `${how} ${bare} -T ${script}`);
}

async function checkNames(d, program) {
  for (const name of ['first', 'second', 'limit', 'next_slot']) {
    assert.equal(await d.value(`/x (unsigned long)&${name}`), hex(addressByNm(program, name)));
  }
  await d.expectValues({ limit: '1048577', banner: /"hello"$/, slot: '5', next_slot: '6' });
  assert.match(await d.text(`b ${at(SOURCE, 'second')}`), /<second:\d>/);
}

for (const [base, how] of [
  ['0xffffffff81000000', 'gcc -g'],
  ['0xffff800008000000', 'gcc -gdwarf-4 -O2'],
  ['0x9000000000200000', 'gcc -g -O2 -gsplit-dwarf'],
  ['0xfffffffffffe0', 'gcc -g -O2'],
  ['0xc000000000000000', 'clang -g -O2 -ffunction-sections'],
]) {
  test(`${how}, linked at ${base}`, needs('clang'), async (t) => {
    const program = linkedAt(base, how);
    const d = await debug(t, program);
    await checkNames(d, program);
    const table = tool('objdump', '--dwarf=decodedline', program);
    const rows = [...table.matchAll(/^\S+ +(\d+) +(0x\w+)/gm)];
    assert.ok(rows.length > 5);
    const linker = new Linker(program);
    t.after(() => linker.close());
    for (const [, , address] of rows) {
      const lines = rows.filter((row) => row[2] === address).map((row) => Number(row[1]));
      const site = linker.siteAt(BigInt(address));
      assert.ok(lines.includes(0) || lines.includes(site.row()?.line), address);
      assert.ok(site.rules, `call frame information at ${address}`);
    }
  });
}

test('an exported table has the exact addresses, and gives them back', async (t) => {
  const program = linkedAt('0xffffffff81000000', 'gcc -g');
  const linker = new Linker(program);
  const text = [...exportTable(linker.main)].join('\n');
  linker.close();
  assert.ok(text.includes(`(second) 16#${addressByNm(program, 'second').toString(16)} `));
  const stripped = join(scratch(), 'stripped');
  tool('strip', '-o', stripped, program);
  await checkNames(await debug(t, stripped, { symtab: writeFile('high.ps', text) }), program);
});

test(
  'firmware at the top of the address space, through the stub of qemu-system',
  needs('qemu-system-misc', 'gcc-riscv64-linux-gnu'),
  async (t) => {
    const script = writeFile(
      'top.ld',
      'SECTIONS { . = 0xffffffff80000000; .text : AT(0x80000000) { *(.text.start) *(.text*) } }',
    );
    const flags = '-g -static -fno-pie -nostdlib -mcmodel=medany -Wl,--no-relax,--build-id=none';
    const firmware = compile('high-firmware.c', `riscv64-linux-gnu-gcc ${flags} -T ${script}`);
    const socket = socketPath();
    const qemu = background(t, 'qemu-system-riscv64', [
      ...'-M virt -display none -nic none -S'.split(' '),
      ...['-bios', firmware, '-gdb', `unix:${socket},server=on,wait=on`],
    ]);
    await qemu.seen(/waiting for connection/);
    const link = await relay(t, socket);
    const d = await debug(t, firmware, `target remote ${link.address}`);
    await d.do('thbreak main', 'c', 'b deposit if amount == 3');
    assert.match(link.sent, /\$Z1,(ffffffff8\w{7}),.*\$z1,\1,/s);
    assert.equal(await d.line('c'), lineOf('high-firmware.c', 'deposit'));
    assert.deepEqual(await d.functions(), ['deposit', 'main']);
    await d.expectValues({
      '*into': /^{balance = 103, owner = \(0xffffffff8\w{7}\) "kernel"}$/,
      '/x (unsigned long)into': hex(addressByNm(firmware, 'account')),
      'main::round': '3',
    });
    assert.equal(await d.line('n'), lineOf('high-firmware.c', 'deposited'));
    assert.equal((await d.stop('finish')).returned.text, '106');
    assert.equal(await d.value('deposit(&account, 4)'), '110');
    assert.equal((await d.stop('d *', 'watch account.balance', 'c')).new, '114');
  },
);
