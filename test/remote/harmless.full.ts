// What harmless.test.ts compares, with the other ways of linking and on the other machines.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isNative, MACHINES } from '../../src/arch/all/machines.ts';
import { buildPreloaded } from '../../src/wire/nub/build.ts';
import { at, needs } from '../support/programs.ts';
import { compilerFor, needsMachine } from '../support/targets.ts';
import { comparesWithAlone, debugged, ON_X86_64, SOURCE } from './harmless.ts';

function compares(build) {
  comparesWithAlone(build, 'linked/unchanged.c', 0);
  comparesWithAlone(build, 'linked/deaths.c', 1);
}

for (const how of ['gcc -static', 'clang', 'musl-gcc', 'musl-gcc -static'])
  test(`the nub changes nothing: ${how}`, needs('clang', 'musl-tools'), () => compares({ how }));

test('the nub changes nothing: preloaded', async () =>
  compares({ how: 'gcc', preloaded: await buildPreloaded() }));

test('instructions can be stepped while the C library blocks signals', ON_X86_64, async (t) => {
  const { d, ends } = await debugged(t, 'starts_thread', `b ${at(SOURCE, 'second thread')}`, 'c');
  for (let steps = 0; !/pthread_join/.test((await d.stop('si')).frame.function); steps++)
    assert.ok(steps < 2000);
  await d.exits(0, 'c');
  await ends();
});

/** What fails under QEMU with or without the nub, or cannot work there. */
const NOT_EMULATED = [
  'inheritance|raw_fork', // exec and clone for another machine
  'no_files_left', // the server must share the program's files
  'disarming', // SS_AUTODISARM
  'then_taken|restarting', // fault signals that are sent to the process
  'timer_thread', // which some machines never run
];

/** Parts whose output is already wrong without the nub, on one of QEMU 7.2's machines. */
const WRONG_ALONE = {
  i386: ['restored_masks'], // after a handler, pthread_join returns before the thread has ended
  riscv64: ['every_flag|flags_in_a_thread|handlers_mask'], // a handler's sa_mask is misread
};

for (const machine of MACHINES.filter((each) => !isNative(each))) {
  const { qemu } = machine.names;
  const skipped = new RegExp([...NOT_EMULATED, ...(WRONG_ALONE[qemu] ?? [])].join('|'));
  test(`the nub changes nothing: ${qemu}`, needsMachine(machine), () =>
    compares({ how: `${compilerFor(machine)} -static`, emulator: [`qemu-${qemu}`], skipped }),
  );
}
