// Walking on a machine whose call instruction builds the frame, so that no table is needed.

import { attempt } from '../../../base/errors.ts';
import { cached } from '../../../base/lazy.ts';
import type { Rule } from '../../../symbols/dwarf/frame-rules.ts';
import type { Linker } from '../../../symbols/linker.ts';
import type { Site } from '../../../symbols/site.ts';
import { flowAt } from '../../machine/code.ts';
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

/** Instructions followed in search of a return. */
const STEP_LIMIT = 2000;

/** Whether the nearest return from an address is one that takes no frame down. */
function returnsFrameless(linker: Linker, pc: bigint): boolean {
  const reached = new Set([pc]);
  for (const address of reached) {
    const flow = reached.size < STEP_LIMIT ? attempt(() => flowAt({ linker }, address)) : undefined;
    if (!flow) continue;
    const { kind, target, isConditional, size } = flow;
    if (kind === 'return') return !!flow.isFrameless;
    if (kind === 'jump' && target !== undefined) reached.add(target);
    if (kind === 'next' || kind === 'call' || isConditional) reached.add(address + BigInt(size));
  }
  return false;
}

const frameless = new WeakMap<Site, boolean>();

/** Hand-written code may have been entered by a call that builds no frame. A symbol with no mask
 * shows that, and so does the way that the code returns. */
function mayLackFrame({ site, pc, stack }: MachineFrame): boolean {
  const { linker } = stack.program;
  if (site.functionStart !== undefined && !maskSizeAt(linker, site.functionStart)) return true;
  if (site.procedure() && site.unit()?.language !== 'assembly') return false;
  return cached(frameless, linker.siteAt(pc), () => returnsFrameless(linker, pc));
}

export function built(frame: MachineFrame): Link | undefined {
  const { machine, linker } = frame.stack.program;
  const { functionStart } = frame.site;
  const { main } = linker;
  if (functionStart === main.loaded(main.elf.entry)) return outermost(frame);
  const mayLackMask = mayLackFrame(frame);
  if (!mayLackMask && frame.register(machine.fp) === 0n && !frame.site.procedure())
    return outermost(frame);
  const found = machine.frameOf?.(frame.memory, !mayLackMask);
  if (!found) return undefined;
  const { cfa, saved, isGuess = false, pops } = found;
  const rules = new Map<number, Rule>();
  for (const [number, at] of saved) rules.set(number, { kind: 'offset', offset: at - cfa });
  return { method: 'fchain', isGuess, cfa, pops, registers: { rules, isSignalFrame: false } };
}
