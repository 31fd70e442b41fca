// What only 32-bit Arm has: two instruction sets, IT blocks, literal pools and .ARM.exidx.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { instructionsOf } from '../../scripts/stacks/objdump.ts';
import { arm } from '../../src/arch/arm/machine.ts';
import { compile, needs, tool, writeFile } from '../support/programs.ts';
import { build, launch, needsMachine } from '../support/targets.ts';
import { conforms } from './conformance.ts';

const SOURCE = 'arm-mixed.c';
const options = needsMachine(arm);

const outputAlone = (program) => tool('qemu-arm', program).trim();

const symbolsOf = (program) =>
  Object.fromEntries(
    [...tool('arm-linux-gnueabihf-nm', program).matchAll(/^(\w+) \w (\w+)$/gm)].map(
      ([, value, name]) => [name, BigInt(`0x${value}`) & ~1n],
    ),
  );

for (const wire of ['stub', 'linked nub']) {
  const target = { machine: arm, wire };
  const mixed = () => build(target, SOURCE, '-O2 -static');

  test(`${wire}: Arm code conforms as Thumb code does`, options, (t) =>
    conforms(t, target, '-O2 -marm'),
  );

  test(`${wire}: an IT block stops only where its condition holds`, options, async (t) => {
    const d = await launch(t, target, mixed());
    const { if_one, chosen } = symbolsOf(mixed());
    const visits = async () => {
      const offsets = [];
      while (offsets.at(-1) !== Number(chosen - if_one))
        offsets.push(Number(BigInt((await d.stop('si')).frame.pc) - if_one));
      return offsets;
    };
    await d.do('tbreak *choose', 'c', 'si 2');
    assert.deepEqual(await visits(), [4, 8, 12]);
    await d.do('b *if_one', 'b *if_other', 'c');
    assert.match(await d.text('x/2i $pc'), /addeq.w +r1.*\n.*addne +r1/);
    // A call from within the block leaves the block's state as it was.
    await d.expectValues({ $r0: '1', 'thumb_leaf(arm_leaf(1))': '4' });
    assert.deepEqual(await visits(), [6, 12]);
    for (const n of ['2', '3']) assert.equal(await d.do('c').then(() => d.value('$r0')), n);
    await d.attempt('b *&pool');
    await d.exits(0, 'c');
    assert.deepEqual((await d.hits()).slice(0, 2), [1, 2]);
    await d.wrote(outputAlone(mixed()));
  });

  test(`${wire}: pointers, calls and saved floats in either set`, options, async (t) => {
    const d = await launch(t, target, mixed());
    await d.do('b arm_leaf', 'c', 'd *');
    assert.deepEqual(await d.functions(), ['arm_leaf', 'in_arm', 'in_thumb', 'main']);
    await d.do('f 1');
    assert.equal(await d.value('kept'), '1.25');
    await d.do('f 2');
    await d.expectValues({
      kept: '2.5',
      $d8: '2.5',
      own: '77',
      'leaves[0] == thumb_leaf && leaves[1] == arm_leaf': '1',
      'leaves[0]': /[13579bdf]\b.*<thumb_leaf>/,
      'leaves[0](1) + leaves[1](1)': '5',
      'qsort(numbers, 3, 4, order), *numbers': '1',
    });
    const { thumb_leaf } = symbolsOf(mixed());
    assert.match(await d.text('x/2xb thumb_leaf'), new RegExp(`^0x0*${thumb_leaf.toString(16)}`));
    assert.equal((await d.stop('f 0', 'return 3')).frame.function, 'in_arm');
    await d.exits(0, 'c');
    await d.wrote(outputAlone(mixed()));
  });

  test(`${wire}: stripped code is stepped in the right set`, options, async (t) => {
    const bare = `${mixed()}-bare`;
    tool('arm-linux-gnueabihf-strip', '-K', 'ldb_pause', '-o', bare, mixed());
    const { in_thumb, arm_leaf, order, main } = symbolsOf(mixed());
    const starts = new Set(instructionsOf(arm, mixed()).map(({ address }) => address));
    const d = await launch(t, target, bare);
    await d.do(`tbreak *${in_thumb}`, 'c');
    const seen = new Set();
    while (!seen.has(arm_leaf)) seen.add(BigInt((await d.stop('si')).frame.pc));
    assert.deepEqual(
      [...seen].filter((pc) => !starts.has(pc)),
      [],
    );
    await d.do('finish', 'finish', `b *${order}`, 'c');
    const frames = await d.frames();
    const inMain = frames.findIndex(({ pc }) => BigInt(pc) > main && BigInt(pc) < main + 160n);
    assert.ok(inMain > 2 && frames.slice(0, inMain + 1).every(({ guess }) => !guess));
    await d.exits(0, 'd *', 'c');
    await d.wrote(outputAlone(mixed()));
  });
}

test('.ARM.exidx gives the stack that .debug_frame does', options, async (t) => {
  const target = { machine: arm, wire: 'stub' };
  const whole = build(target, SOURCE, '-O2 -static -funwind-tables');
  const indexed = `${whole}-indexed`;
  tool('arm-linux-gnueabihf-objcopy', '-R', '.debug_frame', whole, indexed);
  const outerFrames = async (program) => {
    const d = await launch(t, target, program);
    await d.do('b arm_leaf', 'c', 'set unwind cfi', 'f 2');
    return [(await d.frames()).map(({ pc }) => pc), await d.value('kept'), await d.value('$r4')];
  };
  const truth = await outerFrames(whole);
  assert.equal(truth[0].length, 4);
  assert.deepEqual(await outerFrames(indexed), truth);
});

test("a breakpoint on memcpy is in the processor's own version", options, async (t) => {
  const target = { machine: arm, wire: 'stub' };
  const source = 'char to[99], from[99]; int main(int n) { memcpy(to, from, n + 64); }';
  const d = await launch(t, target, build(target, writeFile('copies.c', source), '-fno-builtin'));
  await d.do('tbreak main', 'c', 'b memcpy');
  assert.equal((await d.stop('c')).reason, 'breakpoint');
  assert.equal(await d.value('$r2'), '65');
});

test('a stack ends where clang has not saved a return address', needs('clang'), async (t) => {
  const source = `__attribute__((noinline)) void note(void) { __asm__ volatile(""); }
    __attribute__((noinline, noreturn)) void spin(void) { for (;;) note(); }
    int main(void) { spin(); }`;
  const how = 'clang --target=arm-linux-gnueabihf -mthumb -g -O2';
  const program = compile(writeFile('spins.c', source), how);
  const d = await launch(t, { machine: arm, wire: 'stub' }, program);
  assert.match(await d.text('b note', 'c', 't'), /1 <spin.*\n.*has not saved its return address/);
});
