// The linker state (the thesis's Chapter 4): the program and its libraries as one process has
// loaded them, and the searches that run across them.

import type { Machine } from '../arch/machine.ts';
import { hex } from '../base/bytes.ts';
import { FormatError, Unavailable, UsageError } from '../base/errors.ts';
import { cached } from '../base/lazy.ts';
import { Binary } from './binary.ts';
import { type Build, type BuildOptions, Builds } from './build.ts';
import { CodeMap } from './code-map.ts';
import { ElfFile, ET } from './elf/file.ts';
import type { LinkerSymbol } from './elf/symbols.ts';
import { Module } from './module.ts';
import { Site } from './site.ts';
import type { CTypes } from './table/c-types.ts';
import { demangle } from './table/demangle.ts';
import type { Entry } from './table/symbol.ts';
import type { CType } from './table/type.ts';
import type { Unit } from './table/unit.ts';
import type { UnitOwner } from './table/unit-owner.ts';
import { type Loading, type Owner, type Placement, UNMOVED } from './table/where.ts';

export interface LinkerOptions extends BuildOptions {
  /** Where a source file is now, given its path in the debug information. */
  locateSource?: (path: string, module: Module) => string | undefined;
}

export interface Found {
  symbol: Entry;
  unit: Unit;
}

export interface Linked {
  symbol: LinkerSymbol;
  module: Module;
}

function openProgram(program: string | ElfFile): ElfFile {
  const elf = typeof program === 'string' ? ElfFile.open(program) : program;
  const { path } = elf;
  try {
    if (elf.type === ET.REL) throw new UsageError(`${path} is an object file; link it first`);
    if (elf.type === ET.CORE) throw new UsageError(`${path} is a core file; use --core ${path}`);
    if (elf.segments().length === 0) throw new UsageError(`${path} has nothing to load`);
    return elf;
  } catch (error) {
    elf.close();
    throw error instanceof FormatError
      ? new UsageError(`${path} is damaged: ${error.message}`)
      : error;
  }
}

/** A weak or common variable is described at the address of the definition that replaced it, but
 * with its own type. */
function isOverriddenVariable({ kind, name, type }: Entry, binary: UnitOwner): boolean {
  const size = kind === 'variable' ? binary.symbolsNamed(name)[0]?.size : undefined;
  return !!size && size !== type.size;
}

/** Among the entries for one name, the one with the most merit is what the name means. */
const MERIT = { declared: 0, absent: 1, static: 2, overridden: 3, certain: 4 };

export class Linker implements Placement {
  readonly build: Build;
  readonly machine: Machine;
  readonly types: CTypes;
  readonly sysroot: string | undefined;
  readonly main: Module;
  readonly codeMap: CodeMap;
  /** The program, then its libraries in the order in which they were loaded. */
  modules: Module[];
  /** Every library that it has had, by its file and its bias. */
  private readonly libraries = new Map<string, Module>();
  /** Every module that it has had, by its binary. */
  private readonly placed = new Map<Owner, Module>();
  private readonly sites = new Map<bigint, Site>();

  /** Linkers that are given the same `builds` share what they read of the same program. */
  constructor(
    program: string | ElfFile,
    readonly options: LinkerOptions = {},
    builds = new Builds(),
  ) {
    this.build = builds.of(openProgram(program), options);
    this.build.users.add(this);
    this.machine = this.build.machine;
    this.sysroot = this.build.sysroot;
    this.types = this.build.types;
    this.main = this.place(this.build.main, 0n);
    this.codeMap = new CodeMap(this.machine, (address) => this.moduleAt(address));
    this.modules = [this.main];
  }

  get debugFolders(): string[] {
    return this.build.debugFolders;
  }

  inSysroot(path: string): string {
    return this.build.inSysroot(path);
  }

  warn(message: string): void {
    this.build.warn(message);
  }

  close(): void {
    this.build.leave(this);
  }

  private place(binary: Binary, bias: bigint): Module {
    const module = new Module(binary);
    module.bias = bias;
    this.placed.set(binary, module);
    return module;
  }

  /** The module for a library, which is read again only if its file has changed. */
  library(elf: ElfFile, bias: bigint): Module {
    const key = `${elf.path} ${elf.identity ?? elf.length} ${bias}`;
    const module = cached(this.libraries, key, () =>
      this.place(this.build.library(elf, this), bias),
    );
    if (module.elf !== elf) elf.close();
    return module;
  }

  has(binary: Binary): boolean {
    return this.placed.has(binary);
  }

  private moduleFor(owner: Owner): Module {
    const module = this.placed.get(owner);
    if (module) return module;
    throw new Unavailable('not loaded', 'it belongs to a file that this process has not loaded');
  }

  loadingOf(owner: Owner): Loading {
    return owner instanceof Binary ? this.moduleFor(owner) : UNMOVED;
  }

  /** The run-time address of one of a unit's link-time ones. */
  loaded({ binary }: Unit, address: number): bigint {
    return this.moduleFor(binary).loaded(address);
  }

  /** To be called whenever modules come, go, move or gain debug information. */
  setModules(libraries: Module[]): void {
    this.modules = [this.main, ...libraries];
    this.sites.clear();
    this.build.reviewCompleted(this);
  }

  /** Goes back to the program alone, at its link-time addresses. */
  unload(): void {
    this.main.bias = 0n;
    this.setModules([]);
  }

  /** The loaded module that a unit describes. */
  moduleOf(unit: Unit): Module | undefined {
    return this.modules.find((module) => module.binary === unit.binary);
  }

  moduleAt(address: bigint): Module | undefined {
    return this.modules.find((module) => module.contains(address));
  }

  siteAt(address: bigint): Site {
    const site = this.sites.get(address) ?? new Site(address, this.moduleAt(address));
    this.sites.set(address, site);
    return site;
  }

  /** Such as `table+16`, for an address within a function or a variable. */
  addressName(address: bigint, offsetText: (offset: number) => string = hex): string | undefined {
    const module = this.moduleAt(address);
    const symbol = module?.symbolAt(module.linked(address));
    if (!module || !symbol) return undefined;
    const offset = module.linked(address) - symbol.address;
    const name = demangle(symbol.name);
    return offset ? `${name}+${offsetText(offset)}` : name;
  }

  /** The same for a pointer, whose tag is no offset if it leads to code. */
  pointerName(pointer: bigint): string | undefined {
    const isCode = this.siteAt(pointer).symbol()?.isOdd && !this.codeMap.isData(pointer);
    return this.addressName(isCode ? this.codeMap.plain(pointer) : pointer);
  }

  /** The modules that are the user's own, then those that came with the system. */
  ranks(): [Module[], Module[]] {
    const isOwn = (module: Module): boolean => module === this.main || module.hasOwnDebugInfo;
    return [this.modules.filter(isOwn), this.modules.filter((module) => !isOwn(module))];
  }

  *units(modules = this.ranks().flat()): Generator<Unit> {
    for (const module of modules) yield* module.table?.units() ?? [];
  }

  *unitsNaming(name: string, modules = this.ranks().flat()): Generator<Unit> {
    for (const module of modules) yield* module.table?.unitsNaming(name) ?? [];
  }

  /** As the dynamic linker would bind it; failing that, any local symbol of the name. */
  linkerSymbol(name: string): Linked | undefined {
    const [own] = this.main.symbolsNamed(name);
    if (own?.global) return { symbol: own, module: this.main };
    for (const module of this.modules) {
      const symbol = module.exported(name);
      if (symbol) return { symbol, module };
    }
    for (const module of this.ranks().flat()) {
      const [symbol] = module.symbolsNamed(name);
      if (symbol) return { symbol, module };
    }
    return undefined;
  }

  /** A definition before a declaration, and an external one before a static. */
  findSymbol(name: string, modules: Module[]): Found | undefined {
    const merit = ({ symbol, unit }: Found): number => {
      if (symbol.kind === 'type' || symbol.kind === 'constant') return MERIT.certain;
      if (!symbol.where) return symbol.isDeclaration ? MERIT.declared : MERIT.absent;
      if (symbol.where.constant?.length === 0) return MERIT.absent;
      if (!symbol.isExtern) return MERIT.static;
      return isOverriddenVariable(symbol, unit.binary) ? MERIT.overridden : MERIT.certain;
    };
    let best: Found | undefined;
    for (const unit of this.unitsNaming(name, modules)) {
      const symbol = unit.lookup(name);
      if (symbol && (!best || merit({ symbol, unit }) > merit(best))) best = { symbol, unit };
      if (best && merit(best) === MERIT.certain) break;
    }
    return best;
  }

  /** For a tag that is defined nowhere. */
  declarationOf(tag: string): CType | undefined {
    for (const { table } of this.ranks()[0]) {
      const units = table?.unitsNaming(tag.replace(/^\w+ /, ''), 'mention');
      const type = units?.find((unit) => unit.tag(tag))?.tag(tag);
      if (type) return type;
    }
    return undefined;
  }

  definitionOf(tag: string): CType | undefined {
    for (const { binary } of this.ranks().flat()) {
      const type = binary.ownDefinitionOf(tag);
      if (type) return type;
    }
    return undefined;
  }
}
