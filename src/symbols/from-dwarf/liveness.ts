// Which of the functions and variables that a compiler described are in the linked program.
//
// A linker that discards a section leaves its debug information in, and puts a tombstone where each
// address would have gone: 0 or 1 from bfd, lld and mold, or a value of the user's choice. gold
// puts the offset within the lost section, which can be the address of something else. So can 0
// itself, in a bare-metal program or among thread-local offsets. Where the address alone cannot
// tell, the linker's symbols decide.

import { cached, lazy } from '../../base/lazy.ts';
import { AT } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import type { DwarfUnit } from '../dwarf/info.ts';
import { rangesOf, statedRanges } from '../dwarf/lists.ts';
import { PT } from '../elf/file.ts';
import type { LinkerSymbol } from '../elf/symbols.ts';
import { isMangled } from '../table/demangle.ts';
import type { Operation } from '../table/where.ts';
import type { DescribedModule } from './described-module.ts';

export const isTombstone = (address: number): boolean => address <= 1;

/** Compilers add to a name with dots, as in `count.3`, `main.count` and `sum.isra.0`. */
function isSymbolOf(die: Die, symbol: LinkerSymbol): boolean {
  const names = [AT.linkage_name, AT.MIPS_linkage_name, AT.name].flatMap(
    (attribute) => die.holder(attribute)?.string(attribute) ?? [],
  );
  return names.some(
    (name) =>
      `.${symbol.name}.`.includes(`.${name}.`) ||
      (isMangled(symbol.name) && symbol.name.includes(`${name.length}${name}`)),
  );
}

export class Liveness {
  private readonly losses = new Map<DwarfUnit, boolean>();

  constructor(private readonly module: DescribedModule) {}

  /** Whether discarded code can seem to lie where other code does. */
  readonly hasFalseAddresses = lazy(() => this.module.isGold() || this.module.elf.isCode(0));

  /** Whether the linker would have left a symbol for an entry that it kept. */
  private wouldHaveSymbol(die: Die): boolean {
    const { any, local } = this.symbolKinds();
    return die.holder(AT.external) ? any : local;
  }

  private readonly symbolKinds = lazy(() => {
    const symbols = this.module.description.symbols?.all() ?? [];
    return {
      any: symbols.length > 0,
      // Linkers make some local symbols of their own, whose names begin with underscores.
      local: symbols.some(({ global, name }) => !global && !name.startsWith('_')),
    };
  });

  /** Whether some of a unit's code may have been discarded. */
  hasDiscardedCode({ linked }: DwarfUnit): boolean {
    return cached(this.losses, linked, () =>
      statedRanges(linked.root()).some(([start]) => isTombstone(start) || !linked.isCode(start)),
    );
  }

  /** Whether a subprogram's code is in the program. If not, its children's addresses are false. */
  isCodeLive(die: Die): boolean {
    const [range] = rangesOf(die);
    if (!range) return false;
    const [start, end] = range;
    if (!isTombstone(start) && !(this.module.isGold() && this.hasDiscardedCode(die.unit)))
      return true;
    const isOwn = (symbol: LinkerSymbol): boolean =>
      isSymbolOf(die, symbol) || (isMangled(symbol.name) && symbol.size === end - start);
    const symbols = this.module.symbolsAt(start).filter(({ kind }) => kind !== 'threadlocal');
    if (symbols.some(isOwn)) return true;
    if (symbols.length > 0 || this.wouldHaveSymbol(die)) return false;
    return this.module.frameRules(start)?.start === start;
  }

  private isStaticLive(die: Die, address: number): boolean {
    const isPlausible = !isTombstone(address) && !!this.module.sectionAt(address);
    if (isPlausible && !this.module.isGold()) return true;
    const isOwn = (symbol: LinkerSymbol) =>
      symbol.kind !== 'threadlocal' && isSymbolOf(die, symbol);
    return (
      this.module.symbolsAt(address).some(isOwn) || (isPlausible && !this.wouldHaveSymbol(die))
    );
  }

  private isThreadLocalLive(die: Die, stated: number): boolean {
    const segment = this.module.elf.segment(PT.TLS);
    if (!segment) return false;
    // With split DWARF, gcc gives the address in the segment's image instead of the offset.
    const isAddress = stated >= segment.size && stated >= segment.address;
    const offset = isAddress ? stated - segment.address : stated;
    if (offset >= segment.size) return false;
    if (offset > 0 && !this.module.isGold()) return true;
    const isOwn = (symbol: LinkerSymbol) =>
      symbol.kind === 'threadlocal' && isSymbolOf(die, symbol);
    return this.module.symbolsAt(offset).some(isOwn) || !this.wouldHaveSymbol(die);
  }

  private isPieceLive(die: Die, piece: Operation[], isOnlyLocation: boolean): boolean {
    const { addresses } = this.module.elf;
    const [first, second] = piece;
    const operand = addresses.pack(first?.operands[0] ?? 0n);
    if (isOnlyLocation && second?.name === 'form_tls_address')
      return this.isThreadLocalLive(die, operand);
    if (isOnlyLocation && first?.name === 'addr' && !second) return this.isStaticLive(die, operand);
    // The address is that of some other object, from which the value is computed.
    return piece.every(({ name, operands: [exact = 0n] }) => {
      if (name !== 'addr') return true;
      const address = addresses.pack(exact);
      return !isTombstone(address) || !!this.module.sectionAt(address);
    });
  }

  /** A variable's location, with nothing in place of each piece that lay in discarded data.
   * `isOnlyLocation` is false for an entry of a location list. */
  location(die: Die, operations: Operation[], isOnlyLocation: boolean): Operation[] {
    if (!operations.some(({ name }) => name === 'addr' || name === 'form_tls_address')) {
      return operations;
    }
    const result = [...operations];
    for (let start = 0, end = 0; start < operations.length; start = ++end) {
      while (end < operations.length && operations[end]?.name !== 'piece') end++;
      if (this.isPieceLive(die, operations.slice(start, end), isOnlyLocation)) continue;
      if (end - start === operations.length) return [];
      result.fill({ name: 'nop', operands: [] }, start, end); // jumps count operations
    }
    return result;
  }
}
