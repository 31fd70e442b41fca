// A program's instructions, decoded. Code that cannot change is read from its file, not the wire.

import { type Effects, type Flow, NO_EFFECTS } from '../../arch/instruction.ts';
import type { InstructionSet, Machine, Trap } from '../../arch/machine.ts';
import { attempt } from '../../base/errors.ts';
import { type Memory, unreadable } from '../../memory/memory.ts';
import type { Linker } from '../../symbols/linker.ts';
import { maskSizeAt, pastMask } from './entry-masks.ts';

const LONGEST_CALL = 10;
/** How much of the code before an instruction its decoder is shown. */
const LOOK_BACK = 32;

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

/** Undefined on a machine that has only one. */
export function setAt(
  { machine, codeMap }: Linker,
  address: bigint,
  isOdd?: boolean,
): InstructionSet | undefined {
  const sets = machine.instructionSets;
  return sets && ((isOdd ?? codeMap.isOdd(address)) ? sets.odd : (sets.even ?? sets.odd));
}

function codeBefore(program: Program, address: bigint): Buffer | undefined {
  const { linker } = program;
  const module = linker.moduleAt(address);
  const linked = module?.linked(address) ?? 0;
  const inSegment = linked - (module?.elf.segmentAt(linked)?.address ?? -LOOK_BACK);
  const length = Math.min(LOOK_BACK, linker.codeMap.markAt(address)?.before ?? inSegment);
  return codeAt(program, address - BigInt(length), length);
}

/** Decodes some bytes as the instruction at an address. Data among the code goes nowhere. */
export function flowOf(
  program: Program,
  code: Buffer,
  address: bigint,
  effects: Effects = NO_EFFECTS,
): Flow {
  const { machine, codeMap } = program.linker;
  const maskSize = maskSizeAt(program.linker, address);
  if (maskSize) return { kind: 'next', size: maskSize };
  const set = setAt(program.linker, address);
  if (!set) return machine.decode(code, address, effects);
  if (codeMap.isData(address)) {
    const toBoundary = machine.wordSize - Number(address % BigInt(machine.wordSize));
    return { kind: 'halt', size: Math.min(toBoundary, codeMap.markAt(address)?.after ?? 1) };
  }
  const flow = set.decode(code, address, effects, codeBefore(program, address));
  const { kind, target, computed, size } = flow;
  const isOdd = set === machine.instructionSets?.odd;
  if (target !== undefined) codeMap.infer(target, isOdd !== !!flow.changesSet);
  if (kind === 'next' || kind === 'call' || flow.isConditional)
    codeMap.infer(address + BigInt(size), isOdd);
  if (!computed) return flow;
  const width = machine.wordSize * 8;
  return { ...flow, computed: (memory) => codeMap.follow(BigInt.asUintN(width, computed(memory))) };
}

export function flowAt(program: Program, address: bigint, effects: Effects = NO_EFFECTS): Flow {
  const code = codeAt(program, address);
  if (!code) throw unreadable(address);
  return flowOf(program, code, address, effects);
}

/** Each call instruction that could have left this return address, which is a pointer. */
export function callsBefore(program: Program, pointer: bigint): Flow[] {
  const { machine, codeMap } = program.linker;
  const { instructionAlign, longestInstruction } = machine;
  const address = codeMap.plain(pointer);
  const isOdd = address !== pointer;
  const set = setAt(program.linker, address, isOdd);
  const calls: Flow[] = [];
  const longest = Math.min(longestInstruction, LONGEST_CALL);
  for (let size = instructionAlign; size <= longest; size += instructionAlign) {
    const start = address - BigInt(size);
    if (codeMap.isData(start) || codeMap.isMarkedOdd(start) === !isOdd) continue;
    // What cannot be read is no call.
    const code = attempt(() => codeAt(program, start));
    const flow = code && (set ?? machine).decode(code, start, NO_EFFECTS);
    if (flow?.kind !== 'call' || flow.size !== size) continue;
    if (set && flow.target !== undefined) codeMap.infer(flow.target, isOdd !== !!flow.changesSet);
    calls.push(flow);
  }
  return calls;
}

/** The trap that suits an address, on a machine that has several. May throw Pending. */
export function trapAt(program: Program, address: bigint): Trap | undefined {
  const set = setAt(program.linker, address);
  return set?.trapFor(codeAt(program, address) ?? Buffer.alloc(LONGEST_CALL));
}

/** Where traps must go to catch a thread that comes to an address. A guarded instruction's trap may
 * be skipped, so those after it need one too, up to the first that has no guard. */
export function landings(program: Program, address: bigint): bigint[] {
  const flow = program.linker.machine.instructionSets && attempt(() => flowAt(program, address));
  return flow?.guard ? [address, ...landings(program, address + BigInt(flow.size))] : [address];
}

/** Where to plant the trap for an address. It cannot go in a delay slot, so goes on the branch. */
export function trappable(linker: Linker, address: bigint): bigint {
  if (!linker.machine.hasDelaySlots) return pastMask(linker, linker.codeMap.addressFrom(address));
  if (linker.siteAt(address).functionStart === address) return address;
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
