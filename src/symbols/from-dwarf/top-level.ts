// A unit's procedures and file-scope names. Stacks need only the first, and a pass that skips all
// else; neither pass builds a dictionary's contents until it is looked into.

import { FormatError } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { Dict, PsArray, type Value } from '../../ps/objects.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import type { DwarfUnit } from '../dwarf/info.ts';
import { rangesOf } from '../dwarf/lists.ts';
import type { FullUnit } from '../dwarf/split.ts';
import { C, type SourceLanguage } from '../table/languages.ts';
import { withoutArguments } from '../table/qualified-names.ts';
import { declarationOf } from '../table/unit.ts';
import type { Reader } from './reader.ts';
import { isNamedInScope, scopedEntry } from './scoped.ts';
import { entryAddress, hasCode, linkerName, procedureFrom } from './scopes.ts';
import { type Declared, declaredBy } from './symbols.ts';
import { TAG_KEYWORDS } from './types.ts';

const NESTING_LIMIT = 100;

const CONTAINERS = [TAG.namespace, ...Object.keys(TAG_KEYWORDS).map(Number)];

export class TopLevel {
  private readonly root: Die;

  constructor(
    private readonly reader: Reader,
    private readonly full: FullUnit,
    private readonly language: SourceLanguage,
  ) {
    this.root = full.unit.root();
  }

  /** Visits the file-scope entries, those of imported units too. Outside C it enters namespaces
   * and types. Damage ends the walk where it is met. */
  private walk(tags: number[] | undefined, visit: (die: Die, parent: Die) => void): void {
    const imported = new Set<DwarfUnit>();
    const containers = this.language === C ? [] : CONTAINERS;
    const wanted = tags && [...tags, ...containers, TAG.imported_unit];
    const scan = (parent: Die, depth: number): void => {
      if (depth > NESTING_LIMIT) throw new FormatError('units or namespaces nest too deeply');
      for (const die of parent.children(wanted)) {
        if (!tags || tags.includes(die.tag)) visit(die, parent);
        const root = die.tag === TAG.imported_unit ? die.reference(AT.import) : undefined;
        if (root && !imported.has(root.unit)) {
          imported.add(root.unit);
          scan(root, depth + 1);
        } else if (containers.includes(die.tag)) scan(die, depth + 1);
      }
    };
    // The unit's own entries come last, and so displace others of the same name.
    for (const unit of [...(tags ? [] : this.full.types), this.full.unit]) {
      this.reader.module.tolerateDamage(() => scan(unit.root(), 0));
    }
  }

  private isLive(die: Die): boolean {
    return (
      hasCode(die) &&
      !!this.reader.module.tolerateDamage(() => this.reader.liveness.isCodeLive(die))
    );
  }

  /** gold describes all the functions that it folded together at one address. Only the first in
   * the source is kept. */
  private withoutFolded(dies: Die[]): Die[] {
    if (!this.reader.liveness.hasFalseAddresses()) return dies;
    const line = (die: Die): number => die.holder(AT.decl_line)?.number(AT.decl_line) ?? 0;
    const latestFirst = dies.toSorted((a, b) => line(b) - line(a));
    return [...new Map(latestFirst.map((die) => [entryAddress(die), die])).values()];
  }

  /** With those whose code the linker discarded. */
  private readonly compiled = lazy(() => {
    const found: Die[] = [];
    this.walk([TAG.subprogram], (die) => {
      if (hasCode(die)) found.push(die);
    });
    return found;
  });

  private readonly withCode = lazy(() =>
    this.withoutFolded(this.compiled().filter((die) => this.isLive(die))),
  );

  private procedure(die: Die): Dict {
    return procedureFrom(this.reader, die);
  }

  private list(dies: Die[]): PsArray {
    const items: Value[] = [];
    const add = (die: Die): void => {
      for (const [low, high] of rangesOf(die))
        items.push(BigInt(low), BigInt(high), this.procedure(die));
    };
    for (const die of dies) this.reader.module.tolerateDamage(() => add(die));
    return new PsArray(items);
  }

  procs(): PsArray {
    return this.list(this.withCode());
  }

  /** GNU C's nested functions, OpenMP's outlined regions and C++'s lambdas. Only a walk over the
   * whole unit finds them, so they are listed apart, for addresses that `procs` does not
   * explain. */
  nested(): PsArray {
    let outerEnd = 0;
    const isNested = (die: Die): boolean => {
      if (die.offset < outerEnd) return true;
      outerEnd = die.treeEnd;
      return false;
    };
    const dies = this.root.unit.diesTagged([TAG.subprogram]).filter(isNested);
    return this.list(dies.filter((die) => this.isLive(die)));
  }

  /** Entry addresses by simple name, worked out for the names that are asked for. */
  private entries(dies: Die[], isWanted = (_die: Die) => true): Dict {
    const byName = new Map<string | undefined, Die[]>();
    // A function may have been inlined thousands of times, and its name is looked up only once.
    const byOrigin = new Map<number, Die[]>();
    const named = (die: Die): Die[] => cached(byName, withoutArguments(die.name ?? ''), () => []);
    const add = (die: Die): void => {
      const origin =
        die.unit === this.root.unit && !die.has(AT.name) && die.referredAt(AT.abstract_origin);
      (origin ? cached(byOrigin, origin, () => named(die)) : named(die)).push(die);
    };
    for (const die of dies) this.reader.module.tolerateDamage(() => add(die));
    const table = new Dict();
    for (const [name, copies] of byName) {
      const entryOf = (die: Die) => (isWanted(die) ? entryAddress(die) : undefined);
      const entries = () =>
        copies.flatMap((die) => this.reader.module.tolerateDamage(() => entryOf(die)) ?? []);
      if (name) table.put(name, () => new PsArray(entries().map(BigInt)));
    }
    return table;
  }

  copies(): Dict {
    const kept = lazy(() => new Set(this.withCode()));
    return this.entries(this.compiled(), (die) => kept().has(die));
  }

  inlines(): Dict {
    const { unit } = this.root;
    const shapes = unit.abbreviations().outlines();
    const hasAny = shapes.some(({ tag }) => tag === TAG.inlined_subroutine);
    const dies = hasAny ? unit.diesTagged([TAG.subprogram, TAG.inlined_subroutine]) : [];
    const procedures = dies.filter(({ tag }) => tag === TAG.subprogram);
    const outer = lazy(() => new Set(this.withCode().map(({ offset }) => offset)));
    const isInLiveCode = ({ offset }: Die): boolean => {
      const host = procedures.findLast((each) => each.offset < offset && each.treeEnd > offset);
      if (!host || !this.isLive(host)) return false;
      const isTwin = (each: Die): boolean => entryAddress(each) === entryAddress(host);
      return outer().has(host.offset) || !this.withCode().some(isTwin);
    };
    return this.entries(
      dies.filter(({ tag }) => tag !== TAG.subprogram),
      isInLiveCode,
    );
  }

  /** A clone such as f.isra.0 takes other arguments than f, so it must not be called as f. */
  private isClone(die: Die, name: string, entry: number): boolean {
    if (!die.has(AT.abstract_origin)) return false;
    const linked = this.reader.module.symbolAt(entry)?.name ?? name;
    return linked.startsWith(`${name}.`) && !linked.includes('.lto_priv');
  }

  /** For a function whose code the linker left out. If it was folded into another, its symbol is
   * still there, and so it can be called. */
  private declaredByDiscarded(die: Die, name: string): Declared[] {
    if (die.has(AT.abstract_origin)) return []; // the origin declares it
    const build = (): Dict | undefined =>
      this.reader.module.symbolsNamed(linkerName(die) ?? name).length > 0
        ? declarationOf(this.procedure(die))
        : undefined;
    return [{ table: 'symbols', name, defines: false, build }];
  }

  private declaredByProcedure(die: Die): Declared[] {
    const { name } = die;
    if (!name) return [];
    const entry = entryAddress(die);
    const isDoubtful = entry === undefined || this.reader.liveness.hasFalseAddresses();
    if (isDoubtful && hasCode(die) && !this.isLive(die)) return this.declaredByDiscarded(die, name);
    if (entry !== undefined && this.isClone(die, linkerName(die) ?? name, entry)) return [];
    const build = (): Dict => this.procedure(die);
    return [{ table: 'symbols', name, defines: entry !== undefined, build }];
  }

  readonly names = lazy(() => {
    const tables = { symbols: new Dict(), tags: new Dict() };
    const defined = new Set<string>();
    if (this.language.hasNamespaces) return tables;
    this.walk(undefined, (die, parent) => {
      const isProcedure = die.tag === TAG.subprogram;
      if (CONTAINERS.includes(parent.tag) && !isProcedure) return;
      const all = isProcedure ? this.declaredByProcedure(die) : declaredBy(this.reader, die);
      for (const { table, name, defines, build } of all) {
        if (defines || !defined.has(name)) tables[table].put(name, build);
        if (defines) defined.add(name);
      }
    });
    return tables;
  });

  /** The functions among `names` that are more than declared, found without reading the rest. */
  functions(): Dict | undefined {
    if (this.language.hasNamespaces) return undefined;
    const byName = new Map<string, Die[]>();
    this.walk([TAG.subprogram], (die) => {
      const name = !die.flag(AT.declaration) && die.name;
      if (name) cached(byName, name, () => []).push(die);
    });
    const chosen = (dies: Die[]) => {
      const all = dies.flatMap((die) => this.declaredByProcedure(die));
      return (all.findLast(({ defines }) => defines) ?? all.at(-1))?.build();
    };
    const table = new Dict();
    for (const [name, dies] of byName) table.put(name, () => chosen(dies));
    return table;
  }

  /** In place of `names` where there are namespaces: for each simple name, all that have it. */
  named(): Dict | undefined {
    if (!this.language.hasNamespaces) return undefined;
    const byName = new Map<string, Die[]>();
    this.walk(undefined, (die, parent) => {
      const name = isNamedInScope(die, parent) && die.name;
      if (name) cached(byName, withoutArguments(name), () => []).push(die);
    });
    const entryOf = (die: Die) =>
      die.tag === TAG.subprogram
        ? this.declaredByProcedure(die)[0]?.build()
        : scopedEntry(this.reader, die);
    const table = new Dict();
    for (const [name, dies] of byName)
      table.put(name, () => new PsArray(dies.flatMap((die) => entryOf(die) ?? [])));
    return table;
  }
}
