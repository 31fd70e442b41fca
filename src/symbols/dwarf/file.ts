// The DWARF sections of one ELF file, and the units in them.

import { hex, partitionPoint } from '../../base/bytes.ts';
import type { Cursor } from '../../base/cursor.ts';
import { attempt, FormatError } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { findSupplement } from '../elf/debug-files.ts';
import { type ElfFile, isCompressed } from '../elf/file.ts';
import type { Die } from './die.ts';
import { DwarfUnit } from './info.ts';

const [HEADER_LIMIT, PIECE] = [64, 1 << 18];
const NOTHING = Buffer.alloc(0);

export class DwarfFile {
  private readonly sections = new Map<string, Buffer>();

  /** `suffix` is `.dwo` in a split file. */
  constructor(
    readonly elf: ElfFile,
    readonly debugFolders: string[],
    readonly suffix = '',
  ) {}

  /** By the standard's name without `.debug_`; empty if the file has none. */
  section(name: string): Buffer {
    const find = (): Buffer => this.elf.sectionData(`.debug_${name}${this.suffix}`) ?? NOTHING;
    return cached(this.sections, name, find);
  }

  cursor(name: string, at = 0): Cursor {
    return this.elf.cursor(this.section(name), at);
  }

  private readonly findSupplement = lazy(() => {
    const elf = findSupplement(this.elf, this.debugFolders);
    return elf && new DwarfFile(elf, []);
  });

  get supplement(): DwarfFile {
    const found = this.findSupplement();
    if (!found) throw new FormatError(`the dwz file that ${this.elf.path} needs is missing`);
    return found;
  }

  /** A unit with a bad header is passed over; one with a bad length ends the list. */
  private readUnits(
    data: Buffer,
    holdsTypes: boolean,
    fill = (_from: number, _to: number): void => {},
  ): DwarfUnit[] {
    const units: DwarfUnit[] = [];
    for (const c = this.elf.cursor(data); !c.done; ) {
      const start = c.at;
      fill(start, start + HEADER_LIMIT);
      const unit = attempt(() => new DwarfUnit(this, c, holdsTypes, fill));
      if (unit) units.push(unit);
      else if (c.at <= start + 12) break;
    }
    return units;
  }

  /** .debug_info, if parts of it can be read from the file as they lie. */
  private readonly plainInfo = lazy(() => {
    const section = this.elf.section(`.debug_info${this.suffix}`);
    return section && !isCompressed(section) && section.offset + section.size <= this.elf.length
      ? section
      : undefined;
  });

  /** Each is read when it is first looked into. Until then its part of the buffer takes no memory. */
  readonly units = lazy(() => {
    const section = this.plainInfo();
    if (!section) return this.readUnits(this.section('info'), false);
    const data = Buffer.alloc(section.size);
    return this.readUnits(
      data,
      false,
      (from, to) => void this.elf.readInto(data.subarray(from, to), section.offset + from),
    );
  });

  /** All of .debug_info, in overlapping pieces, each with its offset and good only until the next. */
  *infoPieces(overlap: number): Generator<[Buffer, number]> {
    const section = this.plainInfo();
    if (!section) return yield [this.section('info'), 0];
    const buffer = Buffer.allocUnsafe(PIECE + overlap);
    for (let at = 0; at < section.size; at += PIECE)
      yield [this.elf.readInto(buffer.subarray(0, section.size - at), section.offset + at), at];
  }

  /** A split file has a section for each type unit. */
  readonly everyUnit = lazy((): DwarfUnit[] =>
    this.elf.sections().flatMap((section) => {
      if (section === this.elf.section(`.debug_info${this.suffix}`)) return this.units();
      const kind = /^\.debug_(info|types)(\.dwo)?$/.exec(section.name)?.[1];
      return kind ? this.readUnits(this.elf.data(section), kind === 'types') : [];
    }),
  );

  unitContaining(offset: number): DwarfUnit | undefined {
    const units = this.units();
    const unit = units[partitionPoint(units.length, (i) => (units[i]?.end ?? 0) <= offset)];
    return unit && offset >= unit.offset ? unit : undefined;
  }

  dieAt(offset: number): Die {
    const unit = this.unitContaining(offset);
    if (!unit) throw new FormatError(`a reference to ${hex(offset)} is outside every unit`);
    return unit.dieAt(offset);
  }

  private readonly signatures = lazy(
    () => new Map(this.everyUnit().map((unit) => [unit.signature, unit])),
  );

  typeWithSignature(signature: bigint): Die {
    const unit = this.signatures().get(signature);
    if (!unit) throw new FormatError(`no type has the signature ${hex(signature)}`);
    return unit.dieAt(unit.offset + unit.typeOffset);
  }
}
