// The frames that a processor itself pushes, when it takes an exception on a bare machine.

import { Unavailable } from '../../../base/errors.ts';
import type { Rule } from '../../../symbols/dwarf/frame-rules.ts';
import { UNKNOWN } from '../analysis/numbers.ts';
import type { Link, MachineFrame } from '../machine-frame.ts';

/** The method for the frame that an exception's handler returns to. It never gives way to another,
 * which could only guess. */
export function exception(frame: MachineFrame): Link | undefined {
  const { program, base } = frame.stack;
  const { exceptions, pc } = program.machine;
  if (!exceptions?.isReturn(frame.pc)) return undefined;
  const { callee, sp } = frame;
  const returnAddress = (callee?.link && callee.returnAddressBy(callee.link)) ?? frame.pc | 1n;
  const rules = new Map<number, Rule>([[pc, UNKNOWN]]);
  const registers = { rules, returnRegister: pc, isSignalFrame: true };
  const link = { method: 'signal', isGuess: false, cfa: sp, registers };
  try {
    const readDevice = (address: bigint): bigint => program.readDevice(address);
    const found = exceptions.frameOf({ returnAddress, sp, memory: base, readDevice });
    const cfa = found.start;
    for (const [n, at] of found.saved) rules.set(n, { kind: 'offset', offset: at - cfa });
    for (const [n, value] of found.values)
      rules.set(n, { kind: 'valueOffset', offset: value - cfa });
    return { ...link, cfa };
  } catch (error) {
    if (!(error instanceof Unavailable)) throw error;
    return { ...link, whyNoCaller: error.message };
  }
}
