// What a program puts in a board's memory, and where. That may not be where it runs: start-up code
// copies initial data from flash to RAM.

import { type ElfFile, PT, SHF, SHT } from './file.ts';

export interface LoadedSection {
  name: string;
  address: bigint;
  bytes: Uint8Array;
  isWritable: boolean;
}

/** By sections, since a segment may begin with the file's own headers; by segments if it has none.
 * They are in order of address. */
export function loadImage(elf: ElfFile): LoadedSection[] {
  const segments = elf.segments().filter(({ type, fileSize }) => type === PT.LOAD && fileSize > 0);
  const sections = elf
    .sections()
    .filter(({ type, flags, size }) => flags & SHF.ALLOC && type !== SHT.NOBITS && size > 0);
  const whole = segments.map(({ offset, fileSize }, i) => {
    return { name: `segment ${i}`, offset, size: fileSize, flags: 0 };
  });
  return (sections.length > 0 ? sections : whole)
    .flatMap(({ name, offset, size, flags }) => {
      const segment = segments.find(
        (each) => offset >= each.offset && offset + size <= each.offset + each.fileSize,
      );
      if (!segment) return [];
      const address = segment.physical + BigInt(offset - segment.offset);
      return { name, address, bytes: elf.read(offset, size), isWritable: !!(flags & SHF.WRITE) };
    })
    .sort((a, b) => Number(a.address - b.address));
}
