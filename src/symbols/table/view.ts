// Typed views of a symbol table's dictionaries. The dictionaries are the table, whether they came
// of DWARF or of PostScript text; a view only reads them (the thesis's §4.3).

import { cached } from '../../base/lazy.ts';
import { Dict, Name, PsArray, type Value } from '../../ps/objects.ts';
import type { Range } from '../elf/ranges.ts';

export abstract class View {
  constructor(readonly dict: Dict) {}

  protected text(key: string): string | undefined {
    const value = this.dict.get(key);
    if (value instanceof Name) return value.text;
    return typeof value === 'string' ? value : undefined;
  }

  protected integer(key: string): bigint | undefined {
    const value = this.dict.get(key);
    return typeof value === 'bigint' ? value : undefined;
  }

  protected number(key: string): number | undefined {
    const value = this.integer(key);
    return value === undefined ? undefined : Number(value);
  }

  protected flag(key: string): boolean {
    return this.dict.get(key) === true;
  }

  protected object<T>(key: string, type: abstract new (...args: never[]) => T): T | undefined {
    const value = this.dict.get(key);
    return value instanceof type ? value : undefined;
  }

  protected items(key: string): Value[] {
    return this.object(key, PsArray)?.items ?? [];
  }

  protected dicts(key: string): Dict[] {
    return this.items(key).filter((item) => item instanceof Dict);
  }

  protected rangeList(key: string): Range[] {
    const bounds = this.items(key).map(Number);
    return bounds.flatMap((low, i): Range[] => (i % 2 ? [] : [[low, bounds[i + 1] ?? low]]));
  }
}

/** Gives each dictionary one view, so that views can be compared and can remember things. */
export function viewer<T>(make: (dict: Dict) => T): (dict: Dict) => T {
  const views = new WeakMap<Dict, T>();
  return (dict) => cached(views, dict, () => make(dict));
}

export const big = (value: number | undefined): bigint | undefined =>
  value === undefined ? undefined : BigInt(value);

export const rangesValue = (ranges: Range[]): PsArray => new PsArray(ranges.flat().map(BigInt));
