// The DWARF sections of one ELF file, and the units in them.

import { hex, partitionPoint } from '../../base/bytes.ts';
import type { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { findSupplement } from '../elf/debug-files.ts';
import type { ElfFile, Section } from '../elf/file.ts';
import { PartialSection } from '../elf/partial.ts';
import type { Die } from './die.ts';
import type { DwarfUnit } from './info.ts';
import { UnitSection } from './unit-section.ts';

const NOTHING = Buffer.alloc(0);

/** What is the same for all the files that describe one module. */
export interface DwarfContext {
  debugFolders(): string[];
  /** Warns of malformed data that does not stop the reading. */
  reportDamage(problem: string): void;
}

export class DwarfFile {
  private openSupplement: ElfFile | undefined;
  private readonly sections = new Map<string, PartialSection | undefined>();
  private readonly strings = {
    str: new Map<number, string>(),
    line_str: new Map<number, string>(),
  };

  /** `suffix` is `.dwo` in a split file. */
  constructor(
    readonly elf: ElfFile,
    readonly context: DwarfContext,
    readonly suffix = '',
  ) {}

  private partial(name: string): PartialSection | undefined {
    return cached(this.sections, name, () => {
      const section = this.elf.section(`.debug_${name}${this.suffix}`);
      return section && new PartialSection(this.elf, section);
    });
  }

  /** By the standard's name without `.debug_`; empty if the file has none. */
  section(name: string): Buffer {
    return this.partial(name)?.whole() ?? NOTHING;
  }

  cursor(name: string, at = 0): Cursor {
    return this.partial(name)?.cursor(at) ?? this.elf.cursor(NOTHING, at);
  }

  /** What a header declares is named again by every unit that includes it, so each string is
   * decoded once. */
  stringAt(section: 'str' | 'line_str', at: number): string {
    const known = this.strings[section];
    let text = known.get(at);
    if (text === undefined) {
      text = this.cursor(section, at).string();
      known.set(at, text);
    }
    return text;
  }

  private readonly findSupplement = lazy(() => {
    this.openSupplement = findSupplement(this.elf, this.context.debugFolders());
    return this.openSupplement && new DwarfFile(this.openSupplement, this.context);
  });

  /** Closes the dwz file. The ELF file is its opener's to close. */
  close(): void {
    this.openSupplement?.close();
  }

  get supplement(): DwarfFile {
    const found = this.findSupplement();
    if (!found) throw new FormatError(`the dwz file that ${this.elf.path} needs is missing`);
    return found;
  }

  /** .debug_info, of which a unit is brought in when it is first looked into. */
  private readonly info = lazy(() => {
    const section = this.elf.section(`.debug_info${this.suffix}`);
    return section && new UnitSection(this, section, false);
  });

  units(): DwarfUnit[] {
    return this.info()?.units() ?? [];
  }

  /** The unit that starts at an offset, found without the others. */
  unitAt(offset: number): DwarfUnit | undefined {
    return this.info()?.unitAt(offset);
  }

  /** The bytes of .debug_info, in overlapping pieces, each with its offset. */
  infoPieces(overlap: number): Iterable<[Buffer, number]> {
    return this.info()?.bytes.pieces(overlap) ?? [];
  }

  /** With the type units, for each of which a .dwo file may have a section of its own. */
  readonly everyUnit = lazy((): DwarfUnit[] => {
    const sections = (kind: string) => this.elf.sectionsNamed(`.debug_${kind}${this.suffix}`);
    const unitsIn = (list: Section[], holdsTypes: boolean): DwarfUnit[] =>
      list.flatMap((section) => new UnitSection(this, section, holdsTypes).units());
    const more = unitsIn(sections('info').slice(1), false);
    return [...this.units(), ...more, ...unitsIn(sections('types'), true)];
  });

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
    () =>
      new Map(this.everyUnit().flatMap((unit) => (unit.isType ? [[unit.signature, unit]] : []))),
  );

  typeWithSignature(signature: bigint): Die {
    const unit = this.signatures().get(signature);
    if (!unit) throw new FormatError(`no type has the signature ${hex(signature)}`);
    return unit.dieAt(unit.offset + unit.typeOffset);
  }
}
