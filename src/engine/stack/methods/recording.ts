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
  /** Copperman's Dstack/Fchain: the chain serves for the others. */
  onlyFrameless: boolean;
}

const isPart = (name: string): boolean =>
  /\.cold|^ldb[._]|^_(start|init|fini)$|get_pc_thunk/.test(name);

function ownFunctions(module: Module): bigint[] {
  const described = module.table
    ?.units()
    .flatMap((unit) => unit.procedures().map(({ entry }) => entry));
  const linked = (): number[] =>
    module
      .allSymbols()
      .flatMap(({ kind, name, address }) =>
        kind === 'function' && !isPart(name) ? [address] : [],
      );
  return (described ?? linked()).map((address) => module.loaded(address));
}

function startsNamed(linker: Linker, name: string): bigint[] {
  const procedures =
    attempt(() => findSourceFile(linker, name))?.units.flatMap((unit) => unit.procedures()) ??
    proceduresNamed(linker, name);
  const linked = linker.linkerSymbol(name);
  const starts = procedures.map(({ unit, entry }) => unit.module.loaded(entry));
  return starts.length === 0 && linked?.symbol.kind === 'function'
    ? [linked.module.loaded(linked.symbol.address)]
    : starts;
}

function keepsFramePointer(linker: Linker, start: bigint): boolean {
  const { sp, fp } = linker.machine;
  const end = start + BigInt(linker.siteAt(start).symbol()?.size ?? 0);
  const states = [
    ...fromStart(linker, start, (address) => address >= start && address < end).before.values(),
  ];
  return states.some((state) => valueIn(state, fp)?.base === sp);
}

export function recordedStarts(linker: Linker, { names, onlyFrameless }: Recording): bigint[] {
  const all =
    names.length > 0
      ? names.flatMap((name) => startsNamed(linker, name))
      : linker.ranks()[0].flatMap(ownFunctions);
  return all.filter((start) => !onlyFrameless || !keepsFramePointer(linker, start));
}

export function checkRecording(linker: Linker, { names }: Recording): void {
  const unknown = names.find((name) => startsNamed(linker, name).length === 0);
  if (unknown) throw new LdbError(`there is no function or source file ${unknown}`);
}
