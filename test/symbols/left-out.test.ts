// What the linker discarded, folded or replaced gets no trap and no value. The matrix has the rest.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Linker } from '../../src/symbols/linker.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, lineOf, needs, writeFile } from '../support/programs.ts';
import { addressByNm } from '../support/symbols.ts';

test('gold leaves offsets that are the addresses of live code, and of its frames', async (t) => {
  const functions = Array.from(
    { length: 300 },
    (_, i) => `int lost${i}(int n) { volatile char room[${200 + i}]; return room[n]; }`,
  );
  const lost = writeFile('lost.c', `${functions.join('\n')}\nstatic int pad[400] = {1};`);
  const live = writeFile(
    'live.c',
    `int inner(int n) {
      return n + 1; /* inner */
    }
    int outer(int n) { return inner(n) * 2; }
    int main(void) { return outer(1) - 4; }`,
  );
  const how =
    'gcc -g -fuse-ld=gold -Wl,--gc-sections -fomit-frame-pointer -fno-asynchronous-unwind-tables';
  const program = compile([live, lost], how);
  const d = await debug(t, program);
  for (let i = 0; i < 300; i += 3) assert.match(await d.error(`b lost${i}`), /no function/);
  assert.match(await d.error('b lost.c:40'), /linker discarded/);
  const linker = new Linker(program);
  t.after(() => linker.close());
  for (const name of ['inner', 'outer', 'main']) {
    for (let offset = 0n; offset < 12n; offset++) {
      const site = linker.siteAt(addressByNm(program, name) + offset);
      assert.deepEqual([site.procedure().name, site.rules.start], [name, site.procedure().entry]);
    }
  }
  assert.equal(linker.siteAt(addressByNm(program, '_start')).procedure(), undefined);
  assert.equal(await d.line('b inner', 'run'), lineOf(live, 'inner'));
  assert.deepEqual(await d.functions(), ['inner', 'outer', 'main']);
  await d.exits(0, 'c');
});

for (const linker of ['bfd', 'gold', 'lld']) {
  test(`${linker}: code and data that really are at address 0`, needs('lld'), async (t) => {
    const source = writeFile(
      'zero.c',
      `int lost_count = 1, kept_count = 2;
      int lost_before(int n) {
        return n * lost_count; /* lost */
      }
      int reset(int n) {
        return n + kept_count; /* reset */
      }
      int lost_after(int n) { return n - 9; }`,
    );
    const script = writeFile(
      'zero.ld',
      'SECTIONS { .text 0 : { *(.text.reset) *(.text*) } .eh_frame : { *(.eh_frame) } }',
    );
    const pruned = '-ffunction-sections -fdata-sections -Wl,--gc-sections,-e,reset,--build-id=none';
    const program = compile(
      source,
      `gcc -g -nostdlib -static -fuse-ld=${linker} ${pruned} -T ${script}`,
    );
    assert.equal(addressByNm(program, 'reset'), 0n);
    const d = await debug(t, program);
    assert.match(await d.text('b reset'), new RegExp(`reset:1 \\(${at(source, 'reset')}`));
    assert.match(await d.error('b lost_after'), /no function/);
    assert.match(await d.error(`b ${at(source, 'lost')}`), /linker discarded/);
    await d.expectValues({ kept_count: '2', lost_count: '<optimized out>' });
  });
}

test('a weak function stays reachable by an alias, but its name is the strong one', async (t) => {
  const weak = writeFile(
    'weak.c',
    `int table[1] __attribute__((weak)) = {1};
    __attribute__((weak)) int hook(void) {
      return 1; /* default */
    }
    static int usual(void) __attribute__((alias("hook")));
    int main(void) { return hook() * 10 + usual(); }`,
  );
  const strong = writeFile('strong.c', 'int table[2] = {7, 8};\nint hook(void) { return 2; }');
  const d = await debug(t, compile([weak, strong]));
  assert.equal(await d.value('table'), '{7, 8}');
  assert.equal(await d.line(`b ${at(weak, 'default')}`, 'run'), lineOf(weak, 'default'));
  assert.equal(await d.value('hook()'), '2');
  await d.exits(21, 'c');
});

for (const linker of ['gold', 'lld', 'mold']) {
  test(
    `${linker}: a folded function keeps its name, not its lines`,
    needs('lld', 'mold'),
    async (t) => {
      const source = writeFile(
        'twins.c',
        `int elder(int n) {
        return n * 5; /* elder */
      }
      unsigned younger(unsigned n) {
        return (int)n * 5; /* younger */
      }
      int main(void) { return elder(1) + younger(2); }`,
      );
      const program = compile(
        source,
        `gcc -g -ffunction-sections -fuse-ld=${linker} -Wl,--icf=all`,
      );
      assert.equal(addressByNm(program, 'elder'), addressByNm(program, 'younger'));
      const d = await debug(t, program);
      assert.match(await d.error(`b ${at(source, 'younger')}`), /folded/);
      const { frame } = await d.stop('b younger', 'run', 'c');
      assert.deepEqual([frame.function, frame.line], ['elder', lineOf(source, 'elder')]);
      assert.equal(await d.value('n'), '2');
      await d.do('d *');
      await d.expectValues({ 'younger(3)': '15' });
      assert.equal((await d.record('value', 'p younger(3)')).ctype, 'unsigned int');
    },
  );
}

test('a watch on a discarded variable is refused, or warned of as the program starts', async (t) => {
  const source = writeFile('unused.c', 'int unused = 3, used;\nint main(void) { return used; }');
  const d = await debug(t, compile(source, 'gcc -g -fdata-sections -Wl,--gc-sections'));
  await d.do('watch unused', 'watch used', 'b main');
  const said = await d.text('run');
  assert.match(said, /on unused reads no memory/);
  assert.doesNotMatch(said, /on used reads no memory/);
  assert.match(await d.error('watch unused'), /nothing to watch/);
});
