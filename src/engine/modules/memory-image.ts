// A library whose file is gone, put together again from the process's memory. It has its code, its
// frame information, its exported names, and the build id by which a debug file can be found.

import { fromInteger } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import { ElfFile, PF, PT, type Section, SHF, SHT } from '../../symbols/elf/file.ts';
import { DT, dynamicEntries } from './dynamic-section.ts';
import type { Reader } from './matching.ts';

/** Enough for the ELF header and the program headers. */
const HEAD = 4096;
const CHUNK = 1 << 20;
const SIZE_LIMIT = 1 << 30;
const SHN_LORESERVE = 0xff00;
const POINTER_TAGS = [DT.HASH, DT.STRTAB, DT.SYMTAB, DT.GNU_HASH, DT.VERSYM];
const STT_TLS = 6;

/** Section headers are not loaded, so these stand for them. */
class ImageFile extends ElfFile {
  madeSections: Section[] = [];
  override readonly sections = (): Section[] => this.madeSections;
}

/** Reads each segment into a buffer, at the offset that it had in the file. */
async function readSegments(path: string, bias: bigint, read: Reader): Promise<Buffer | undefined> {
  const head = Buffer.from(await read(bias, HEAD));
  const all = attempt(() => new ElfFile(path, head, head.length).segments()) ?? [];
  const segments = all.filter(({ type }) => type === PT.LOAD);
  const length = Math.max(0, ...segments.map(({ offset, fileSize }) => offset + fileSize));
  if (segments[0]?.address !== 0 || length > SIZE_LIMIT) return undefined;
  const image = Buffer.alloc(length);
  for (const { address, offset, fileSize } of segments) {
    for (let done = 0; done < fileSize; done += CHUNK) {
      const size = Math.min(CHUNK, fileSize - done);
      const bytes = await read(bias + BigInt(address + done), size);
      if (bytes.length < size) return undefined;
      image.set(bytes, offset + done);
    }
  }
  return image;
}

/** On most machines glibc adds the bias to the dynamic section's pointers; musl never does. */
function unrelocate(elf: ElfFile, image: Buffer, bias: bigint): void {
  for (const { tag, value, offset } of dynamicEntries(elf)) {
    if (POINTER_TAGS.includes(tag) && value >= bias)
      image.set(fromInteger(value - bias, elf.wordSize, elf.littleEndian), offset);
  }
}

/** Only a hash table tells how many symbols there are. The GNU one has a chain for each bucket, in
 * the symbols' order, with the low bit set in the last word of each. */
function symbolCount(elf: ElfFile, tags: Map<number, number>): number {
  const wordAt = (address: number): number => elf.cursor(elf.readLoaded(address, 4)).u32();
  const plain = tags.get(DT.HASH);
  const gnu = tags.get(DT.GNU_HASH);
  if (gnu === undefined) return plain === undefined ? 0 : wordAt(plain + 4);
  const bucketCount = wordAt(gnu);
  const firstHashed = wordAt(gnu + 4);
  const filterWords = wordAt(gnu + 8);
  const buckets = gnu + 16 + filterWords * elf.wordSize;
  let last = 0;
  for (let i = 0; i < bucketCount; i++) last = Math.max(last, wordAt(buckets + 4 * i));
  if (last < firstHashed) return firstHashed;
  const chains = buckets + 4 * (bucketCount - firstHashed);
  while (!(wordAt(chains + 4 * last) & 1)) last++;
  return last + 1;
}

const section = (name: string, fields: Partial<Section>): Section => ({
  ...{ name, type: SHT.PROGBITS, flags: 0, address: 0, offset: 0, size: 0, link: 0, info: 0 },
  ...fields,
});

/** One section for each segment, after the null one. */
const loadedSections = (elf: ElfFile): Section[] => [
  section('', { type: 0 }),
  ...elf
    .segments()
    .filter(({ type }) => type === PT.LOAD)
    .map(({ flags, address, offset, size }) =>
      flags & PF.X
        ? section('.text', { flags: SHF.ALLOC | SHF.EXECINSTR, address, offset, size })
        : section('.data', { flags: SHF.ALLOC, type: SHT.NOBITS, address, offset, size }),
    ),
];

/** Changes each defined symbol's section index to that of the one in `sections` that holds it. */
function renumber(elf: ElfFile, symbols: Buffer, sections: Section[]): void {
  const { entrySize, valueAt, infoAt } =
    elf.wordSize === 8
      ? { entrySize: 24, valueAt: 8, infoAt: 4 }
      : { entrySize: 16, valueAt: 4, infoAt: 12 };
  for (let at = 0; at + entrySize <= symbols.length; at += entrySize) {
    const info = elf.cursor(symbols, at + infoAt);
    const type = info.u8() & 15;
    info.skip(1);
    const oldIndex = info.u16();
    const value = elf.cursor(symbols, at + valueAt).unsigned(elf.wordSize);
    const holds = ({ address, size }: Section): boolean =>
      value >= address && value < address + size;
    const index = type === STT_TLS ? sections.length - 1 : sections.findIndex(holds);
    const isDefined = oldIndex > 0 && oldIndex < SHN_LORESERVE && index > 0;
    symbols.set(fromInteger(BigInt(isDefined ? index : 0), 2, elf.littleEndian), at + infoAt + 2);
  }
}

function withSections(path: string, image: Buffer, bias: bigint): ElfFile {
  const elf = new ImageFile(path, image, image.length);
  unrelocate(elf, image, bias);
  const tags = new Map(dynamicEntries(elf).map(({ tag, value }) => [tag, Number(value)]));
  const offsetOf = (tag: number): number => {
    const address = tags.get(tag) ?? 0;
    const segment = elf.segmentAt(address);
    return segment ? segment.offset + address - segment.address : 0;
  };
  // A library whose hash table is damaged still has its code and its frame information.
  const count = attempt(() => symbolCount(elf, tags)) ?? 0;
  const loaded = loadedSections(elf);
  // The symbols are changed in a copy after the image, which must stay equal to the memory.
  const symbols = Buffer.from(elf.readUpTo(offsetOf(DT.SYMTAB), count * (8 + 2 * elf.wordSize)));
  renumber(elf, symbols, loaded);
  const whole = Buffer.concat([image, symbols]);
  const result = new ImageFile(path, whole, whole.length, Date.now());
  const versions = { offset: offsetOf(DT.VERSYM), size: tags.has(DT.VERSYM) ? 2 * count : 0 };
  result.madeSections = [
    ...loaded,
    section('.dynstr', { offset: offsetOf(DT.STRTAB), size: tags.get(DT.STRSZ) ?? 0 }),
    section('.dynsym', { offset: image.length, size: symbols.length, link: loaded.length }),
    section('.gnu.version', versions),
  ];
  return result;
}

/** Undefined unless a whole library, linked at address 0, is at `bias`. */
export async function imageInMemory(
  path: string,
  bias: bigint,
  read: Reader,
): Promise<ElfFile | undefined> {
  const image = await readSegments(path, bias, read);
  return image && attempt(() => withSections(path, image, bias));
}
