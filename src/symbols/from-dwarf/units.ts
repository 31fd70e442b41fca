// DWARF's compilation units as top-level dictionaries, and the table of them.

import { attempt } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { Dict, type Entries, PsArray } from '../../ps/objects.ts';
import { readAranges } from '../dwarf/aranges.ts';
import { ASSEMBLY_LANGUAGE, AT, C_LANGUAGES } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import type { DwarfFile } from '../dwarf/file.ts';
import type { DwarfUnit } from '../dwarf/info.ts';
import { readLineTable } from '../dwarf/line.ts';
import { rangesOf } from '../dwarf/lists.ts';
import { readMacros } from '../dwarf/macro.ts';
import { NameSearch } from '../dwarf/search.ts';
import { fullUnit } from '../dwarf/split.ts';
import type { Module } from '../module.ts';
import { macrosValue } from '../table/macros.ts';
import { type Range, RangeIndex } from '../table/ranges.ts';
import { type Naming, type SymbolTable, Unit } from '../table/unit.ts';
import { rangesValue } from '../table/view.ts';
import { Reader } from './reader.ts';
import { TopLevel } from './top-level.ts';

function languageOf(root: Die): string {
  const code = root.number(AT.language) ?? 0;
  return C_LANGUAGES.includes(code) ? 'c' : code === ASSEMBLY_LANGUAGE ? 'assembly' : 'other';
}

/** gcc lists its options in the producer's name. */
function wasOptimized(root: Die): boolean | undefined {
  const producer = root.string(AT.producer) ?? '';
  if (!producer.includes(' -')) return undefined;
  const level = producer.match(/ -O\S*/g)?.at(-1);
  return level !== undefined && level !== ' -O0';
}

function unitEntries(reader: Reader, linked: DwarfUnit): Entries {
  const unit = lazy(() => fullUnit(linked));
  const root = (): Die => unit().root();
  const files = (): string[] => reader.lineHeader(linked)?.files() ?? [];
  const top = lazy(() => new TopLevel(reader, root(), languageOf(root()) === 'c'));
  return {
    name: () => root().name,
    language: () => languageOf(root()),
    optimized: () => wasOptimized(root()),
    ranges: () => rangesValue(rangesOf(linked.root())),
    files: () => new PsArray([...new Set(files())].filter(Boolean)),
    lines: () => {
      const header = reader.lineHeader(linked);
      return header && readLineTable(header);
    },
    procs: () => top().procs(),
    nested: () => top().nested(),
    symbols: () => top().names().symbols,
    tags: () => top().names().tags,
    copies: () => top().copies(),
    inlines: () => top().inlines(),
    macros: () => macrosValue(readMacros(unit(), files())),
  };
}

export class DwarfTable implements SymbolTable {
  private readonly reader: Reader;
  private readonly search: NameSearch;
  private readonly views = new Map<DwarfUnit, Unit>();

  constructor(
    private readonly file: DwarfFile,
    private readonly module: Module,
  ) {
    this.reader = new Reader(module);
    this.search = new NameSearch(file);
  }

  private view(unit: DwarfUnit): Unit {
    const fill = (dict: Dict): Dict => dict.define(unitEntries(this.reader, unit));
    return cached(this.views, unit, () => new Unit(Dict.lazy(fill), this.module));
  }

  units(): Unit[] {
    return this.file.everyUnit().map((unit) => this.view(unit));
  }

  private readonly aranges = lazy(() => readAranges(this.file));

  private readonly listed = lazy(() => new RangeIndex(this.aranges()));

  private readonly unlisted = lazy(() => {
    const listed = new Set(this.aranges().map(([, offset]) => offset));
    const entries = this.file.units().flatMap((unit) => {
      const ranges = listed.has(unit.offset) ? [] : attempt(() => rangesOf(unit.root()));
      return (ranges ?? []).map((range): [Range, DwarfUnit] => [range, unit]);
    });
    return new RangeIndex(entries);
  });

  unitAt(address: number): Unit | undefined {
    const offset = this.listed().at(address);
    const listed = offset === undefined ? undefined : this.file.unitAt(offset);
    const unit = listed ?? this.unlisted().at(address);
    return unit && this.view(unit);
  }

  unitsWithFile(name: string): Unit[] {
    return this.search.unitsWithFile(name).map((unit) => this.view(unit));
  }

  unitsNaming(name: string, how: Naming = 'definition'): Unit[] {
    return this.search.unitsNaming(name, how).map((unit) => this.view(unit));
  }
}
