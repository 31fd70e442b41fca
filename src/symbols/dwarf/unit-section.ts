// A section of units, such as .debug_info, whose headers are read one by one or all together.

import { attempt, FormatError } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import type { Section } from '../elf/file.ts';
import { PartialSection } from '../elf/partial.ts';
import type { DwarfFile } from './file.ts';
import { openUnit } from './forms.ts';
import { DwarfUnit } from './info.ts';

const HEADER_LIMIT = 64;
const LONGEST_LENGTH_FIELD = 12;

export class UnitSection {
  readonly bytes: PartialSection;
  private readonly opened = new Map<number, DwarfUnit | undefined>();

  constructor(
    private readonly file: DwarfFile,
    section: Section,
    private readonly holdsTypes: boolean,
  ) {
    this.bytes = new PartialSection(file.elf, section);
  }

  /** Undefined if its header is bad. In a package, each unit has a `file` of its own. */
  unitAt(offset: number, file = this.file): DwarfUnit | undefined {
    const { bytes } = this;
    return cached(this.opened, offset, () => {
      if (!(offset >= 0 && offset < bytes.data.length)) return undefined;
      bytes.fill(offset, offset + HEADER_LIMIT);
      const c = file.elf.cursor(bytes.data, offset);
      const { data } = bytes;
      const isPadding = !(data[offset] || data[offset + 1] || data[offset + 2] || data[offset + 3]);
      if (isPadding) return undefined;
      try {
        return new DwarfUnit(file, c, this.holdsTypes, bytes.fill);
      } catch (error) {
        if (!(error instanceof FormatError)) throw error;
        file.context.reportDamage(error.message);
        return undefined;
      }
    });
  }

  /** A unit with a bad header is passed over; one with a bad length ends the list. */
  readonly units = lazy(() => {
    const units: DwarfUnit[] = [];
    this.bytes.decompressAll();
    // Each header is brought in by unitAt, and the rest of its unit is not needed.
    for (const c = this.file.elf.cursor(this.bytes.data); !c.done; ) {
      const start = c.at;
      const unit = this.unitAt(start);
      if (unit) units.push(unit);
      const hasValidLength = attempt(() => openUnit(c)) !== undefined;
      const isPadding = !unit && c.at <= start + LONGEST_LENGTH_FIELD;
      if (!hasValidLength || isPadding) break;
    }
    return units;
  });
}
