// What the builders of dictionaries need of the binary whose DWARF they read.

import type { FrameRules } from '../dwarf/frame-rules.ts';
import type { ElfFile, Section } from '../elf/file.ts';
import type { LinkerSymbol, LinkerSymbols } from '../elf/symbols.ts';
import type { CTypes } from '../table/c-types.ts';
import type { CType } from '../table/type.ts';
import type { UnitOwner } from '../table/unit-owner.ts';

export interface DescribedModule extends UnitOwner {
  readonly elf: ElfFile;
  readonly types: CTypes;
  readonly description: { symbols: LinkerSymbols | undefined };
  /** Whether gold linked it. */
  isGold(): boolean;
  /** The full type, from any module, for a tag such as `struct list`. */
  definitionOf(tag: string): CType | undefined;
  sectionAt(address: number): Section | undefined;
  symbolAt(address: number): LinkerSymbol | undefined;
  frameRules(address: number): FrameRules | undefined;
}
