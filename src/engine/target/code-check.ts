// Making sure that the code at a breakpoint is still the code in its file. A program can patch
// itself, and so can other tools; a trap inside one of the new instructions would corrupt it.

import { sameBytes } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import type { Module } from '../../symbols/module.ts';
import { flowAt, flowOf } from '../machine/code.ts';
import { hasTextRelocations } from '../modules/dynamic-section.ts';
import { forgiving } from '../modules/matching.ts';
import type { ProcessState } from '../state/process-state.ts';

/** Whether decoding the memory from `start` on comes to an instruction at `address`. */
async function beginsAt(process: ProcessState, start: bigint, address: bigint): Promise<boolean> {
  const { linker, machine, wire } = process;
  const length = Number(address - start);
  const code = Buffer.from(await forgiving(wire.read)(start, length + machine.longestInstruction));
  let at = 0;
  while (at < length) {
    const bytes = Buffer.concat([code.subarray(at)], machine.longestInstruction);
    const size = attempt(() => flowOf({ linker }, bytes, start + BigInt(at)).size);
    if (!size) return false;
    at += size;
  }
  return at === length;
}

/** Whether the instruction at an address is the file's, and is not within a changed one. */
async function isIntact(process: ProcessState, module: Module, address: bigint): Promise<boolean> {
  const { linker, machine, wire } = process;
  const size = attempt(() => flowAt({ linker }, address).size) ?? 1;
  const entry = linker.siteAt(address).functionStart ?? address;
  // Only an instruction that begins in the last few bytes could run across the address.
  const before = Math.max(0, Math.min(Number(address - entry), machine.longestInstruction));
  const start = address - BigInt(before);
  const filed = module.code(module.linked(start), before + size);
  if (!filed) return true;
  const loaded = await forgiving(wire.read)(start, filed.length);
  // Memory that cannot be read is left for the planting to refuse.
  if (loaded.length < filed.length || sameBytes(loaded, filed)) return true;
  const isSame = sameBytes(loaded.subarray(before), filed.subarray(before));
  return (isSame || hasTextRelocations(module.elf)) && beginsAt(process, entry, address);
}

export class CodeCheck {
  /** The last verdict on each address, and the module that was there. */
  private readonly verdicts = new Map<bigint, { module: Module; isIntact: boolean }>();

  reset(): void {
    this.verdicts.clear();
  }

  /** `isNews` is false if the verdict on the address has been given before. */
  async check(
    process: ProcessState,
    address: bigint,
  ): Promise<{ isIntact: boolean; isNews: boolean }> {
    const module = process.linker.moduleAt(address);
    const last = this.verdicts.get(address);
    const isKnown = !!last && last.module === module;
    if (!module || (isKnown && last.isIntact)) return { isIntact: true, isNews: false };
    const verdict = { module, isIntact: await isIntact(process, module, address) };
    this.verdicts.set(address, verdict);
    return { isIntact: verdict.isIntact, isNews: !isKnown };
  }
}
