// The decoders against objdump, on every instruction of each machine's C library.

import assert from 'node:assert/strict';
import { realpathSync } from 'node:fs';
import { test } from 'node:test';
import { instructionsOf, transferIn } from '../../scripts/stacks/objdump.ts';
import { MACHINES } from '../../src/arch/all/machines.ts';
import { followSet } from '../../src/arch/instruction.ts';
import { flowAt } from '../../src/engine/machine/code.ts';
import { Linker } from '../../src/symbols/linker.ts';
import { compile, tool } from '../support/programs.ts';
import { compilerFor, needsMachine } from '../support/targets.ts';

const ELSEWHERE = 0x7770_0000n;
const registers = { register: () => ELSEWHERE, word: () => ELSEWHERE, fetchUnsigned: () => 0n };

/** Where data and two instruction sets are mixed, objdump needs the static library's symbols. */
function libraryOf(machine) {
  const compiler = compilerFor(machine);
  if (!machine.instructionSets)
    return realpathSync(tool(compiler, '-print-file-name=libc.so.6').trim());
  const whole = '-Wl,-z,muldefs,--whole-archive,-lc,--no-whole-archive';
  return compile('frames.c', `${compiler} -w -O2 -marm -static ${whole}`);
}

for (const machine of MACHINES) {
  test(`${machine.names.qemu}: follow sets agree with objdump`, needsMachine(machine), (t) => {
    const libc = libraryOf(machine);
    const linker = new Linker(libc);
    t.after(() => linker.close());
    const all = instructionsOf(machine, libc);
    const wrong = [];
    let transfers = 0;
    for (const instruction of all) {
      const { address, size, text } = instruction;
      const flow = flowAt({ linker }, address);
      const truth = transferIn(machine, instruction);
      if (flow.atomic === 'load' || !truth) continue;
      const next = address + BigInt(truth.kind !== 'next' && machine.hasDelaySlots ? 8 : size);
      const set = followSet(() => flow, registers, address);
      const expected =
        truth.kind === 'next' ? [next] : [truth.target, ...(truth.isConditional ? [next] : [])];
      // Where an indirect transfer leads is for a running program to say.
      const isRight =
        address + BigInt(flow.size) === next &&
        (truth.kind === 'call') === (flow.kind === 'call') &&
        (expected[0] === undefined
          ? flow.kind !== 'next' && flow.target === undefined
          : String(set) === String([...new Set(expected)]));
      if (!isRight) wrong.push(`${address.toString(16)} ${text}`);
      if (truth.kind !== 'next') transfers++;
    }
    assert.deepEqual(
      wrong.slice(0, 8),
      [],
      `${wrong.length} differ: ${wrong.slice(0, 8).join('; ')}`,
    );
    assert.ok(all.length > 200_000 && transfers > 30_000);
  });
}
