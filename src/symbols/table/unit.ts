// A compilation unit: the view of its top-level dictionary.

import { cached, lazy } from '../../base/lazy.ts';
import { Dict, PsArray } from '../../ps/objects.ts';
import { type Range, RangeIndex } from '../elf/ranges.ts';
import { LineTable, NO_LINES, type SourcePlace } from './lines.ts';
import { macrosAt } from './macros.ts';
import { Procedure } from './procedure.ts';
import { canonical, simpleName } from './qualified-names.ts';
import { type Entry, entryOf } from './symbol.ts';
import { type CType, typeOf } from './type.ts';
import type { UnitOwner } from './unit-owner.ts';
import { View } from './view.ts';

export type Naming = 'definition' | 'mention';

/** A module's units, whether DWARF or an exported table describes them. */
export interface SymbolTable {
  units(): Unit[];
  unitAt(address: number): Unit | undefined;
  /** At least those that define the name, or that mention it at all. */
  unitsNaming(name: string, how?: Naming): Unit[];
  /** At least those with a source file whose path ends in the name. */
  unitsWithFile(name: string): Unit[];
  /** The name and options of the first compiler that recorded its options. */
  producer?(): string | undefined;
}

/** Picks the true one among units whose ranges cover an address. There are several if the linker
 * folded their code into one, or left a false range for code that it discarded. */
export function unitThatHas(claimants: Unit[], address: number): Unit | undefined {
  if (claimants.length <= 1) return claimants[0];
  return (
    claimants.find((unit) => unit.procedureAt(address)) ??
    claimants.find((unit) => unit.language === 'assembly')
  );
}

/** A function's entry without its code, which leaves the linker's symbol to say where that is. */
export function declarationOf(definition: Dict): Dict {
  const kept = 'name shortname linkername kind type extern sourcefile sourcey sourcex'.split(' ');
  const entries = kept.map((key) => [key, () => definition.get(key)]);
  return new Dict({ ...Object.fromEntries(entries), declaration: true });
}

export class Unit extends View {
  private readonly views = new Map<Dict, Procedure>();
  private readonly overridden = new Map<Procedure, boolean>();

  constructor(
    dict: Dict,
    readonly binary: UnitOwner,
  ) {
    super(dict);
  }

  get name(): string {
    return this.binary.tolerateDamage(() => this.text('name')) ?? '?';
  }

  get language(): string | undefined {
    return this.binary.tolerateDamage(() => this.text('language'));
  }

  /** Undefined if the compiler did not record its options. */
  get isOptimized(): boolean | undefined {
    const value = this.binary.tolerateDamage(() => this.dict.get('optimized'));
    return typeof value === 'boolean' ? value : undefined;
  }

  readonly ranges = lazy(
    (): Range[] => this.binary.tolerateDamage(() => this.rangeList('ranges')) ?? [],
  );

  readonly files = lazy(
    () => this.binary.tolerateDamage(() => this.items('files').map(String)) ?? [],
  );

  get lines(): LineTable {
    return this.binary.tolerateDamage(() => this.object('lines', LineTable)) ?? NO_LINES;
  }

  private view(dict: Dict): Procedure {
    return cached(this.views, dict, () => new Procedure(dict, this));
  }

  /** A list holds each procedure's range before it, so that a search opens only one. */
  private listed(key: string): [Range, Dict][] {
    const items = this.binary.tolerateDamage(() => this.items(key)) ?? [];
    return items.flatMap((dict, i): [Range, Dict][] =>
      dict instanceof Dict ? [[[Number(items[i - 2]), Number(items[i - 1])], dict]] : [],
    );
  }

  private readonly outer = lazy(() => new RangeIndex(this.listed('procs')));
  private readonly nested = lazy(() => new RangeIndex(this.listed('nested')));

  procedureAt(address: number): Procedure | undefined {
    const dict = this.outer().at(address) ?? this.nested().at(address);
    return dict && this.binary.tolerateDamage(() => this.view(dict));
  }

  /** Those that are described within other procedures, as gcc describes a lambda's. */
  nestedProcedures(): Procedure[] {
    return this.listed('nested').flatMap(([[low]]) => this.procedureAt(low) ?? []);
  }

  /** The procedures that can run, without weak ones that the linker replaced. */
  procedures(): Procedure[] {
    const dicts = new Set(this.listed('procs').map(([, dict]) => dict));
    return [...dicts]
      .flatMap((dict) => this.binary.tolerateDamage(() => this.view(dict)) ?? [])
      .filter(({ entry }) => !this.isOverridden(entry));
  }

  /** Whether the linker took another definition of a function's name, as it does of a weak one. */
  private lostItsName(procedure: Procedure): boolean {
    if (!procedure.isExtern) return false;
    const symbols = this.binary.symbolsNamed(procedure.linkerName ?? procedure.name);
    return symbols.length > 0 && !symbols.some(({ address }) => procedure.covers(address));
  }

  /** Whether an address is in a weak function that the linker replaced, and that has no alias. Its
   * code is still in the file, but cannot run. */
  isOverridden(address: number): boolean {
    const procedure = this.procedureAt(address);
    if (!procedure) return false;
    return cached(this.overridden, procedure, () => {
      if (!procedure.isExtern) return false;
      const symbols = this.binary.symbolsAt(procedure.entry);
      return symbols.every(({ kind }) => kind === 'threadlocal') && this.lostItsName(procedure);
    });
  }

  /** The lines of the code that the linker discarded, or folded into identical code. */
  get discardedLines(): LineTable {
    return this.binary.tolerateDamage(() => this.object('discarded', LineTable)) ?? NO_LINES;
  }

  private table(key: string): Dict | undefined {
    return this.binary.tolerateDamage(() => this.object(key, Dict));
  }

  /** In a language with namespaces: all that have a simple name, in whatever scope, and with
   * whatever template arguments. */
  named(simple: string): Entry[] {
    const found = this.binary.tolerateDamage(() => this.table('named')?.get(simple));
    const items = found instanceof PsArray ? found.items : [];
    return items.filter((item) => item instanceof Dict).map(entryOf);
  }

  /** Those that have a qualified name: definitions first, and then those that have it in full. */
  private qualified(name: string): Entry[] {
    if (!this.table('named')) return [];
    const wanted = canonical(name);
    const isLacking = (each: Entry): number =>
      Number(each.isDeclaration || (each.kind === 'procedure' && each.entry === undefined));
    return this.named(simpleName(name))
      .filter((each) => canonical(each.name) === wanted || canonical(each.shortName) === wanted)
      .sort((a, b) => isLacking(a) - isLacking(b) || a.name.length - b.name.length);
  }

  /** Finds a file-scope variable, procedure, typedef or enumerator. */
  lookup(name: string): Entry | undefined {
    const found =
      this.table('symbols')?.get(name) ??
      this.qualified(name).find(({ kind, keyword }) => kind !== 'namespace' && !keyword)?.dict;
    return found instanceof Dict ? this.linked(name, found) : undefined;
  }

  /** At least the functions that `lookup` finds by the names that are wanted, and that are more
   * than declared. */
  functions(isWanted: (name: string) => boolean): Entry[] {
    if (this.table('named'))
      return this.scoped().filter(({ kind, name }) => kind === 'procedure' && isWanted(name));
    const table = this.table('functions');
    const find = (name: string): Entry | undefined => {
      const found = this.binary.tolerateDamage(() => table?.get(name));
      return found instanceof Dict ? this.linked(name, found) : undefined;
    };
    const names = (table?.names() ?? this.names('symbols')).filter(isWanted);
    return names.flatMap((name) => (table ? find(name) : this.lookup(name)) ?? []);
  }

  /** What is left of an entry once the linker has chosen among the definitions of its name. */
  private linked(name: string, found: Dict): Entry {
    const symbol = entryOf(found);
    if (!symbol.isExtern) return symbol;
    const procedure = symbol.entry === undefined ? undefined : this.procedureAt(symbol.entry);
    const isReplaced = procedure?.name === name && this.lostItsName(procedure);
    return isReplaced ? entryOf(declarationOf(found)) : symbol;
  }

  /** By a name such as `struct list`. */
  tag(name: string): CType | undefined {
    const found = this.table('tags')?.get(name);
    if (found instanceof Dict) return typeOf(found);
    const [, keyword, rest = ''] = /^(\w+) (.*)/.exec(name) ?? [];
    return this.qualified(rest).find((each) => each.keyword === keyword)?.type;
  }

  /** All that `named` can find. */
  scoped(): Entry[] {
    return (this.table('named')?.names() ?? []).flatMap((simple) => this.named(simple));
  }

  names(table: 'symbols' | 'tags'): string[] {
    const qualified = this.scoped()
      .filter(({ kind, keyword }) => kind !== 'namespace' && !keyword === (table === 'symbols'))
      .map(({ name, keyword }) => (keyword ? `${keyword} ${name}` : name));
    return [...(this.table(table)?.names() ?? []), ...new Set(qualified)];
  }

  /** By simple name, the entry of each copy of a function: its own, its clones', or those inlined
   * in others. */
  entries(table: 'copies' | 'inlines', name: string): number[] {
    const found = this.table(table)?.get(name);
    const all = found instanceof PsArray ? found.items.map(Number) : [];
    return all.filter((entry) => !this.isOverridden(entry));
  }

  macros(place: SourcePlace | undefined): Map<string, string> {
    return macrosAt(this.binary.tolerateDamage(() => this.items('macros')) ?? [], place);
  }
}
