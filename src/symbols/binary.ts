// A binary: one ELF file, with whatever describes it. It knows only link-time addresses, so the
// processes that have loaded it can share it.

import { basename } from 'node:path';
import { attempt, FormatError } from '../base/errors.ts';
import { cached, lazy } from '../base/lazy.ts';
import { CallFrames } from './call-frames.ts';
import { DwarfFile } from './dwarf/file.ts';
import type { FrameRules } from './dwarf/frame-rules.ts';
import { embeddedDebugFile, findDebugFile } from './elf/debug-files.ts';
import { type ElfFile, PF, PT, type Section, wasLinkedByGold } from './elf/file.ts';
import type { Range } from './elf/ranges.ts';
import {
  AddressIndex,
  ElfSymbols,
  FEW_LOOKUPS,
  type LinkerSymbol,
  type LinkerSymbols,
} from './elf/symbols.ts';
import { DwarfTable } from './from-dwarf/units.ts';
import type { CTypes } from './table/c-types.ts';
import type { CType } from './table/type.ts';
import type { SymbolTable } from './table/unit.ts';

/** Code is read in blocks, which overlap by more than any instruction is long. */
const CODE_BLOCK = 1 << 14;
const CODE_OVERLAP = 64;

/** What a binary needs of the program that it is part of. */
export interface BinaryHost {
  types: CTypes;
  debugFolders: string[];
  definitionOf(tag: string, asker: Binary): CType | undefined;
  warn(message: string): void;
}

/** A binary's debug information and symbols: all that `strip` can remove from its file. */
export interface Description {
  /** The ELF file that it was read from. Absent if it came from an exported table. */
  file?: ElfFile;
  table: SymbolTable | undefined;
  symbols: LinkerSymbols | undefined;
  debugFrame: () => Buffer | undefined;
}

export class Binary {
  private described: Description | undefined;
  private index: AddressIndex | undefined;
  private lookups = 0;
  private readonly searches = new Map<string, unknown>();
  /** The debug files and tables that were opened for it, to be closed with it. */
  private readonly opened: { close(): void }[] = [];
  private frames: CallFrames | undefined;
  private hasReportedDamage = false;

  constructor(
    readonly elf: ElfFile,
    private readonly host: BinaryHost,
  ) {}

  get name(): string {
    return basename(this.elf.path);
  }

  get types(): CTypes {
    return this.host.types;
  }

  definitionOf(tag: string): CType | undefined {
    return this.host.definitionOf(tag, this);
  }

  /** Does a search of its description once. `key` names the search and what it looks for. */
  searched<T>(key: string, search: () => T): T {
    return cached(this.searches, key, search) as T;
  }

  /** The full type that its own units give a tag. */
  ownDefinitionOf(tag: string): CType | undefined {
    return this.searched(`definition ${tag}`, () => {
      for (const unit of this.table?.unitsNaming(tag.replace(/^\w+ /, '')) ?? []) {
        const type = unit.tag(tag);
        if (type?.dict.get('size') !== undefined) return type;
      }
      return undefined;
    });
  }

  reportDamage(problem: string): void {
    if (this.hasReportedDamage) return;
    this.hasReportedDamage = true;
    this.host.warn(`part of ${this.name}'s debug information is unusable: ${problem}`);
  }

  close(): void {
    this.elf.close();
    for (const each of this.opened.splice(0)) each.close();
  }

  /** The link-time addresses of its loadable segments. */
  readonly extent = lazy((): Range[] =>
    this.elf
      .segments()
      .filter((segment) => segment.type === PT.LOAD)
      .map(({ address, size }) => [address, address + size]),
  );

  /** A link-time address as the file has it, which is how a `Where` takes it. */
  exact(address: number): bigint {
    return this.elf.addresses.unpack(address);
  }

  private readonly codeBlocks = new Map<number, Buffer>();

  /** From the file, if the address is in code that the program cannot change. It may be short. */
  code(address: number, length: number): Buffer | undefined {
    const segment = this.elf.segmentAt(address);
    if (!segment || address >= segment.address + segment.fileSize) return undefined;
    const isWritable = segment.flags & PF.W && this.elf.segment(PT.DYNAMIC);
    if (!(segment.flags & PF.X) || isWritable) return undefined;
    const start = Math.max(segment.address, address - (address % CODE_BLOCK));
    const block = cached(this.codeBlocks, start, () =>
      this.elf.readLoaded(start, CODE_BLOCK + CODE_OVERLAP),
    );
    return block.subarray(address - start, address - start + length);
  }

  private readonly foundCode = new Map<string, number | undefined>();

  /** The first aligned place in .text that holds these bytes. */
  findCode(code: Uint8Array, align: number): number | undefined {
    return cached(this.foundCode, code.join(), () => {
      const text = this.elf.section('.text');
      const bytes = text ? this.elf.data(text) : Buffer.alloc(0);
      let at = bytes.indexOf(code);
      while (at > 0 && at % align) at = bytes.indexOf(code, at + 1);
      return text && at >= 0 ? text.address + at : undefined;
    });
  }

  /** Whether it was built here with `-g`, as against shipped with its debug information apart. */
  get hasOwnDebugInfo(): boolean {
    return this.elf.section('.debug_info') !== undefined;
  }

  /** Whether debug information is missing or damaged, so that a new search could find more. */
  get isIncomplete(): boolean {
    return !this.table || (this.hasReportedDamage && !!this.description.file);
  }

  /** Why it has no symbol table, and the remedy: words that follow its name. */
  whyUndescribed(consequence?: string): string {
    const hasStabs = this.elf.section('.stab') !== undefined;
    const lack = hasStabs
      ? 'has its debug information in stabs, which ldb does not read'
      : 'has no debug information';
    const remedy = hasStabs ? 'compile it with gcc or clang' : 'compile it with -g';
    return consequence ? `${lack}, so ${consequence}; ${remedy}` : `${lack}, so ${remedy}`;
  }

  /** Replaces the description; with none, the debug files are looked for again. */
  describeBy(description?: Description): void {
    this.described = description;
    this.hasReportedDamage = false;
    this.index = undefined;
    this.frames = undefined;
    this.searches.clear();
  }

  get description(): Description {
    this.described ??= this.readDescription();
    return this.described;
  }

  private findDescribingFile(): ElfFile {
    const { elf, host } = this;
    if (this.hasOwnDebugInfo) return elf;
    // A damaged debug link counts as none.
    const detached = attempt(() => findDebugFile(elf, host.debugFolders));
    if (detached) return detached;
    if (elf.section('.symtab')) return elf;
    return this.tolerateDamage(() => embeddedDebugFile(elf)) ?? elf;
  }

  private readDescription(): Description {
    const elf = this.findDescribingFile();
    const context = {
      debugFolders: () => this.host.debugFolders,
      reportDamage: (problem: string) => this.reportDamage(problem),
    };
    const table = elf.section('.debug_info') && new DwarfTable(new DwarfFile(elf, context), this);
    this.opened.push(elf);
    if (table) this.opened.push(table);
    const symbols = lazy(() => ElfSymbols.of(elf, '.symtab') ?? ElfSymbols.of(this.elf, '.symtab'));
    return {
      file: elf,
      table: table && {
        units: () => this.tolerateDamage(() => table.units()) ?? [],
        unitAt: (address) => this.tolerateDamage(() => table.unitAt(address)),
        producer: () => this.tolerateDamage(table.producer),
        unitsWithFile: (name) => this.tolerateDamage(() => table.unitsWithFile(name)) ?? [],
        unitsNaming: (name, how) => this.tolerateDamage(() => table.unitsNaming(name, how)) ?? [],
      },
      symbols: {
        named: (name) => symbols()?.named(name) ?? [],
        all: () => symbols()?.all() ?? [],
        containing: (text) => symbols()?.containing(text) ?? [],
        names: () => symbols()?.names() ?? [],
        at: (address) => symbols()?.at(address) ?? [],
        near: (address) => (symbols() ? symbols()?.near(address) : []),
      },
      debugFrame: () => this.tolerateDamage(() => elf.sectionData('.debug_frame')),
    };
  }

  /** Runs `read`. If that meets malformed data, the user is warned, once for the file, and the
   * result is undefined. The rest of the debug information stays usable. */
  tolerateDamage<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      this.reportDamage(error.message);
      return undefined;
    }
  }

  get table(): SymbolTable | undefined {
    return this.description.table;
  }

  private readonly exports = lazy(() => ElfSymbols.of(this.elf, '.dynsym'));

  /** The symbol that it offers to the dynamic linker under a name. */
  exported(name: string): LinkerSymbol | undefined {
    return this.searched(`export ${name}`, () => this.exports()?.named(name)[0]);
  }

  /** A global symbol before a local one. */
  symbolsNamed(name: string): LinkerSymbol[] {
    const exported = this.exported(name);
    if (exported) return [exported];
    return this.searched(`symbols ${name}`, () => {
      const all = this.description.symbols?.named(name) ?? [];
      return all.toSorted((a, b) => Number(b.global) - Number(a.global));
    });
  }

  /** Whether it defines a function, or expects a library to. */
  mentions(name: string): boolean {
    // A damaged table of imports counts as an empty one.
    const imports = attempt(() => this.elf.sectionData('.dynstr'));
    return !!imports?.includes(`\0${name}\0`) || this.symbolsNamed(name).length > 0;
  }

  allSymbols(): LinkerSymbol[] {
    return [...(this.description.symbols?.all() ?? []), ...(this.exports()?.all() ?? [])];
  }

  symbolsContaining(text: string): LinkerSymbol[] {
    const { symbols } = this.description;
    const own =
      symbols?.containing?.(text) ?? symbols?.all().filter(({ name }) => name.includes(text));
    return [...(own ?? []), ...(this.exports()?.containing(text) ?? [])];
  }

  /** At least those of `allSymbols`. */
  symbolNames(): string[] {
    const { symbols } = this.description;
    const own = symbols?.names?.() ?? symbols?.all().map(({ name }) => name) ?? [];
    return own.concat(this.exports()?.names() ?? []);
  }

  sectionAt(address: number): Section | undefined {
    return this.elf.sectionAt(address);
  }

  /** Those whose value is exactly this, thread-local ones too. */
  symbolsAt(address: number): LinkerSymbol[] {
    return this.description.symbols?.at(address) ?? [];
  }

  private symbolsNear(address: number): LinkerSymbol[] | undefined {
    const own = this.description.symbols?.near?.(address);
    const exported = this.exports() ? this.exports()?.near(address) : [];
    return own && exported && [...own, ...exported];
  }

  /** The function or variable that covers a link-time address. */
  symbolAt(address: number): LinkerSymbol | undefined {
    this.lookups++;
    const near = this.lookups <= FEW_LOOKUPS ? this.symbolsNear(address) : undefined;
    if (!near) this.index ??= new AddressIndex(this.allSymbols());
    const index = this.index ?? new AddressIndex(near ?? []);
    return index.at(address, this.sectionAt(address)?.address ?? address);
  }

  /** Whether gold linked it. Unlike other linkers, gold leaves plausible addresses in the debug
   * information of what it discards. */
  readonly isGold = lazy(() => wasLinkedByGold(this.elf));

  frameRules(address: number): FrameRules | undefined {
    this.frames ??= new CallFrames(this);
    return this.frames.rulesAt(address);
  }
}
