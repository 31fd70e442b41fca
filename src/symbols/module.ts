// A module: a binary as one process has loaded it. Only a module knows run-time addresses. All that
// takes or gives a link-time address is its binary's, and is described there.

import type { Binary, Description } from './binary.ts';
import type { FrameRules } from './dwarf/frame-rules.ts';
import type { ElfFile, Section } from './elf/file.ts';
import type { Range } from './elf/ranges.ts';
import type { LinkerSymbol } from './elf/symbols.ts';
import type { SymbolTable } from './table/unit.ts';

export class Module {
  /** A run-time address less its link-time address. */
  bias = 0n;
  readonly elf: ElfFile;
  readonly name: string;

  constructor(readonly binary: Binary) {
    this.elf = binary.elf;
    this.name = binary.name;
  }

  /** The link-time address of a run-time one. */
  linked(address: bigint): number {
    return this.elf.addresses.pack(BigInt.asUintN(64, address - this.bias));
  }

  /** The run-time address of a link-time one. */
  loaded(address: number): bigint {
    return BigInt.asUintN(64, this.binary.exact(address) + this.bias);
  }

  contains(address: bigint): boolean {
    return this.elf.segmentAt(this.linked(address)) !== undefined;
  }

  addressOf(name: string): bigint | undefined {
    const [symbol] = this.symbolsNamed(name);
    return symbol && this.loaded(symbol.address);
  }

  get hasOwnDebugInfo(): boolean {
    return this.binary.hasOwnDebugInfo;
  }

  get isIncomplete(): boolean {
    return this.binary.isIncomplete;
  }

  get description(): Description {
    return this.binary.description;
  }

  get table(): SymbolTable | undefined {
    return this.binary.table;
  }

  extent(): Range[] {
    return this.binary.extent();
  }

  code(address: number, length: number): Buffer | undefined {
    return this.binary.code(address, length);
  }

  findCode(code: Uint8Array, align: number): number | undefined {
    return this.binary.findCode(code, align);
  }

  whyUndescribed(consequence?: string): string {
    return this.binary.whyUndescribed(consequence);
  }

  describeBy(description?: Description): void {
    this.binary.describeBy(description);
  }

  exported(name: string): LinkerSymbol | undefined {
    return this.binary.exported(name);
  }

  symbolsNamed(name: string): LinkerSymbol[] {
    return this.binary.symbolsNamed(name);
  }

  mentions(name: string): boolean {
    return this.binary.mentions(name);
  }

  allSymbols(): LinkerSymbol[] {
    return this.binary.allSymbols();
  }

  sectionAt(address: number): Section | undefined {
    return this.binary.sectionAt(address);
  }

  symbolAt(address: number): LinkerSymbol | undefined {
    return this.binary.symbolAt(address);
  }

  frameRules(address: number): FrameRules | undefined {
    return this.binary.frameRules(address);
  }
}
