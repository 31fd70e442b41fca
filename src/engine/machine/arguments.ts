// Reading the arguments of a function that has no debug information, at its entry.

import type { Machine, Shape } from '../../arch/machine.ts';
import { Unavailable } from '../../base/errors.ts';
import type { Memory } from '../../memory/memory.ts';

/** No convention would put these anywhere of its own accord. */
const MARKER = 0x5a3c_1e77n;
const STACK = 0x4000_0000n;

/** An argument of a function that takes only words, and gives no result in memory. It is found by
 * laying such a call out on paper. `memory` has the thread's registers. */
export function wordArgument(machine: Machine, memory: Memory, index: number): bigint {
  const size = machine.wordSize;
  const leaves = [{ offset: 0, size, isPointer: true }];
  const shape: Shape = {
    kind: 'integer',
    size,
    align: size,
    signed: false,
    isPointer: true,
    leaves,
  };
  const word = (value: bigint) => ({ shape, bytes: memory.encode(value) });
  const marked = word(MARKER);
  const { registers, stores } = machine.convention.layOut({
    address: 0n,
    arguments: [...Array.from({ length: index }, () => word(0n)), marked],
    result: shape,
    returnAddress: 0n,
    stack: STACK,
  });
  const [register] = [...registers].find(([, value]) => value === MARKER) ?? [];
  if (register !== undefined) return memory.register(register);
  const shift = memory.register(machine.sp) - (registers.get(machine.sp) ?? 0n);
  for (const { address, bytes } of stores) {
    const offset = Buffer.from(bytes).indexOf(marked.bytes);
    if (offset >= 0) return memory.word(address + BigInt(offset) + shift);
  }
  throw new Unavailable('unknown', 'the argument cannot be found');
}
