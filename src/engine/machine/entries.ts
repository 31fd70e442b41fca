// Finding every copy of a run-time library's function, such as longjmp, for traps.

import { cached } from '../../base/lazy.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Module } from '../../symbols/module.ts';

/** By the linker's list of modules, which is replaced whenever they change. */
const known = new WeakMap<Module[], Map<string, bigint[]>>();

/** The user's own modules may have private copies, linked in statically. */
export function entriesOf({ modules, main }: Linker, name: string): bigint[] {
  const entryIn = (module: Module): bigint[] => {
    const isOwn = module === main || module.hasOwnDebugInfo;
    const symbol = isOwn ? module.symbolsNamed(name)[0] : module.exported(name);
    return symbol ? [module.loaded(symbol.address)] : [];
  };
  const byName = cached(known, modules, () => new Map<string, bigint[]>());
  return cached(byName, name, () => modules.flatMap(entryIn));
}
