// Which functions `record calls` is to record, in whatever is loaded.

import { attempt, LdbError } from '../../../base/errors.ts';
import type { Linker } from '../../../symbols/linker.ts';
import type { Module } from '../../../symbols/module.ts';
import { findSourceFile, proceduresNamed } from '../../../symbols/places.ts';
import { fromStart } from '../analysis/flow.ts';
import { valueIn } from '../analysis/state.ts';

export interface Recording {
  /** Functions and files; with none, all of the user's own functions. */
  names: string[];
  /** Only those without a frame pointer, since the chain of frame pointers finds the others. */
  onlyFrameless: boolean;
}

/** Symbols that are not called as the user's functions are: cold parts, the nub, and start-up. */
const isInternal = (name: string): boolean =>
  /\.cold|^ldb[._]|^_(start|init|fini)$|get_pc_thunk/.test(name);

function ownFunctions(module: Module): bigint[] {
  if (module.table) {
    const procedures = module.table.units().flatMap((unit) => unit.procedures());
    return procedures.map(({ entry }) => module.loaded(entry));
  }
  return module
    .allSymbols()
    .filter(({ kind, name }) => kind === 'function' && !isInternal(name))
    .map(({ address }) => module.loaded(address));
}

/** Of the functions in a source file, or else of the function with the name. */
function startsNamed(linker: Linker, name: string): bigint[] {
  const file = attempt(() => findSourceFile(linker, name)); // an ambiguous name is no file's
  const procedures =
    file?.units.flatMap((unit) => unit.procedures()) ?? proceduresNamed(linker, name);
  if (procedures.length > 0) return procedures.map(({ unit, entry }) => linker.loaded(unit, entry));
  const linked = linker.linkerSymbol(name);
  return linked?.symbol.kind === 'function' ? [linked.module.loaded(linked.symbol.address)] : [];
}

function keepsFramePointer(linker: Linker, start: bigint): boolean {
  const { sp, fp } = linker.machine;
  const end = start + BigInt(linker.siteAt(start).symbol()?.size ?? 0);
  const { before } = fromStart(linker, start, (address) => address >= start && address < end);
  return [...before.values()].some((state) => valueIn(state, fp)?.base === sp);
}

export function recordedStarts(linker: Linker, { names, onlyFrameless }: Recording): bigint[] {
  const all =
    names.length > 0
      ? names.flatMap((name) => startsNamed(linker, name))
      : linker.ranks()[0].flatMap(ownFunctions);
  return all.filter((start) => !onlyFrameless || !keepsFramePointer(linker, start));
}

export function checkRecording(linker: Linker, { names }: Recording): void {
  if (linker.machine.frameOf)
    throw new LdbError('every call leaves a frame on this machine, so none needs recording');
  const unknown = names.find((name) => startsNamed(linker, name).length === 0);
  if (unknown) throw new LdbError(`there is no function or source file ${unknown}`);
}
