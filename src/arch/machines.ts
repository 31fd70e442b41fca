// Choosing the machine from a program's ELF header.

import { UsageError } from '../base/errors.ts';
import { cached } from '../base/lazy.ts';
import type { Layout } from '../memory/memory.ts';
import type { Machine, Register } from './machine.ts';
import { x86_64 } from './x86_64/machine.ts';

const MACHINES: Machine[] = [x86_64];

const ELF_NAMES: Record<number, string> = {
  2: 'SPARC',
  3: 'i386',
  4: 'm68k',
  8: 'MIPS',
  20: 'PowerPC',
  21: 'PowerPC 64',
  22: 's390',
  40: 'ARM',
  43: 'SPARC 64',
  62: 'x32',
  183: 'AArch64',
  243: 'RISC-V',
  258: 'LoongArch',
};

export function machineFor(path: string, header: Layout & { machine: number }): Machine {
  const found = MACHINES.find(
    ({ elfMachine, wordSize, littleEndian }) =>
      elfMachine === header.machine &&
      wordSize === header.wordSize &&
      littleEndian === header.littleEndian,
  );
  if (found) return found;
  const name = ELF_NAMES[header.machine] ?? `machine ${header.machine}`;
  const known = MACHINES.map((machine) => machine.name).join(', ');
  throw new UsageError(`${path} is a program for ${name}; ldb knows ${known}`);
}

const indexes = new WeakMap<Machine, Map<number, Register>>();

export function registerNumbered(machine: Machine, number: number): Register | undefined {
  const index = (): Map<number, Register> => new Map(machine.registers.map((r) => [r.number, r]));
  return cached(indexes, machine, index).get(number);
}

/** Also by the names `pc`, `sp` and `fp`, and by the name of a part. */
export function registerNamed(machine: Machine, name: string): Register | undefined {
  const named = machine.registers.find((register) => register.name === name);
  if (named) return named;
  if (name === 'pc' || name === 'sp' || name === 'fp') {
    return registerNumbered(machine, machine[name]);
  }
  const part = Object.hasOwn(machine.parts, name) ? machine.parts[name] : undefined;
  const whole = part && registerNumbered(machine, part.number);
  return whole && { ...whole, ...part, name, role: 'general' };
}
