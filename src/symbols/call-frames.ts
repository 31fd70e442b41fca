// A binary's call frame information: its .eh_frame, and then its .debug_frame.

import type { Cursor } from '../base/cursor.ts';
import { cached, lazy } from '../base/lazy.ts';
import type { Binary } from './binary.ts';
import { FrameSection, type Placed, readPointer } from './dwarf/frame.ts';
import { type FrameRules, rulesAt } from './dwarf/frame-rules.ts';
import { type ElfFile, PT } from './elf/file.ts';
import { PartialSection } from './elf/partial.ts';
import type { Range } from './elf/ranges.ts';
import { isTombstone } from './from-dwarf/liveness.ts';

/** Found by its segment, so that a file without section headers has one too. */
function exceptionFrames(elf: ElfFile): FrameSection | undefined {
  const segment = elf.segment(PT.EH_FRAME);
  const search: Placed | undefined = segment && {
    data: elf.read(segment.offset, segment.fileSize),
    address: segment.address,
  };
  const section = elf.section('.eh_frame');
  let address = section?.address;
  if (address === undefined && search) {
    const origin = elf.addresses.unpack(search.address);
    const c = elf.cursor(search.data, 4);
    address = elf.addresses.pack(readPointer(c, search.data[1] ?? 0, elf.wordSize, origin));
  }
  if (address === undefined) return undefined;
  const parts = section && new PartialSection(elf, section);
  const data = section ? Buffer.alloc(0) : elf.readLoaded(address, elf.length);
  const cursor = (at: number): Cursor => parts?.cursor(at) ?? elf.cursor(data, at);
  return new FrameSection(elf, true, { cursor, address }, search);
}

/** An entry of .debug_frame outlives code that the linker discards, with a false address. */
function isLive(binary: Binary, [start, end]: Range): boolean {
  if (!isTombstone(start) && !binary.isGold()) return true;
  const symbol = binary.symbolAt(start);
  if (!symbol) return !isTombstone(start);
  return symbol.size === 0 || (symbol.address === start && symbol.size === end - start);
}

function debugFrames(binary: Binary): FrameSection | undefined {
  const { elf } = binary;
  const data = binary.description.debugFrame();
  if (!data) return undefined;
  return new FrameSection(elf, false, {
    cursor: (at) => elf.cursor(data, at),
    address: 0,
    isLive: (range) => isLive(binary, range),
  });
}

export class CallFrames {
  private readonly rules = new Map<number, FrameRules | undefined>();

  constructor(private readonly binary: Binary) {}

  private readonly sections = lazy(() => {
    const { binary } = this;
    return [binary.tolerateDamage(() => exceptionFrames(binary.elf)), debugFrames(binary)];
  });

  rulesAt(address: number): FrameRules | undefined {
    const { binary } = this;
    return cached(this.rules, address, () => {
      for (const section of this.sections()) {
        const fde = binary.tolerateDamage(() => section?.find(address));
        if (fde) return binary.tolerateDamage(() => rulesAt(fde, address));
      }
      return undefined;
    });
  }
}
