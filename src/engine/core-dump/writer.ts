// Writing a core file of a stopped process. Memory goes from the wire to the file a block at a
// time, and the table of segments is written last, when it is known what could be read.

import type { FileHandle } from 'node:fs/promises';
import { hex, roundUp } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { PT } from '../../symbols/elf/file.ts';
import { parseAuxiliaryVector } from '../modules/module-files.ts';
import type { MappedRegion, ProcFolder } from '../target/proc-folder.ts';
import type { Process } from '../target/process.ts';
import {
  type Contents,
  contentsOf,
  DEFAULT_FILTER,
  hasFile,
  type Paging,
  usedStretches,
} from './contents.ts';
import {
  fileHeader,
  fileHeaderSize,
  type OutputSegment,
  segmentHeader,
  segmentHeaderSize,
} from './elf.ts';
import { CoreNotes } from './notes.ts';

const AT_PAGESZ = 6;
const BLOCK_SIZE = 1n << 20n;
/** The file header's count has 16 bits, and its highest value is reserved. */
const SEGMENT_LIMIT = 0xfffe;
/** Room in the table for the mappings that become several segments. */
const SPARE_SEGMENTS = 256;
/** The most bytes of one mapping that are read without knowing that they are in use. */
const UNUSED_LIMIT = 2 ** 30;
const ZEROS = Buffer.alloc(Number(BLOCK_SIZE));

class CoreWriter {
  readonly warnings: string[] = [];
  private readonly segments: OutputSegment[] = [];
  /** Where the next bytes go. */
  private offset = 0;

  constructor(
    private readonly process: Process,
    private readonly file: FileHandle,
    private readonly paging: Paging,
  ) {}

  private async put(bytes: Uint8Array, offset: number): Promise<void> {
    for (let done = 0; done < bytes.length; )
      done += (await this.file.write(bytes, done, bytes.length - done, offset + done)).bytesWritten;
  }

  async write(plan: [MappedRegion, Contents][], notes: Buffer): Promise<void> {
    const { machine } = this.process;
    const pageSize = Number(this.paging.pageSize);
    const room = plan.length + SPARE_SEGMENTS;
    const offset = fileHeaderSize(machine) + room * segmentHeaderSize(machine);
    const extent = { offset, address: 0n, fileSize: notes.length, size: 0n };
    this.segments.push({ type: PT.NOTE, flags: 0, align: 4, ...extent });
    await this.put(notes, offset);
    this.offset = roundUp(offset + notes.length, pageSize);
    for (const [region, contents] of plan) await this.addRegion(region, contents);
    const { segments } = this;
    if (segments.length > SEGMENT_LIMIT)
      throw new LdbError(`the core would have ${segments.length} segments, which is too many`);
    // Blocks of zeros are left as holes, and the last one must still be within the file.
    await this.file.truncate(this.offset);
    const tableOffset = segments.length <= room ? fileHeaderSize(machine) : this.offset;
    await this.put(
      Buffer.concat(segments.map((each) => segmentHeader(machine, each))),
      tableOffset,
    );
    await this.put(fileHeader(machine, tableOffset, segments.length), 0);
  }

  /** Describes the memory from `start` to `end`, of which `fileSize` bytes have just been
   * written. */
  private addSegment(region: MappedRegion, start: bigint, end: bigint, fileSize = 0): void {
    if (end <= start) return;
    const flags = [...'xwr'].reduce(
      (all, letter, bit) => (region.permissions.includes(letter) ? all | (1 << bit) : all),
      0,
    );
    const extent = { offset: this.offset - fileSize, address: start, fileSize, size: end - start };
    this.segments.push({ type: PT.LOAD, flags, align: Number(this.paging.pageSize), ...extent });
  }

  private async addRegion(region: MappedRegion, contents: Contents): Promise<void> {
    const { start, end } = region;
    if (contents === 'all') return this.copyWhole(region);
    if (contents === 'touched' || contents === 'resident') return this.copyUsed(region, contents);
    const isElf =
      contents === 'header' && (await this.read(start, 4)).toString('latin1') === '\x7fELF';
    const header = isElf ? await this.read(start, Number(this.paging.pageSize)) : Buffer.alloc(0);
    await this.put(header, this.offset);
    this.offset += header.length;
    this.addSegment(region, start, end, header.length);
  }

  /** The wire hides traps by itself. */
  private async read(address: bigint, length: number): Promise<Buffer> {
    const block = Buffer.from(await this.process.wire.read(address, length));
    this.process.filters.hideDetours(address, block);
    return block;
  }

  /** Why it might harm the program to read all of a mapping. */
  private async dangerOf(region: MappedRegion): Promise<string | undefined> {
    const { start, end, path, offset, ownBytes = 0, flags } = region;
    if (!hasFile(region)) {
      const isVast = Number(end - start) - ownBytes > UNUSED_LIMIT;
      return isVast ? 'it is vast, and ldb cannot tell which pages are in use' : undefined;
    }
    // Only an emulator gives no flags. There, an older nub dies of a read past a file's end.
    if (flags) return undefined;
    const lastPage = offset + Number(end - start - this.paging.pageSize);
    const byte = await this.process.wire.system.readFile?.(path, lastPage, 1);
    return byte?.length ? undefined : `it may reach past the end of ${path}`;
  }

  private async copyWhole(region: MappedRegion): Promise<void> {
    const danger = await this.dangerOf(region);
    if (danger) this.warnings.push(`the core lacks the mapping at ${hex(region.start)}: ${danger}`);
    else await this.copy(region, region.start, region.end);
  }

  private async copyUsed(region: MappedRegion, contents: 'touched' | 'resident'): Promise<void> {
    const stretches = await usedStretches(this.paging, region, contents);
    if (!stretches) return this.copyWhole(region);
    let done = region.start;
    for (const [start, end] of stretches) {
      if (contents === 'touched') this.addSegment(region, done, start);
      await this.copy(region, start, end);
      done = end;
    }
    const [first] = stretches;
    if (contents === 'touched') this.addSegment(region, done, region.end);
    else if (first?.[0] !== region.start || first[1] !== region.end)
      this.warnings.push(
        `of the shared mapping at ${hex(region.start)}, the core has only the pages in use`,
      );
  }

  /** A page that cannot be read, as past the end of a mapped file, is in no segment. */
  private async copy(region: MappedRegion, first: bigint, end: bigint): Promise<void> {
    const { pageSize, checkCancelled } = this.paging;
    let start = first;
    let address = first;
    while (address < end) {
      checkCancelled();
      const length = Number(end - address < BLOCK_SIZE ? end - address : BLOCK_SIZE);
      const block = await this.read(address, length);
      if (!ZEROS.subarray(0, block.length).equals(block)) await this.put(block, this.offset);
      this.offset += block.length;
      address += BigInt(block.length);
      if (block.length > 0) continue;
      this.addSegment(region, start, address, Number(address - start));
      // A file that has ended does not begin again.
      address = hasFile(region) ? end : (address / pageSize + 1n) * pageSize;
      start = address;
    }
    this.addSegment(region, start, end, Number(end - start));
  }
}

/** Gives warnings of what the core lacks. */
export async function writeCore(
  process: Process,
  folder: ProcFolder,
  file: FileHandle,
  checkCancelled: () => void,
): Promise<string[]> {
  const { wire, machine } = process;
  const vector = parseAuxiliaryVector((await wire.describe()).auxiliaryVector, machine);
  const pageSize = vector.get(AT_PAGESZ) ?? 4096n;
  const filterText = await folder.text('coredump_filter');
  const filter = filterText ? Number.parseInt(filterText, 16) : DEFAULT_FILTER;
  const plan = (await folder.detailedRegions())
    .map((region): [MappedRegion, Contents] => [region, contentsOf(region, filter)])
    .filter(([, contents]) => contents !== 'omitted');
  if (plan.length === 0) throw new LdbError("ldb cannot read the list of the program's mappings");
  const notes = new CoreNotes(process, folder);
  const files = plan.map(([region]) => region).filter(hasFile);
  const { littleEndian } = machine;
  const writer = new CoreWriter(process, file, { folder, pageSize, littleEndian, checkCancelled });
  await writer.write(plan, await notes.build(files, Number(pageSize)));
  const { zeroed, lost } = notes;
  const { warnings } = writer;
  if (zeroed.size > 0)
    warnings.push(`the target does not give ${[...zeroed].join(', ')}; the core has zeros instead`);
  if (lost.size > 0) warnings.push(`the core lacks ${[...lost].join(', ')}`);
  return warnings;
}
