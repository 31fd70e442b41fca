// DWARF's compilation units as top-level dictionaries, and the table of them.

import { attempt, FormatError } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { Dict, type Entries, PsArray, type Value } from '../../ps/objects.ts';
import { readAranges } from '../dwarf/aranges.ts';
import { ASSEMBLY_LANGUAGE, AT, C_LANGUAGES, TAG } from '../dwarf/constants.ts';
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
import { type SymbolTable, Unit } from '../table/unit.ts';
import { rangesValue } from '../table/view.ts';
import { Reader } from './reader.ts';
import { entryAddress, procedureFrom } from './scopes.ts';
import { type Declared, declaredBy } from './symbols.ts';
import { TAG_KEYWORDS } from './types.ts';

const NESTING_LIMIT = 100;

function addEntry(table: Dict, name: string, address: number): void {
  const known = table.get(name);
  if (known instanceof PsArray) known.items.push(BigInt(address));
  else table.put(name, new PsArray([BigInt(address)]));
}

/** One pass over a unit's top level, which builds nothing until a name is looked up. */
class TopLevel {
  readonly symbols = new Dict();
  readonly tags = new Dict();
  readonly copies = new Dict();
  readonly procs: Value[] = [];
  private readonly defined = new Set<string>();
  private readonly imported = new Set<DwarfUnit>();
  /** Outside C, a definition finds its full name by way of its declaration. */
  private readonly fullNames = new Map<number, string>();

  constructor(
    private readonly reader: Reader,
    private readonly isC: boolean,
  ) {}

  private declare({ table, name, defines, build }: Declared): void {
    if (!defines && this.defined.has(name)) return;
    if (defines) this.defined.add(name);
    this[table].put(name, build);
  }

  private addProcedure(die: Die, prefix: string): void {
    const name = die.name;
    if (prefix) this.fullNames.set(die.offset, prefix + name);
    const fullName = (): string | undefined =>
      this.fullNames.get(die.holder(AT.name)?.offset ?? -1) ?? name;
    const build = (): Dict => procedureFrom(this.reader, die, fullName);
    const ranges = rangesOf(die);
    for (const [low, high] of ranges) this.procs.push(BigInt(low), BigInt(high), build());
    if (!name) return;
    const entry = ranges.length > 0 ? entryAddress(die) : undefined;
    if (entry !== undefined) addEntry(this.copies, name, entry);
    // A clone such as f.isra.0 takes other arguments than f, so it must not be called as f.
    const isClone = entry !== undefined && die.has(AT.abstract_origin) && this.isClone(name, entry);
    if (!isClone) this.declare({ table: 'symbols', name, defines: entry !== undefined, build });
  }

  private isClone(name: string, entry: number): boolean {
    const linked = this.reader.module.symbolAt(entry)?.name ?? name;
    return linked.startsWith(`${name}.`) && !linked.includes('.lto_priv');
  }

  scan(parent: Die, prefix = '', depth = 0): void {
    if (depth > NESTING_LIMIT) throw new FormatError('units or namespaces nest too deeply');
    for (const die of parent.children()) {
      if (die.tag === TAG.subprogram) {
        this.addProcedure(die, prefix);
      } else if (die.tag === TAG.imported_unit) {
        const root = die.reference(AT.import);
        if (!root || this.imported.has(root.unit)) continue;
        this.imported.add(root.unit);
        this.scan(root, prefix, depth + 1);
      } else {
        if (!prefix) for (const declared of declaredBy(this.reader, die)) this.declare(declared);
        if (this.isC || (die.tag !== TAG.namespace && !TAG_KEYWORDS[die.tag])) continue;
        this.scan(die, `${prefix}${die.name ?? '(anonymous)'}::`, depth + 1);
      }
    }
  }
}

/** GNU C's nested functions, OpenMP's outlined regions and C++'s lambdas. Only a walk over the
 * whole unit finds them, so they are listed apart, for addresses that `procs` does not explain. */
function nestedProcedures(reader: Reader, unit: DwarfUnit): PsArray {
  const procs: Value[] = [];
  let outerEnd = 0;
  for (const die of unit.allDies()) {
    if (die.tag !== TAG.subprogram) continue;
    if (die.offset >= outerEnd) outerEnd = die.treeEnd;
    else {
      const dict = procedureFrom(reader, die, () => die.name);
      for (const [low, high] of rangesOf(die)) procs.push(BigInt(low), BigInt(high), dict);
    }
  }
  return new PsArray(procs);
}

function inlinedEntries(unit: DwarfUnit): Dict {
  const table = new Dict();
  const shapes = [...unit.abbreviations().values()];
  if (!shapes.some(({ tag }) => tag === TAG.inlined_subroutine)) return table;
  for (const die of unit.allDies()) {
    const entry = die.tag === TAG.inlined_subroutine ? entryAddress(die) : undefined;
    if (entry !== undefined) addEntry(table, die.name ?? '?', entry);
  }
  return table;
}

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
  const files = (): string[] => reader.lineHeader(linked)?.files ?? [];
  const top = lazy(() => {
    const found = new TopLevel(reader, languageOf(root()) === 'c');
    reader.module.sound(() => found.scan(root()));
    return found;
  });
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
    procs: () => new PsArray(top().procs),
    nested: () => nestedProcedures(reader, unit()),
    symbols: () => top().symbols,
    tags: () => top().tags,
    copies: () => top().copies,
    inlines: () => inlinedEntries(unit()),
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

  private readonly index = lazy(() => {
    const listed = readAranges(this.file);
    const entries = this.file.units().flatMap((unit) => {
      const ranges = listed.get(unit.offset) ?? attempt(() => rangesOf(unit.root())) ?? [];
      return ranges.map((range): [Range, DwarfUnit] => [range, unit]);
    });
    return new RangeIndex(entries);
  });

  unitAt(address: number): Unit | undefined {
    const unit = this.index().at(address);
    return unit && this.view(unit);
  }

  unitsNaming(name: string): Unit[] {
    return this.search.unitsNaming(name).map((unit) => this.view(unit));
  }
}
