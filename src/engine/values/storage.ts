// Where a symbol is kept, in words. It is told from the debug information alone, with no frame.

import { registerNumbered } from '../../arch/registers.ts';
import { hex } from '../../base/bytes.ts';
import type { Found, Linker } from '../../symbols/linker.ts';
import type { Operation, Where } from '../../symbols/table/where.ts';

const signed = (offset: bigint): string => (offset < 0n ? `${offset}` : `+${offset}`);

function recipeText(linker: Linker, { owner }: Where, operations: Operation[]): string {
  const register = (number: bigint): string =>
    `$${registerNumbered(linker.machine, Number(number))?.name ?? `r${number}`}`;
  const [first, second] = operations;
  if (!first) return 'optimized out';
  const [a = 0n, b = 0n] = first.operands;
  if (second?.name === 'form_tls_address' && operations.length === 2)
    return `at offset ${hex(a)} in each thread's own storage`;
  if (!second && first.name === 'addr')
    return `in static storage at ${hex(a + linker.loadingOf(owner).bias)}`;
  if (!second && first.name === 'reg') return `in ${register(a)}`;
  if (!second && first.name === 'breg') return `at ${register(a)}${signed(b)}`;
  if (!second && first.name === 'fbreg') return `at the frame's base${signed(a)}`;
  const steps = operations.map(({ name, operands }) => [name, ...operands].join(' '));
  return `given by the DWARF expression ${steps.join('; ')}`;
}

/** Words that follow "it is". A variable that moves has a further line for each of its places. */
export function storageText(linker: Linker, { symbol, unit }: Found): string {
  const { kind, where, entry } = symbol;
  if (kind === 'type') return 'a typedef';
  if (kind === 'constant') return `a constant, ${symbol.value}`;
  if (kind === 'procedure')
    return entry === undefined
      ? 'a function with no code of its own'
      : `a function at ${hex(linker.loaded(unit, entry))}`;
  if (!where) return symbol.isDeclaration ? 'defined elsewhere' : 'optimized out';
  if (where.constant) return recipeText(linker, where, where.constant);
  const places = where.alternatives.map(({ range, operations }) => {
    const [low, high] = range?.map((address) => hex(linker.loaded(unit, address))) ?? [];
    const when = range ? `from ${low} to ${high}` : 'elsewhere';
    return `  ${when}, ${recipeText(linker, where, operations)}`;
  });
  return places.length > 0 ? ['in these places:', ...places].join('\n') : 'optimized out';
}
