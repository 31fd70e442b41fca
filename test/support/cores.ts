// Making a core with gcore, and checking that ldb and GDB read from it what the live process had.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { debug } from './debugger.ts';
import { scratch, tool } from './programs.ts';

export const CORE_SOURCE = 'looking-core.c';

const TEXTS = { heap: 'heap', shared: 'shared' };

export function askGdb(program, core, lines) {
  const commands = ['set print address off', ...lines].flatMap((line) => ['-ex', line]);
  const text = tool('gdb', '-nx', '-batch', ...commands, program, core);
  return [...text.matchAll(/^\$\d+ = (.*)$/gm)].map(([, value]) => value);
}

/** By each thread's id in the kernel: its registers, and the counters of its frames. */
async function threadStates(d, registers) {
  const states = {};
  for (const { number, systemId } of await d.process.wire.threads()) {
    await d.do(`thread ${number}`, 'f 0');
    const counters = (await d.frames()).map(({ pc }) => pc);
    states[systemId] = [await d.text(`registers ${registers}`), counters];
  }
  return states;
}

/** The program must be stopped in `halve`. Gives the core's path, and a debugger on it. */
export async function checkCore(t, live, program, { registers, withGdb }) {
  const core = join(scratch(), 'core');
  await live.do(`gcore ${core}`);
  const pc = await live.value('/x $pc');
  const dead = await debug(t, program, `core ${core}`);
  assert.equal(await dead.value('/x $pc'), pc);
  for (const [name, text] of Object.entries(TEXTS))
    assert.equal(await dead.value(`$_streq(${name}, "${text}")`), '1', name);
  assert.deepEqual(await threadStates(dead, registers), await threadStates(live, registers));
  if (withGdb) {
    const lines = [...Object.keys(TEXTS), '/x $pc', 'whole', '$_inferior_thread_count'];
    assert.deepEqual(
      askGdb(
        program,
        core,
        lines.map((line) => `p ${line}`),
      ),
      [...Object.values(TEXTS).map((text) => `"${text}"`), pc, '5', '3'],
    );
  }
  return { core, dead };
}
