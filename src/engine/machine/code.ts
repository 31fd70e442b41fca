// A program's instructions, decoded. Code that cannot change is read from its file, not the wire.

import { type Effects, type Flow, NO_EFFECTS } from '../../arch/instruction.ts';
import type { Machine } from '../../arch/machine.ts';
import { attempt } from '../../base/errors.ts';
import { type Memory, unreadable } from '../../memory/memory.ts';
import type { Linker } from '../../symbols/linker.ts';

const LONGEST_CALL = 10;

/** Without a memory, code is read only from the linker's files. */
interface Program {
  linker: Linker;
  memory?: Memory;
}

/** A program that is in some memory, live or dumped. */
export interface LoadedProgram {
  readonly machine: Machine;
  readonly linker: Linker;
  readonly memory: Memory;
}

/** Padded with zeros to `length`; undefined if there is nothing there. May throw Pending. */
export function codeAt(
  { linker, memory }: Program,
  address: bigint,
  length = linker.machine.longestInstruction,
): Buffer | undefined {
  const module = linker.moduleAt(address);
  let bytes: Uint8Array | undefined = module?.code(module.linked(address), length);
  // Near the end of a mapping, only a shorter read succeeds.
  for (let size = length; !bytes && memory && size > 0; size--)
    bytes = attempt(() => memory.fetch('c', address, size));
  if (!bytes) return undefined;
  return bytes.length === length && Buffer.isBuffer(bytes) ? bytes : Buffer.concat([bytes], length);
}

export function flowAt(program: Program, address: bigint, effects: Effects = NO_EFFECTS): Flow {
  const code = codeAt(program, address);
  if (!code) throw unreadable(address);
  return program.linker.machine.decode(code, address, effects);
}

/** Each call instruction that could end just before an address. */
export function callsBefore(program: Program, address: bigint): Flow[] {
  const { instructionAlign, longestInstruction } = program.linker.machine;
  const calls: Flow[] = [];
  const longest = Math.min(longestInstruction, LONGEST_CALL);
  for (let size = instructionAlign; size <= longest; size += instructionAlign) {
    // What cannot be read is no call.
    const flow = attempt(() => flowAt(program, address - BigInt(size)));
    if (flow?.kind === 'call' && flow.size === size) calls.push(flow);
  }
  return calls;
}

/** Where to plant the trap for an address. It cannot go in a delay slot, so goes on the branch. */
export function trappable(linker: Linker, address: bigint): bigint {
  if (!linker.machine.hasDelaySlots || linker.siteAt(address).functionStart === address)
    return address;
  // At the start of a segment there is nothing before to read.
  const before = attempt(() => flowAt({ linker }, address - 4n));
  return before?.slot && !before.slot.isSkipped ? address - 4n : address;
}

/** Some place in the program that has just these instructions. */
export function findCode({ modules, machine }: Linker, code: Uint8Array): bigint | undefined {
  for (const module of modules) {
    const address = module.findCode(code, machine.instructionAlign);
    if (address !== undefined) return module.loaded(address);
  }
  return undefined;
}
