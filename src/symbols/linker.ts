// The linker state (the thesis's Chapter 4): the program and its libraries as they are loaded, and
// the searches that run across them.

import { join } from 'node:path';
import { crossRoot, machineFor } from '../arch/all/machines.ts';
import type { Machine } from '../arch/machine.ts';
import { hex } from '../base/bytes.ts';
import { FormatError, UsageError } from '../base/errors.ts';
import { CodeMap } from './code-map.ts';
import { SYSTEM_DEBUG_FOLDER } from './elf/debug-files.ts';
import { ElfFile, ET } from './elf/file.ts';
import type { LinkerSymbol } from './elf/symbols.ts';
import { Module, type ModuleHost } from './module.ts';
import { Site } from './site.ts';
import { CTypes } from './table/c-types.ts';
import type { Entry } from './table/symbol.ts';
import type { CType } from './table/type.ts';
import type { Unit } from './table/unit.ts';
import type { UnitOwner } from './table/unit-owner.ts';
import { type Loading, type Owner, UNMOVED } from './table/where.ts';

export interface LinkerOptions {
  sysroot?: string | undefined;
  /** Searched before the system's. */
  debugFolders?: string[];
  warn?: (message: string) => void;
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
function isOverriddenVariable({ kind, name, type }: Entry, module: UnitOwner): boolean {
  const size = kind === 'variable' ? module.symbolsNamed(name)[0]?.size : undefined;
  return !!size && size !== type.size;
}

/** Among the entries for one name, the one with the most merit is what the name means. */
const MERIT = { declared: 0, absent: 1, static: 2, overridden: 3, certain: 4 };

export class Linker implements ModuleHost {
  readonly machine: Machine;
  readonly types: CTypes;
  readonly sysroot: string | undefined;
  readonly main: Module;
  readonly codeMap: CodeMap;
  /** The program, then its libraries in the order in which they were loaded. */
  modules: Module[];
  /** Every library ever opened, so that a new run need not read them again. */
  private readonly libraries = new Map<string, Module>();
  private readonly sites = new Map<bigint, Site>();

  constructor(
    program: string | ElfFile,
    readonly options: LinkerOptions = {},
  ) {
    const elf = openProgram(program);
    this.machine = machineFor(elf.path, elf);
    this.sysroot = options.sysroot ?? crossRoot(this.machine);
    this.types = new CTypes(this.machine, () => this.main.table?.producer?.() ?? '');
    this.main = new Module(elf, this);
    this.codeMap = new CodeMap(this.machine, (address) => this.moduleAt(address));
    this.modules = [this.main];
  }

  get debugFolders(): string[] {
    return [...(this.options.debugFolders ?? []), this.inSysroot(SYSTEM_DEBUG_FOLDER)];
  }

  inSysroot(path: string): string {
    return this.sysroot ? join(this.sysroot, path) : path;
  }

  warn(message: string): void {
    this.options.warn?.(message);
  }

  close(): void {
    for (const module of [this.main, ...this.libraries.values()]) module.close();
  }

  /** The module for a library, which is read again only if its file has changed. */
  library(elf: ElfFile, bias: bigint): Module {
    const key = `${elf.path} ${elf.modified} ${elf.length} ${bias}`;
    const module = this.libraries.get(key) ?? new Module(elf, this);
    if (module.elf !== elf) elf.close();
    this.libraries.set(key, module);
    module.bias = bias;
    return module;
  }

  loadingOf(owner: Owner): Loading {
    return owner instanceof Module ? owner : UNMOVED;
  }

  /** The run-time address of one of a unit's link-time ones. */
  loaded({ module }: Unit, address: number): bigint {
    return module.loaded(address);
  }

  /** To be called whenever modules come, go, move or gain debug information. */
  setModules(libraries: Module[]): void {
    this.modules = [this.main, ...libraries];
    this.sites.clear();
  }

  /** Goes back to the program alone, at its link-time addresses. */
  unload(): void {
    this.main.bias = 0n;
    this.setModules([]);
  }

  /** The loaded module that a unit describes. */
  moduleOf(unit: Unit): Module | undefined {
    return this.modules.find((module) => module === unit.module);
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
    return offset ? `${symbol.name}+${offsetText(offset)}` : symbol.name;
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
      return isOverriddenVariable(symbol, unit.module) ? MERIT.overridden : MERIT.certain;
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
    for (const unit of this.unitsNaming(tag.replace(/^\w+ /, ''))) {
      const type = unit.tag(tag);
      if (type?.dict.get('size') !== undefined) return type;
    }
    return undefined;
  }
}
