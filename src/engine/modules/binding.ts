// Which module's definition of a variable a library's code uses. Several may define the name: the
// same library in two namespaces, or two libraries of which the first loaded wins.

import { attempt } from '../../base/errors.ts';
import { type ElfFile, SHF } from '../../symbols/elf/file.ts';
import type { Module } from '../../symbols/module.ts';
import type { LoadedProgram } from '../machine/code.ts';

const SHT_RELA = 4;
const SHT_REL = 9;

const slotsByFile = new WeakMap<ElfFile, Map<string, number>>();

/** By name, the link-time address of each word of the global offset table that the dynamic linker
 * fills with a symbol's address. */
function readSlots(elf: ElfFile): Map<string, number> {
  const { wordSize } = elf;
  const slots = new Map<string, number>();
  const table = elf.section('.got');
  const symbols = elf.sectionData('.dynsym');
  const strings = elf.sectionData('.dynstr');
  if (!table || !symbols || !strings) return slots;
  for (const section of elf.sections()) {
    if (![SHT_RELA, SHT_REL].includes(section.type) || !(section.flags & SHF.ALLOC)) continue;
    const c = elf.cursor(elf.data(section));
    while (!c.done) {
      const address = c.unsigned(wordSize);
      const info = c.word(wordSize);
      if (section.type === SHT_RELA) c.skip(wordSize);
      const index = Number(info >> (wordSize === 8 ? 32n : 8n));
      if (index === 0 || address < table.address || address >= table.address + table.size) continue;
      const nameAt = elf.cursor(symbols, index * (8 + 2 * wordSize)).u32();
      slots.set(elf.cursor(strings, nameAt).string(), address);
    }
  }
  return slots;
}

/** Undefined if the library does not reach the name through its table, or that is not filled yet.
 * May throw Pending. */
export function boundModule(
  process: LoadedProgram,
  library: Module,
  name: string,
): Module | undefined {
  const { elf } = library;
  // With damaged relocations, the caller falls back on searching the modules in order.
  const slots = slotsByFile.get(elf) ?? attempt(() => readSlots(elf)) ?? new Map<string, number>();
  slotsByFile.set(elf, slots);
  const slot = slots.get(name);
  const address = slot && attempt(() => process.memory.word(library.loaded(slot)));
  const module = address ? process.linker.moduleAt(address) : undefined;
  const symbol = module?.exported(name);
  return symbol?.kind === 'data' && module?.loaded(symbol.address) === address ? module : undefined;
}
