// DWARF's compilation units as top-level dictionaries, and the table of them.

import { cached, lazy } from '../../base/lazy.ts';
import { Dict, type Entries, PsArray } from '../../ps/objects.ts';
import { readAranges } from '../dwarf/aranges.ts';
import { AT } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import type { DwarfFile } from '../dwarf/file.ts';
import type { DwarfUnit } from '../dwarf/info.ts';
import { readLineTable } from '../dwarf/line.ts';
import { rangesOf } from '../dwarf/lists.ts';
import { readMacros } from '../dwarf/macro.ts';
import { NameSearch } from '../dwarf/search.ts';
import type { Sequence } from '../dwarf/sequence.ts';
import { SplitUnits } from '../dwarf/split.ts';
import { type Range, RangeIndex } from '../elf/ranges.ts';
import { foreignName, RUST } from '../table/languages.ts';
import { macrosValue } from '../table/macros.ts';
import { type Naming, type SymbolTable, Unit, unitThatHas } from '../table/unit.ts';
import { rangesValue } from '../table/view.ts';
import type { DescribedModule } from './described-module.ts';
import { unitImports } from './imports.ts';
import { looksOptimized } from './optimisation.ts';
import { sourceLanguage } from './producer.ts';
import { Reader } from './reader.ts';
import { liveSequences } from './sequences.ts';
import { TopLevel } from './top-level.ts';
import { vtablesOf } from './vtables.ts';

/** gcc lists its options in the producer's name. */
function wasOptimized(root: Die): boolean | undefined {
  const producer = root.string(AT.producer) ?? '';
  if (!producer.includes(' -')) return undefined;
  const level = producer.match(/ -O\S*/g)?.at(-1);
  return level !== undefined && level !== ' -O0';
}

export class DwarfTable implements SymbolTable {
  private readonly reader: Reader;
  private readonly search: NameSearch;
  private readonly split: SplitUnits;
  private readonly views = new Map<DwarfUnit, Unit>();

  constructor(
    private readonly file: DwarfFile,
    private readonly module: DescribedModule,
  ) {
    this.reader = new Reader(module);
    this.search = new NameSearch(file);
    this.split = new SplitUnits(file, module.elf);
  }

  close(): void {
    this.split.close();
    this.file.close();
  }

  readonly producer = lazy(() =>
    this.file
      .units()
      .map((unit) => unit.root().string(AT.producer))
      .find((text) => text?.includes(' -')),
  );

  private entries(linked: DwarfUnit): Entries {
    const { reader } = this;
    const full = lazy(() => this.split.fullUnit(linked));
    const root = (): Die => full().unit.root();
    const isRust = (): boolean => sourceLanguage(root()) === RUST;
    const files = (): string[] => reader.lineHeader(linked)?.files() ?? [];
    const top = lazy(() => new TopLevel(reader, full(), sourceLanguage(root())));
    const lines = (wantsLive: boolean) => () => {
      const header = linked.isType ? undefined : reader.lineHeader(linked);
      return header && readLineTable(header, (all) => this.sequences(linked, all, wantsLive));
    };
    return {
      name: () => root().name,
      language: () => sourceLanguage(root()).name,
      foreign: () => foreignName(root().number(AT.language)),
      optimized: () => (isRust() ? looksOptimized(reader, root()) : wasOptimized(root())),
      ranges: () => rangesValue(rangesOf(linked.root())),
      files: () => new PsArray([...new Set(files())].filter(Boolean)),
      lines: lines(true),
      discarded: lines(false),
      procs: () => top().procs(),
      nested: () => top().nested(),
      symbols: () => top().names().symbols,
      tags: () => top().names().tags,
      named: () => top().named(),
      imports: () => (sourceLanguage(root()).hasNamespaces ? unitImports(root()) : undefined),
      functions: () => top().functions(),
      copies: () => top().copies(),
      inlines: () => top().inlines(),
      vtables: () => (isRust() ? vtablesOf(reader, root()) : undefined),
      macros: () => macrosValue(readMacros(full().unit, files())),
    };
  }

  /** Those of a unit's line table that describe code in the program, or else the others. */
  private sequences<T extends Sequence>(unit: DwarfUnit, all: T[], wantsLive: boolean): T[] {
    const view = this.view(unit);
    const isOwn = (address: number): boolean => {
      if (!unit.isCode(address)) return false;
      const owner = this.unitAt(address);
      return owner ? owner === view : !this.reader.liveness.hasDiscardedCode(unit);
    };
    const kept = new Set(liveSequences(view, all, isOwn));
    return all.filter((sequence) => kept.has(sequence) === wantsLive);
  }

  private view(unit: DwarfUnit): Unit {
    const fill = (dict: Dict): Dict => dict.define(this.entries(unit));
    return cached(this.views, unit, () => new Unit(Dict.lazy(fill), this.module));
  }

  units(): Unit[] {
    const packaged = this.module.tolerateDamage(() => this.split.packagedTypes()) ?? [];
    return [...this.file.everyUnit(), ...packaged].map((unit) => this.view(unit));
  }

  private readonly aranges = lazy(() => readAranges(this.file));

  private readonly listed = lazy(() => new RangeIndex(this.aranges()));

  private readonly unlisted = lazy(() => {
    const listed = new Set(this.aranges().map(([, offset]) => offset));
    const entries = this.file.units().flatMap((unit) => {
      const ranges = listed.has(unit.offset)
        ? []
        : this.module.tolerateDamage(() => rangesOf(unit.root()));
      return (ranges ?? []).map((range): [Range, number] => [range, unit.offset]);
    });
    return new RangeIndex(entries);
  });

  /** .debug_aranges spares reading every unit, unless what it says may be of discarded code. */
  unitAt(address: number): Unit | undefined {
    const claimants = (index: RangeIndex<number>): DwarfUnit[] =>
      index.allAt(address).flatMap((offset) => this.file.unitAt(offset) ?? []);
    const listed = claimants(this.listed());
    const isCertain = this.reader.liveness.hasFalseAddresses()
      ? listed.some((unit) => this.view(unit).procedureAt(address))
      : listed.length > 0;
    const all = isCertain ? listed : [...listed, ...claimants(this.unlisted())];
    const views = all.sort((a, b) => a.offset - b.offset).map((unit) => this.view(unit));
    return unitThatHas(views, address);
  }

  unitsWithFile(name: string): Unit[] {
    return this.search.unitsWithFile(name).map((unit) => this.view(unit));
  }

  unitsNaming(name: string, how: Naming = 'definition'): Unit[] {
    return this.search.unitsNaming(name, how)?.map((unit) => this.view(unit)) ?? this.units();
  }
}
