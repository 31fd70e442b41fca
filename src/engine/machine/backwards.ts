// Finding the instructions before an address. Where they vary in length, that is sure only by
// decoding forwards from the start of a function.

import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { Memory } from '../../memory/memory.ts';
import type { Linker } from '../../symbols/linker.ts';
import { flowAt } from './code.ts';

/** The most padding that is expected between two functions. */
const PADDING_LIMIT = 256n;

function functionBefore(linker: Linker, address: bigint): bigint | undefined {
  for (let back = 1n; back <= PADDING_LIMIT && back <= address; back++) {
    const start = linker.siteAt(address - back).functionStart;
    if (start !== undefined && start < address) return start;
  }
  return undefined;
}

/** The address of the instruction that is `count` before the one at `end`. May throw Pending. */
export function instructionBefore(
  program: { linker: Linker; memory: Memory },
  end: bigint,
  count: number,
): bigint {
  const { instructionAlign, longestInstruction, hasDelaySlots } = program.linker.machine;
  if (hasDelaySlots || instructionAlign === longestInstruction)
    return end - BigInt(count * instructionAlign);
  for (let limit = end, wanted = count; ; ) {
    const first = functionBefore(program.linker, limit);
    const starts: bigint[] = [];
    let at = first;
    for (; at !== undefined && at < limit; at += BigInt(flowAt(program, at).size)) starts.push(at);
    if (first === undefined || at !== limit)
      throw new LdbError(`ldb cannot tell where the instructions before ${hex(limit)} begin`);
    const found = starts.at(-wanted);
    if (found !== undefined) return found;
    wanted -= starts.length;
    limit = first;
  }
}
