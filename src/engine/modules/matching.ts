// Whether a file is the one that a target has in its memory.

import { sameBytes } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { type ElfFile, PF, PT, SHF } from '../../symbols/elf/file.ts';
import { hasTextRelocations } from './dynamic-section.ts';

/** Reads a target's memory with no traps in it. A read is cut short where memory ends. */
export type Reader = (address: bigint, length: number) => Promise<Uint8Array>;

/** A part of a file, and its link-time address. */
interface Part {
  address: number;
  offset: number;
  length: number;
}

const CHUNK = 1 << 18;
/** strip rewrites the ELF header, and leaves all else that is loaded as it was. */
const ELF_HEADER = 64;

/** Makes a failed read an empty one: memory that cannot be read simply matches no file. */
export const forgiving =
  (read: Reader): Reader =>
  (address, length) =>
    read(address, length).catch((error: unknown) => {
      if (error instanceof LdbError) return new Uint8Array();
      throw error;
    });

function buildIdPart(elf: ElfFile): Part | undefined {
  const id = Buffer.from(elf.buildId() ?? '', 'hex');
  if (id.length === 0) return undefined;
  for (const { type, address, offset, fileSize } of elf.segments()) {
    const isLoadedNote = type === PT.NOTE && elf.segmentAt(address);
    const at = isLoadedNote ? elf.readUpTo(offset, fileSize).indexOf(id) : -1;
    if (at >= 0) return { address: address + at, offset: offset + at, length: id.length };
  }
  return undefined;
}

export const hasBuildId = (elf: ElfFile): boolean => !!attempt(() => buildIdPart(elf));

/** The parts of the file that are loaded, and that neither relocation nor running changes. */
function constantParts(elf: ElfFile): Part[] {
  const code = elf.sections().find(({ flags }) => flags & SHF.EXECINSTR);
  const limit = hasTextRelocations(elf) ? (code?.offset ?? 0) : elf.length;
  return elf
    .segments()
    .filter(({ type, flags }) => type === PT.LOAD && !(flags & PF.W))
    .map(({ address, offset, fileSize }) => {
      const skip = Math.max(0, ELF_HEADER - offset);
      const length = Math.min(fileSize, limit - offset) - skip;
      return { address: address + skip, offset: offset + skip, length };
    });
}

/** Whether the file is loaded with this bias. Only the build id is compared, unless the file has
 * none or `isThorough` is set; then so is every constant byte. A damaged file never matches. */
export async function isInMemory(
  elf: ElfFile,
  bias: bigint,
  read: Reader,
  isThorough = false,
): Promise<boolean> {
  const parts = attempt(() => {
    const id = buildIdPart(elf);
    if (!id) return constantParts(elf);
    return isThorough ? [id, ...constantParts(elf)] : [id];
  });
  if (!parts) return false;
  for (const { address, offset, length } of parts) {
    const start = BigInt.asUintN(elf.wordSize * 8, elf.addresses.unpack(address) + bias);
    for (let done = 0; done < length; done += CHUNK) {
      const size = Math.min(CHUNK, length - done);
      const loaded = await read(start + BigInt(done), size);
      if (loaded.length < size || !sameBytes(loaded, elf.readUpTo(offset + done, size)))
        return false;
    }
  }
  return true;
}

/** Whether two files load the same code, as a program and a stripped copy of it do. */
export function isSameProgram(a: ElfFile, b: ElfFile): Promise<boolean> {
  const read: Reader = async (address, length) => b.readLoaded(b.addresses.pack(address), length);
  return a.exactEntry === b.exactEntry ? isInMemory(a, 0n, read, true) : Promise.resolve(false);
}
