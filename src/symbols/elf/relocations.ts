// The words that the dynamic linker fills with the addresses of symbols.

import { attempt } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { type ElfFile, SHF } from './file.ts';

const SHT_RELA = 4;
const SHT_REL = 9;

const known = new WeakMap<ElfFile, Map<number, string>>();

function read(elf: ElfFile): Map<number, string> {
  const { wordSize } = elf;
  const slots = new Map<number, string>();
  const symbols = elf.sectionData('.dynsym');
  const strings = elf.sectionData('.dynstr');
  if (!symbols || !strings) return slots;
  for (const section of elf.sections()) {
    if (![SHT_RELA, SHT_REL].includes(section.type) || !(section.flags & SHF.ALLOC)) continue;
    const c = elf.cursor(elf.data(section));
    while (!c.done) {
      const address = c.unsigned(wordSize);
      const info = c.word(wordSize);
      if (section.type === SHT_RELA) c.skip(wordSize);
      const index = Number(info >> (wordSize === 8 ? 32n : 8n));
      if (index === 0 || !elf.sectionAt(address)?.name.startsWith('.got')) continue;
      const nameAt = elf.cursor(symbols, index * (8 + 2 * wordSize)).u32();
      slots.set(address, elf.cursor(strings, nameAt).string());
    }
  }
  return slots;
}

/** By its link-time address, the symbol of each word in `.got` and `.got.plt`. Damaged relocations
 * count as none. */
export const tableSlots = (elf: ElfFile): Map<number, string> =>
  cached(known, elf, () => attempt(() => read(elf)) ?? new Map());
