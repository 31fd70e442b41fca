// Registers in the kernel's sets, which the nub and core files both use.

import type { Machine } from '../arch/machine.ts';
import type { RegisterValues } from '../memory/registers.ts';

export function decodeSet(machine: Machine, wanted: number, bytes: Uint8Array): RegisterValues {
  const values: RegisterValues = new Map();
  for (const { number, set, offset, size } of machine.registers) {
    if (set !== wanted || offset + size > bytes.length) continue;
    values.set(number, bytes.subarray(offset, offset + size));
  }
  return values;
}
