// Which of a process's memory goes into a core: what the kernel would put there (core(5)), less the
// pages of large mappings that were never touched. Reading those would make the kernel map them.

import type { MappedRegion, ProcFolder } from '../target/proc-folder.ts';

/** The bits of coredump_filter, and its value unless the program has changed it. */
const FILTER = { anonymous: 1, sharedAnonymous: 2, file: 4, sharedFile: 8, headers: 16 };
export const DEFAULT_FILTER = 0x33;
/** A private mapping, and a shared one, up to these sizes is read whole. */
const PRIVATE_LIMIT = 4n << 20n;
const SHARED_LIMIT = 256n << 20n;
/** A shorter gap between touched pages is not worth a segment of its own. */
const GAP_PAGES = 64n;
/** /proc/PID/pagemap has eight bytes for each page. These are bits of the highest. */
const ENTRY_SIZE = 8;
const PAGE_IS = { present: 0x80, swapped: 0x40, exclusive: 0x01 };
const ENTRIES_AT_ONCE = 1 << 17;

/**
 * - `all`: every byte.
 * - `touched`: the pages in use. The others are zeros.
 * - `resident`: the pages in use. The others are not known, since another process may have them.
 * - `header`: the first page, if it is an ELF file's. The rest is in the file.
 * - `file`, `zeros`: no bytes, since a reader can tell them.
 * - `omitted`: not even its address, so that no reader takes it for zeros.
 */
export type Contents = 'all' | 'touched' | 'resident' | 'header' | 'file' | 'zeros' | 'omitted';

export const hasFile = ({ path }: MappedRegion): boolean =>
  path.startsWith('/') && !/^\/dev\/zero\b/.test(path);

/** Merely reading a device's memory can have effects. */
const isDevice = ({ path, flags = [] }: MappedRegion): boolean =>
  flags.includes('io') ||
  flags.includes('pf') ||
  /^(\/dev\/(?!zero\b|shm\/|hugepages\/)|\[vvar|\[vsyscall)/.test(path);

export function contentsOf(region: MappedRegion, filter: number): Contents {
  const { start, end, permissions, path, offset, flags, ownBytes } = region;
  const allows = (kind: keyof typeof FILTER): boolean => (filter & FILTER[kind]) !== 0;
  if (path === '[vdso]') return 'all';
  if (isDevice(region) || flags?.includes('dd')) return 'omitted';
  const isFileKept = hasFile(region) && !path.endsWith(' (deleted)');
  if (permissions.endsWith('s')) {
    if (!allows(isFileKept ? 'sharedFile' : 'sharedAnonymous'))
      return isFileKept ? 'file' : 'omitted';
    return end - start > SHARED_LIMIT && flags ? 'resident' : 'all';
  }
  // Without the kernel's count, any page that can be read may have been written.
  const isWritten = ownBytes === undefined ? permissions.startsWith('r') : ownBytes > 0;
  if (isWritten && !allows('anonymous')) return 'omitted';
  if (hasFile(region)) {
    if (isWritten || (permissions.startsWith('r') && (allows('file') || !isFileKept))) return 'all';
    return offset === 0 && allows('headers') ? 'header' : 'file';
  }
  if (!isWritten) return permissions.startsWith('r') ? 'zeros' : 'omitted';
  // Under userfaultfd, a read of a missing page would wait for a thread that is stopped.
  const isSparse = end - start > PRIVATE_LIMIT || flags?.includes('um');
  return isSparse && flags ? 'touched' : 'all';
}

export interface Paging {
  folder: ProcFolder;
  pageSize: bigint;
  littleEndian: boolean;
  checkCancelled(): void;
}

/** The stretches of a mapping that have pages in use; undefined if the kernel does not say. */
export async function usedStretches(
  { folder, pageSize, littleEndian, checkCancelled }: Paging,
  { start, end, ownBytes = 0, flags }: MappedRegion,
  contents: 'touched' | 'resident',
): Promise<[bigint, bigint][] | undefined> {
  const stretches: [bigint, bigint][] = [];
  const gap = contents === 'touched' && !flags?.includes('um') ? GAP_PAGES * pageSize : 0n;
  const unused = Buffer.alloc(ENTRIES_AT_ONCE * ENTRY_SIZE);
  // Once all the pages that the kernel counts have been seen, the rest need no search.
  let unseen = contents === 'touched' ? ownBytes / Number(pageSize) : Number.POSITIVE_INFINITY;
  for (let base = start; base < end && unseen > 0; base += BigInt(ENTRIES_AT_ONCE) * pageSize) {
    checkCancelled();
    const size = Math.min(Number((end - base) / pageSize), ENTRIES_AT_ONCE) * ENTRY_SIZE;
    const entries = await folder.file('pagemap', Number(base / pageSize) * ENTRY_SIZE, size);
    if (entries?.length !== size) return undefined;
    if (entries.equals(unused)) continue;
    for (let i = 0; i * ENTRY_SIZE < size; i++) {
      const bits = entries.readUInt8(i * ENTRY_SIZE + (littleEndian ? ENTRY_SIZE - 1 : 0));
      if (!(bits & (PAGE_IS.present | PAGE_IS.swapped))) continue;
      if (bits & PAGE_IS.exclusive) unseen--;
      const page = base + BigInt(i) * pageSize;
      const last = stretches.at(-1);
      if (last && page - last[1] <= gap) last[1] = page + pageSize;
      else stretches.push([page, page + pageSize]);
    }
  }
  return stretches;
}
