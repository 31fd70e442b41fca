// Which module's definition of a variable a library's code uses. Several may define the name: the
// same library in two namespaces, or two libraries of which the first loaded wins.

import { attempt } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { ElfFile } from '../../symbols/elf/file.ts';
import { tableSlots } from '../../symbols/elf/relocations.ts';
import type { Module } from '../../symbols/module.ts';
import type { LoadedProgram } from '../machine/code.ts';

const slotsByFile = new WeakMap<ElfFile, Map<string, number>>();

/** By name, the link-time address of each word of `.got` that has a symbol's address. */
function readSlots(elf: ElfFile): Map<string, number> {
  const slots = [...tableSlots(elf)].filter(([address]) => elf.sectionAt(address)?.name === '.got');
  return new Map(slots.map(([address, name]) => [name, address]));
}

/** Undefined if the library does not reach the name through its table, or that is not filled yet.
 * May throw Pending. */
export function boundModule(
  process: LoadedProgram,
  library: Module,
  name: string,
): Module | undefined {
  const { elf } = library;
  const slot = cached(slotsByFile, elf, () => readSlots(elf)).get(name);
  const address = slot && attempt(() => process.memory.word(library.loaded(slot)));
  const module = address ? process.linker.moduleAt(address) : undefined;
  const symbol = module?.exported(name);
  return symbol?.kind === 'data' && module?.loaded(symbol.address) === address ? module : undefined;
}
