// What every machine must do over every wire. The support table in docs/machines.md is its result.

import assert from 'node:assert/strict';
import { Screen } from '../../src/tui/screen/screen.ts';
import { generatedCalls, withoutCharacters } from '../support/generated-types.ts';
import { at, lineOf, writeFile } from '../support/programs.ts';
import { seeded } from '../support/random.ts';
import { build, launch } from '../support/targets.ts';

const SOURCE = 'portable.c';
const line = (marker) => lineOf(SOURCE, marker);
const place = (marker) => at(SOURCE, marker);

export const BUILDS = ['-O0 -static', '-O0', '-O2 -static', '-O2'];
export const QUICK_BUILDS = ['-O0 -static', '-O2'];

/** In order: each begins where the one before it left the program. */
const FEATURES = {
  async values(d, { machine, wire }) {
    await d.do(`tbreak ${place('call')}`, 'c');
    await d.expectValues({
      flags: '{low = -3, middle = 2748, wide = -5000000000, last = true}',
      mixed: "{tag = 109 'm', weight = 2.5, counts = {1, -2, 3}}",
      colour: 'GREEN',
      precise: '1000000.0009765625',
      'precise * 2': '2000000.001953125',
      rotation: '1.5 + -2i',
      largest: '18446744073709551615',
      'sizeof(long)': String(machine.wordSize),
      '(char)200 < 0': machine.charIsSigned ? '1' : '0',
      'flags.middle = 5, flags.low++, flags':
        '{low = -2, middle = 5, wide = -5000000000, last = true}',
      'precise = 0.25': '0.25',
      // Not every stub has the thread pointer.
      own: wire === 'stub' ? /^77$|thread pointer/ : '77',
    });
  },

  async stacks(d) {
    await d.do(`tbreak ${place('bottom')}`, 'c');
    assert.deepEqual(await d.functions(), ['descend', 'descend', 'descend', 'descend', 'main']);
    for (const n of [1, 2, 3]) {
      await d.do(`f ${n}`);
      assert.equal(await d.value('kept'), String(2 * n + 100));
    }
  },

  async steps(d, _, isOptimised) {
    assert.equal((await d.stop('f 0', 's')).frame.function, 'twice');
    const { returned } = await d.stop('f 2', 'finish');
    if (!isOptimised) {
      assert.equal(returned.text, '102');
      assert.equal(await d.line('n'), line('ascend'));
    }
    const visited = new Set();
    for (let i = 0; i < 6; i++) visited.add((await d.stop(i % 2 ? 'S' : 'ni')).frame.pc);
    assert.equal(visited.size, 6);
    await d.do('tbreak order', 'c');
    const frames = await d.frames();
    assert.deepEqual([frames.at(-1).function, frames.at(-1).line], ['main', line('sort')]);
    assert.ok(frames.every((frame) => !frame.guess));
    // Stepping through an atomic sequence must not keep it from ever succeeding.
    await d.do('tbreak spin', 'c');
    for (let count = 0; (await d.stop('S')).frame.function !== 'main'; count++)
      assert.ok(count < 400);
  },

  async calls(d) {
    assert.equal((await d.stop('tbreak mean', 'c', 'finish')).returned.text, '1.5');
    assert.match(
      (await d.stop('tbreak heavier', 'c', 'finish')).returned.text,
      /weight = 4, counts = \{1, -2, 3/,
    );
    await d.expectValues({ 'mean(1, 2.5, 7)': '0.5', 'strlen("four") + twice(2)': '8' });
  },

  async 'suspended calls'(d) {
    const before = await d.text('registers all');
    await d.do('b twice', 'p twice(4) + 1');
    const { signal, depth } = await d.stop('p fetch(0)');
    assert.deepEqual([signal, depth], ['SIGSEGV', 2]);
    assert.deepEqual(await d.functions(), [
      'fetch',
      '<called by ldb>',
      'twice',
      '<called by ldb>',
      'main',
    ]);
    assert.equal(await d.text('unwind', 'c'), 'int twice(4) + 1 = 9');
    await d.do('p twice(5)', 'unwind', 'd *');
    assert.equal(await d.text('registers all'), before);
  },

  async 'signal frames'(d) {
    await d.do('handle SIGUSR1 noprint', 'tbreak handler', 'c');
    const frames = await d.frames();
    assert.deepEqual(
      frames.slice(0, 2).map((frame) => frame.function),
      ['handler', '<signal handler called>'],
    );
    assert.deepEqual([frames.at(-1).function, frames.at(-1).line], ['main', line('raise')]);
  },

  async breakpoints(d) {
    await d.do('b twice if n % 5 == 4', 'c', 'c');
    assert.equal(await d.value('n'), '9');
    assert.deepEqual(await d.hits(), [2]);
  },

  async 'disassembly and registers'(d, { machine }) {
    const listing = await d.text('assembly twice 2');
    assert.match(listing, /^(.*twice.* [a-z][a-z.].*\n?){2}$/);
    assert.doesNotMatch(listing, /\.byte|\(bad\)/);
    const screen = new Screen(d.session, () => {});
    screen.size = { columns: 160, rows: 48 };
    await screen.freshen();
    const pane = screen.panes.Registers.rows()
      .flat()
      .map(({ text }) => text)
      .join('');
    assert.match(pane, new RegExp((await d.stop('event')).frame.pc));
    const counter = machine.registers.find(({ number }) => number === machine.pc).name;
    assert.match(await d.text('registers'), new RegExp(`^${counter} +0x\\w+ +<twice`, 'm'));
  },

  async ending(d) {
    await d.exits(7, 'd *', 'c');
    await d.wrote('312 1 6 692 4 5');
  },
};

export async function conforms(t, target, flags) {
  const d = await launch(t, target, build(target, SOURCE, flags), 'hello');
  for (const [name, check] of Object.entries(FEATURES)) {
    await check(d, target, flags.includes('-O2')).catch((error) => {
      error.message = `${name}: ${error.message}`;
      throw error;
    });
  }
}

export async function followsLongjmp(t, target) {
  const d = await launch(t, target, build(target, 'steps.c', '-O0'));
  await d.do(`tbreak ${at('steps.c', 'jump')}`, 'c', 'n');
  assert.equal(await d.line('n'), lineOf('steps.c', 'back'));
}

export async function stopsInHandlers(t, target) {
  const d = await launch(t, target, build(target, 'handlers.c', '-O0'));
  await d.do('handle SIGUSR1 noprint', 'b handler');
  for (const installer of ['by_sigaction', 'by_signal'])
    assert.deepEqual((await d.do('c').then(() => d.functions())).slice(-2), [installer, 'main']);
  await d.exits(2, 'c');
}

export async function interrupts(t, target) {
  const d = await launch(t, target, build(target, SOURCE, BUILDS[0]), 'for', 'ever');
  const running = d.stop('handle SIGUSR1 noprint', 'c');
  await d.wrote('692');
  d.session.interrupt();
  assert.equal((await running).reason, 'interrupt');
  assert.equal((await d.functions()).at(-1), 'main');
  assert.equal(await d.value('twice(21)'), '42');
  await d.do('kill');
}

/** The compiler's own calls are the truth for what `finish` must find. */
export async function passesEverySignature(t, target) {
  const seed = target.wire.length + Number(process.env.LDB_TEST_SEED ?? 0);
  const { calls, source } = generatedCalls(seeded(seed), 25);
  // These pass a packed structure otherwise, and DWARF does not say which are packed.
  const text = /^(mips|sparc|arm$)/.test(target.machine.names.qemu)
    ? source.replaceAll('__attribute__((packed))', '')
    : source;
  const program = build(target, writeFile('signatures.c', text), '-static');
  const d = await launch(t, target, program);
  await d.do('tbreak main', 'c');
  const shown = async (expression) => withoutCharacters(await d.value(expression));
  for (const { call, result, received } of calls) {
    assert.equal(await shown(call), result, call);
    for (const [name, text] of Object.entries(received))
      assert.equal(await shown(name), text, name);
  }
  for (const { name, result } of calls) {
    const { returned } = await d.stop(`tbreak ${name}`, 'c', 'finish');
    assert.equal(withoutCharacters(returned.text), result, name);
  }
}
