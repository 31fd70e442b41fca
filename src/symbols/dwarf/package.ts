// A DWARF package (.dwp): many split units in one file, with indexes that say which part of each
// section is whose (DWARF 5, §7.3.5; version 2 is GNU's forerunner, for DWARF 4).

import { hex } from '../../base/bytes.ts';
import type { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import type { Die } from './die.ts';
import { DwarfFile } from './file.ts';
import type { DwarfUnit } from './info.ts';
import { UnitSection } from './unit-section.ts';

/** For each version of the index, the sections in the order of their numbers, from 1. */
const COLUMNS: Record<number, string[]> = {
  2: ['info', 'types', 'abbrev', 'line', 'loc', 'str_offsets', 'macinfo', 'macro'],
  5: ['info', '', 'abbrev', 'line', 'loclists', 'str_offsets', 'macro', 'rnglists'],
};

/** Where one unit's part of each section starts. The strings are shared, and have no entry. */
type Contributions = Map<string, number>;

function readIndex(c: Cursor): Map<bigint, Contributions> {
  const index = new Map<bigint, Contributions>();
  if (c.done) return index;
  // Version 2 takes four bytes, and version 5 two and some padding.
  const version = c.u16() + c.u16();
  const names = COLUMNS[version];
  if (!names) throw new FormatError(`a package's index is in version ${version}`);
  const columnCount = c.u32();
  const unitCount = c.u32();
  const slotCount = c.u32();
  const signatures = c.slice(8 * slotCount);
  const rowNumbers = c.slice(4 * slotCount);
  if (unitCount === 0) return index;
  if (columnCount === 0 || columnCount > names.length) {
    throw new FormatError(`a package's index has ${columnCount} columns`);
  }
  const columns = Array.from({ length: columnCount }, () => names[c.u32() - 1] ?? '');
  const offsets = c.slice(4 * columnCount * unitCount);
  const rows: Contributions[] = [];
  while (!offsets.done) rows.push(new Map(columns.map((name) => [name, offsets.u32()])));
  while (!signatures.done) {
    const signature = signatures.word(8);
    const row = rows[rowNumbers.u32() - 1];
    if (row) index.set(signature, row);
  }
  return index;
}

/** The package as one unit sees it: like the .dwo file that it came from. */
class UnitView extends DwarfFile {
  constructor(
    private readonly owner: DwarfPackage,
    private readonly contributions: Contributions,
  ) {
    super(owner.file.elf, owner.file.context, '.dwo');
  }

  readonly unit = lazy((): DwarfUnit | undefined => {
    const kind = this.contributions.has('types') ? 'types' : 'info';
    return this.owner.unitSection(kind)?.unitAt(this.contributions.get(kind) ?? 0, this);
  });

  /** A type unit comes after a compilation unit, which tells what compiler made the package. */
  override units(): DwarfUnit[] {
    const unit = this.unit();
    return [unit?.isType ? this.owner.firstCompileUnit() : undefined, unit].filter((u) => !!u);
  }

  override cursor(name: string, at = 0): Cursor {
    return this.owner.file.cursor(name, (this.contributions.get(name) ?? 0) + at);
  }

  override dieAt(offset: number): Die {
    const unit = this.unit();
    if (unit && unit.offset + offset < unit.end) return unit.dieAt(unit.offset + offset);
    throw new FormatError(`a reference to ${hex(offset)} leaves its unit, which is in a package`);
  }

  override typeWithSignature(signature: bigint): Die {
    const unit = this.owner.typeUnit(signature);
    if (!unit) throw new FormatError(`no type has the signature ${hex(signature)}`);
    return unit.dieAt(unit.offset + unit.typeOffset);
  }
}

export class DwarfPackage {
  private readonly sections = new Map<string, UnitSection | undefined>();
  private readonly views = new Map<Contributions, UnitView>();

  constructor(readonly file: DwarfFile) {}

  private index(name: string): Map<bigint, Contributions> {
    const { elf } = this.file;
    return readIndex(elf.cursor(elf.sectionData(name) ?? Buffer.alloc(0)));
  }

  private readonly compiled = lazy(() => this.index('.debug_cu_index'));
  private readonly types = lazy(() => this.index('.debug_tu_index'));

  unitSection(kind: 'info' | 'types'): UnitSection | undefined {
    return cached(this.sections, kind, () => {
      const section = this.file.elf.section(`.debug_${kind}.dwo`);
      return section && new UnitSection(this.file, section, kind === 'types');
    });
  }

  private unitOf(row: Contributions | undefined): DwarfUnit | undefined {
    return row && cached(this.views, row, () => new UnitView(this, row)).unit();
  }

  has(signature: bigint): boolean {
    return this.compiled().has(signature);
  }

  compileUnit(signature: bigint): DwarfUnit | undefined {
    return this.unitOf(this.compiled().get(signature));
  }

  firstCompileUnit(): DwarfUnit | undefined {
    return this.unitOf(this.compiled().values().next().value);
  }

  typeUnit(signature: bigint): DwarfUnit | undefined {
    return this.unitOf(this.types().get(signature));
  }

  readonly typeUnits = lazy(() =>
    [...this.types().values()].flatMap((row) => this.unitOf(row) ?? []),
  );
}
