// The stack at every instruction of a VAX program. The truth is a record of the calls that have
// been made and have not returned, with objdump saying which instructions are calls and returns.

import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { builtFile } from '../../scripts/vax/fixtures.ts';
import { settle } from '../../src/base/pending.ts';
import { debug } from '../support/debugger.ts';
import { scratch } from '../support/programs.ts';
import { NEEDS_SIMH, objdumpOf, tour } from '../support/vax.ts';

/** r6 to r11, ap, fp and sp: all that a caller can rely on. */
const KEPT = [6, 7, 8, 9, 10, 11, 12, 13, 14];

/** As `tour`, for a copy of the program that has no sections, and so no symbols. */
async function strippedTour(t, build) {
  const withSymbols = await tour(t, build);
  const start = await settle(() => withSymbols.process.stack(1).top.pc);
  const [offsetOfSections, countOfSections] = [32, 48];
  const elf = readFileSync(builtFile(`tour-${build}`));
  elf.writeUInt32LE(0, offsetOfSections);
  elf.writeUInt32LE(0, countOfSections);
  const program = join(scratch(), 'stripped-tour');
  writeFileSync(program, elf);
  return debug(t, program, `tbreak *${start}`, 'run');
}

for (const [build, isStripped] of [['O0'], ['O2'], ['O2', true]]) {
  const title = `${build}${isStripped ? ', without symbols' : ''}`;
  test(`every caller and its registers are found: ${title}`, NEEDS_SIMH, async (t) => {
    const instructions = new Map(objdumpOf(`tour-${build}`).map((each) => [each.address, each]));
    const d = await (isStripped ? strippedTour : tour)(t, build);
    const stateOf = (frame) => [frame.pc, ...KEPT.map((number) => frame.register(number))];
    const callers = [];
    const kinds = new Set();
    for (let count = 0; ; count++) {
      const [[pc, ...registers], ...walked] = await settle(() =>
        d.process
          .stack(1)
          .first()
          .map(({ machine }) => stateOf(machine)),
      );
      if (isStripped) walked.pop(); // only its name tells ldb to end at main
      assert.deepEqual(walked, callers.toReversed(), `at 0x${pc.toString(16)}`);
      // objdump is out of step for a while after a case table, so a ret is known by its opcode.
      const isRet = (await d.process.wire.read(pc, 1))[0] === 4;
      const { size, text = '' } = instructions.get(Number(pc)) ?? {};
      const [name] = text.split(' ');
      kinds.add(name);
      if (/^(call[sg]|bsbb)$/.test(name)) callers.push([pc + BigInt(size), ...registers]);
      else if ((isRet || name === 'rsb') && !callers.pop()) {
        t.diagnostic(`${count} instructions`);
        break;
      }
      await d.do('si');
    }
    assert.ok(['calls', 'callg', 'bsbb', 'casel'].every((name) => kinds.has(name)));
  });
}
