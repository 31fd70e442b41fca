// gcore, info proc and $_siginfo on every machine and wire: each is right, or is refused.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isInstalled } from '../../scripts/packages.ts';
import { isNative } from '../../src/arch/all/machines.ts';
import { CORE_SOURCE, checkCore } from '../support/cores.ts';
import { build, launch, needsMachine, TARGETS } from '../support/targets.ts';

for (const target of TARGETS) {
  const { machine, wire } = target;
  test(`a core of ${machine.name} by its ${wire}`, needsMachine(machine), async (t) => {
    const program = build(target, CORE_SOURCE, '-pthread -DABORTS -DRESERVED_BITS=32');
    const d = await launch(t, target, program);
    await d.do('b halve', 'c');
    // QEMU's stub gives neither files nor a siginfo.
    const isQemuStub = wire === 'stub' && !isNative(machine);
    if (isQemuStub || !machine.core) {
      assert.match(await d.error('gcore'), /cannot read this target's \/proc|cannot write a core/);
    } else {
      const roles = ['float', 'vector'].filter((name) =>
        machine.registers.some(({ role }) => role === name),
      );
      // The usual GDB knows only its own family of machines.
      const withGdb = /86/.test(machine.name) && process.arch === 'x64' && isInstalled('gdb');
      await checkCore(t, d, program, { registers: ['general', ...roles].join(' '), withGdb });
    }
    if (isQemuStub) return;
    assert.match(await d.text('info proc mappings'), /r.xp .*looking-core$/m);
    await d.stop('thread 1', 'c');
    await d.expectValues({ '$_siginfo.si_code': '-6', '$_siginfo.si_errno': '0' });
  });
}
