// Choosing the machine from a program's ELF header.

import { existsSync } from 'node:fs';
import { UsageError } from '../../base/errors.ts';
import { aarch64 } from '../aarch64/machine.ts';
import { arm, softFloatArm } from '../arm/machine.ts';
import { CORTEX_M } from '../cortex-m/machine.ts';
import { i386 } from '../i386/machine.ts';
import { m68k } from '../m68k/machine.ts';
import type { Machine, ProgramFile } from '../machine.ts';
import { mips, mipsel } from '../mips/machine.ts';
import { riscv64 } from '../riscv64/machine.ts';
import { sparc64 } from '../sparc64/machine.ts';
import { vax } from '../vax/machine.ts';
import { x86_64 } from '../x86_64/machine.ts';

export const MACHINES: Machine[] = [
  x86_64,
  i386,
  aarch64,
  arm,
  riscv64,
  mips,
  mipsel,
  m68k,
  sparc64,
];

/** Those that never run Linux, and so have no nub and no QEMU. */
const BARE_MACHINES: Machine[] = [vax];

/** Machines that share an ELF number with one of those, and are told from it by `isFor`. */
const VARIANTS: Machine[] = [...CORTEX_M, softFloatArm];

const ELF_NAMES: Record<number, string> = {
  2: '32-bit SPARC',
  8: '64-bit MIPS',
  18: '32-bit SPARC',
  20: 'PowerPC',
  21: 'PowerPC 64',
  22: 's390',
  40: 'big-endian 32-bit Arm',
  42: 'SuperH',
  62: 'x32',
  83: 'AVR',
  94: 'Xtensa',
  183: 'big-endian AArch64',
  243: '32-bit RISC-V',
  258: 'LoongArch',
};

export function machineFor(path: string, header: ProgramFile): Machine {
  const found = [...VARIANTS, ...MACHINES, ...BARE_MACHINES].find(
    ({ elfMachine, wordSize, littleEndian, isFor }) =>
      elfMachine === header.machine &&
      wordSize === header.wordSize &&
      littleEndian === header.littleEndian &&
      (isFor?.(header) ?? true),
  );
  if (found) return found;
  const name = ELF_NAMES[header.machine] ?? `machine ${header.machine}`;
  const known = [...MACHINES, ...BARE_MACHINES].map((machine) => machine.name).join(', ');
  throw new UsageError(`${path} is a program for ${name}; ldb knows ${known}`);
}

/** Whether an ELF file's pointers to code have the instruction set in their lowest bit. */
export const tagsPointers = (elfMachine: number): boolean =>
  MACHINES.some((each) => each.elfMachine === elfMachine && each.instructionSets);

/** Whether its programs run here without QEMU, so that the tracer can hold them. */
export const isNative = (machine: Machine): boolean => machine.names.node === process.arch;

/** Where Debian's cross packages put a machine's libraries, if they are installed. */
export function crossRoot(machine: Machine): string | undefined {
  const root = `/usr/${machine.names.triple}`;
  return !isNative(machine) && existsSync(`${root}/lib`) ? root : undefined;
}
