// Where a function that has no symbol may start.

import { attempt } from '../../../base/errors.ts';
import type { Linker } from '../../../symbols/linker.ts';
import { flowAt } from '../../machine/code.ts';
import type { Analysis } from './flow.ts';
import { isRegister, valueIn } from './state.ts';

/** Bytes before an address in which its function's start is sought. */
const DISTANCE_LIMIT = 8192n;
/** Possible starts that are given for one address. */
const START_LIMIT = 64;
const LONGEST_ENDING = 8;

/** Whether the code before an address could be a function's last instruction. That may be a call,
 * of a function that never returns. */
function followsEnding(linker: Linker, address: bigint): boolean {
  const { instructionAlign } = linker.machine;
  for (let size = instructionAlign; size <= LONGEST_ENDING; size += instructionAlign) {
    const flow = attempt(() => flowAt({ linker }, address - BigInt(size)));
    if (flow?.size === size && flow.kind !== 'next' && !flow.isConditional) return true;
  }
  return false;
}

/** The nearest first. A machine with two instruction sets gets none, since decoding from a wrong
 * start would mislead ldb about which code is in which. */
export function* possibleStarts(linker: Linker, pc: bigint): Generator<bigint> {
  const { instructionAlign, instructionSets } = linker.machine;
  const module = linker.moduleAt(pc);
  if (instructionSets || !module) return;
  let count = 0;
  for (let at = pc; pc - at < DISTANCE_LIMIT; at -= BigInt(instructionAlign)) {
    if (count === START_LIMIT || !module.code(module.linked(at), 1)) return;
    if (!followsEnding(linker, at)) continue;
    count++;
    yield at;
  }
}

/** Whether an analysis began inside a function, and so saw a frame taken down but not built. */
export function beganWithin({ machine: { sp } }: Linker, { before }: Analysis): boolean {
  for (const state of before.values()) {
    const top = valueIn(state, sp);
    if (top && (top.base === sp ? top.offset > 0 : isRegister(top.base))) return true;
  }
  return false;
}
