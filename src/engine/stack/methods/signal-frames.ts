// The code that a signal handler returns to, known by its bytes, and the registers above it.

import { lowOffset, slotsOf } from '../../../arch/registers.ts';
import type { Rule } from '../../../symbols/dwarf/frame-rules.ts';
import { codeAt } from '../../machine/code.ts';
import type { Link, MachineFrame } from '../machine-frame.ts';
import type { WalkedProgram } from '../program.ts';

/** If an address is that of the code which returns from a signal handler: the layout of the saved
 * registers. With `isWithin` it may be at any of that code's instructions. May throw Pending. */
export function signalLayout(
  program: WalkedProgram,
  address: bigint,
  isWithin = false,
): string | undefined {
  const { signalReturns, instructionAlign } = program.machine;
  for (const [digits, layout] of Object.entries(signalReturns)) {
    const length = digits.length / 2;
    for (let back = 0; back < (isWithin ? length : 1); back += instructionAlign) {
      if (codeAt(program, address - BigInt(back), length)?.toString('hex') === digits)
        return layout;
    }
  }
  return undefined;
}

/** The method for a signal's frame, where that code has no unwind tables: in some C libraries, or
 * when the kernel or QEMU supplies it. */
export function signal(frame: MachineFrame): Link | undefined {
  const { program } = frame.stack;
  const { machine, linker } = program;
  const isDescribed = linker.siteAt(frame.pc).rules && frame.site.rules && !machine.link;
  const layout = isDescribed ? undefined : signalLayout(program, frame.pc, !frame.isCalling);
  if (!layout) return undefined;
  const rules = new Map<number, Rule>();
  for (const [number, slot] of slotsOf(machine, layout))
    rules.set(number, { kind: 'offset', offset: BigInt(lowOffset(machine, slot)) });
  return {
    method: 'signal',
    isGuess: false,
    cfa: frame.sp,
    registers: { rules, returnRegister: machine.pc, isSignalFrame: true },
  };
}
