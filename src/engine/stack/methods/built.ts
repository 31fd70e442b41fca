// Walking on a machine whose call instruction builds the frame, so that no table is needed.

import type { Rule } from '../../../symbols/dwarf/frame-rules.ts';
import { maskSizeAt } from '../../machine/entry-masks.ts';
import type { Link, MachineFrame } from '../machine-frame.ts';

/** The link of the code that the machine started in, which nothing called. */
const outermost = (frame: MachineFrame): Link => ({
  method: 'fchain',
  isGuess: false,
  cfa: frame.sp,
  registers: {
    rules: new Map([[frame.stack.program.machine.pc, { kind: 'undefined' }]]),
    isSignalFrame: false,
  },
});

export function built(frame: MachineFrame): Link | undefined {
  const { machine, linker } = frame.stack.program;
  const { functionStart } = frame.site;
  const { main } = linker;
  if (functionStart === main.loaded(main.elf.entry)) return outermost(frame);
  const mayLackMask = functionStart !== undefined && !maskSizeAt(linker, functionStart);
  if (!mayLackMask && frame.register(machine.fp) === 0n && !frame.site.procedure())
    return outermost(frame);
  const found = machine.frameOf?.(frame.memory, !mayLackMask);
  if (!found) return undefined;
  const { cfa, saved, isGuess = false, pops } = found;
  const rules = new Map<number, Rule>();
  for (const [number, at] of saved) rules.set(number, { kind: 'offset', offset: at - cfa });
  return { method: 'fchain', isGuess, cfa, pops, registers: { rules, isSignalFrame: false } };
}
