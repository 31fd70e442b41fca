// A module's call frame information: its .eh_frame, and then its .debug_frame.

import type { Cursor } from '../base/cursor.ts';
import { cached, lazy } from '../base/lazy.ts';
import { FrameSection, type Placed, readPointer } from './dwarf/frame.ts';
import { type FrameRules, rulesAt } from './dwarf/frame-rules.ts';
import { type ElfFile, PT } from './elf/file.ts';
import { PartialSection } from './elf/partial.ts';
import type { Range } from './elf/ranges.ts';
import { isTombstone } from './from-dwarf/liveness.ts';
import type { Module } from './module.ts';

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
function isLive(module: Module, [start, end]: Range): boolean {
  if (!isTombstone(start) && !module.isGold()) return true;
  const symbol = module.symbolAt(start);
  if (!symbol) return !isTombstone(start);
  return symbol.size === 0 || (symbol.address === start && symbol.size === end - start);
}

function debugFrames(module: Module): FrameSection | undefined {
  const { elf } = module;
  const data = module.description.debugFrame();
  if (!data) return undefined;
  return new FrameSection(elf, false, {
    cursor: (at) => elf.cursor(data, at),
    address: 0,
    isLive: (range) => isLive(module, range),
  });
}

export class CallFrames {
  private readonly rules = new Map<number, FrameRules | undefined>();

  constructor(private readonly module: Module) {}

  private readonly sections = lazy(() => {
    const { module } = this;
    return [module.tolerateDamage(() => exceptionFrames(module.elf)), debugFrames(module)];
  });

  rulesAt(address: number): FrameRules | undefined {
    const { module } = this;
    return cached(this.rules, address, () => {
      for (const section of this.sections()) {
        const fde = module.tolerateDamage(() => section?.find(address));
        if (fde) return module.tolerateDamage(() => rulesAt(fde, address));
      }
      return undefined;
    });
  }
}
