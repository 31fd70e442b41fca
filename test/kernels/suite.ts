// The tracer on a real kernel under QEMU, where debug registers fire.

import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { Guest } from '../../scripts/guest/guest.ts';
import { KERNELS } from '../../scripts/guest/kernels.ts';
import { packagesFor } from '../../scripts/packages.ts';
import { guestRound } from '../../scripts/soak/guest-round.ts';
import { MACHINES } from '../../src/arch/all/machines.ts';
import { packageFile } from '../../src/base/paths.ts';
import {
  conforms,
  followsLongjmp,
  interrupts,
  passesEverySignature,
  stopsInHandlers,
} from '../machines/conformance.ts';
import { debug } from '../support/debugger.ts';
import { at, lineOf, needs, scratch } from '../support/programs.ts';
import { build, launch } from '../support/targets.ts';

const SOAK_ROUNDS = Number(process.env.LDB_GUEST_ROUNDS ?? 5);

const change = ({ reason, old, new: now }) => `${reason} ${old} ${now}`;

/** Gives a function that adds a test, whose body gets a function that starts a fixture. */
export function kernelSuite(name) {
  const kernel = KERNELS[name];
  const machine = MACHINES.find(({ names }) => names.triple === kernel.triple);
  const options = needs('cpio', kernel.emulatorPackage, ...packagesFor(kernel.triple));
  let guest: Guest;
  before(async () => {
    if (!options.skip) guest = await Guest.boot(kernel, scratch());
  });
  after(() => guest?.halt());
  const target = {
    machine,
    wire: 'tracer',
    async launch(t, program, args) {
      await guest.copy(program);
      const d = await debug(t, program, `connect ${await guest.nub(program, ...args)}`);
      return Object.assign(d, { wrote: (text) => d.untilOutput(text) });
    },
  };
  const add = (title, body) =>
    test(`${name}: ${title}`, { ...options, timeout: 300_000 }, (t) => {
      const start = (source, ...args) =>
        launch(t, target, build(target, source, '-pthread'), ...args);
      return body(start, t, guest);
    });

  for (const flags of ['-O0', '-O2'])
    add(`conformance, ${flags}`, (_, t) => conforms(t, target, flags));
  for (const check of [followsLongjmp, stopsInHandlers, interrupts, passesEverySignature])
    add(check.name, (_, t) => check(t, target));

  add('threads that pass a breakpoint are all counted', async (start) => {
    const d = await start('threads.c', '4', '50');
    await d.exits(0, 'b pass', 'ignore 1 9999', 'c');
    assert.deepEqual(await d.hits(), [200]);
  });

  add('a child meets no trap', async (start) => {
    const d = await start('catching.c', 'children');
    await d.exits(0, 'b twice', 'c');
  });

  add("a call leaves a wait's signal to end that wait, under its mask", async (start) => {
    const d = await start('suspended-wait.c');
    assert.equal((await d.stop('handle 40 stop', 'c')).signal, 'SIG40');
    assert.equal(await d.value('twice(2)'), '4');
    await d.exits(0, 'handle 40 nostop noprint', 'c');
  });

  add('a line with an atomic operation can be stepped', async (start) => {
    const d = await start('watched.c');
    await d.do('tbreak elsewhere', 'c', 'set scheduler-locking on');
    assert.equal(await d.line('n'), lineOf('watched.c', 'after atomics'));
  });

  add('rounds of random debugging disturb no program', async (_start, _t, booted) => {
    const program = build(target, packageFile('scripts/soak/busy.c'), '-pthread');
    for (let seed = 1; seed <= SOAK_ROUNDS; seed++) {
      const failure = await guestRound(booted, kernel, program, seed);
      assert.ok(!failure, failure);
    }
  });
  return add;
}

export function testDebugRegisters(add) {
  add('debug registers see writes by the program and the kernel, in any thread', async (start) => {
    const d = await start('watched.c');
    await d.do('tbreak main', 'c');
    assert.doesNotMatch(await d.text('watch counter'), /\n/, 'another method has a caveat');
    assert.equal(change(await d.stop('c')), 'watch 0 2');
    assert.equal(change(await d.stop('n', 'n', 'n')), 'watch 2 4');
    assert.equal(change(await d.stop('d *', 'watch own', 'c')), 'watch 0 3');
    assert.equal(change(await d.stop('d *', 'watch buffer', 'c')), 'watch "" "def"');
    const { thread } = await d.stop('d *', `tbreak ${at('watched.c', 'threads')}`, 'c');
    const written = await d.stop('watch counter', 'c');
    assert.notEqual(written.thread, thread);
    assert.equal(written.old, '10');
    for (let i = 0; i < 5; i++) assert.equal((await d.stop('c')).reason, 'watch');
    await d.do('d *', 'tbreak system', 'c');
    assert.equal(await d.value('counter'), '210');
  });

  add('a range too wide for them is watched another way', async (start) => {
    const d = await start('watched.c');
    await d.do(`tbreak ${at('watched.c', 'box')}`, 'c');
    assert.match(await d.text('watch *(long (*)[8])box'), /pages|single-stepped/);
    assert.match((await d.stop('c')).new, /^\{0, 7, /);
  });
}
