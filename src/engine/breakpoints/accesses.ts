// Whether the instruction that a thread has just executed touched some watched memory.

import type { MemoryAccess } from '../../arch/machine.ts';
import { registerNamed } from '../../arch/registers.ts';
import { toUnsigned } from '../../base/bytes.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import type { Span } from '../../wire/wire.ts';
import { disassemble } from '../machine/disassembly.ts';
import type { Process } from '../target/process.ts';

/** Undefined if it cannot be told. */
export async function accessesFrom(
  { machine, linker, memory }: Process,
  before: RegisterValues,
): Promise<MemoryAccess[] | undefined> {
  const contents = (number: number | undefined): bigint | undefined => {
    const bytes = number === undefined ? undefined : before.get(number);
    return bytes && toUnsigned(bytes, machine.littleEndian);
  };
  const pc = contents(machine.pc) ?? 0n;
  const [instruction] = await disassemble({ linker, memory, syntax: 'intel' }, pc, 1);
  if (!instruction) return undefined;
  return machine.accessesOf?.(instruction.text, pc + BigInt(instruction.size), (name) =>
    contents((machine.aliases[name] ?? registerNamed(machine, name))?.number),
  );
}

export const overlaps = ({ address, size }: Omit<MemoryAccess, 'isRead'>, span: Span): boolean =>
  address < span.address + BigInt(span.length) && span.address < address + BigInt(size);
