// From a function's name or a source line to the addresses at which to stop.

import { realpathSync } from 'node:fs';
import { basename, normalize, resolve } from 'node:path';
import { LdbError } from '../base/errors.ts';
import { isFile } from '../base/paths.ts';
import type { Linker } from './linker.ts';
import type { Module } from './module.ts';
import type { LineRow } from './table/lines.ts';
import type { Procedure } from './table/procedure.ts';
import type { Scope } from './table/scope.ts';
import type { Unit } from './table/unit.ts';

export interface Spot {
  address: bigint;
  /** The inlined copy that was asked for, which a stop here is then shown as inside. */
  inside?: Scope | undefined;
  /** The statement that was asked for, when several share the address. */
  row?: LineRow | undefined;
  /** The address is that of an indirect function's resolver. */
  indirect?: boolean;
}

/** The user's own modules, and the system's if they export the name or it is found nowhere else. */
function searchRanks<T>(linker: Linker, name: string, find: (module: Module) => T[]): T[] {
  const [own, system] = linker.ranks();
  const found = own.flatMap(find);
  if (found.length > 0) return found;
  const exporters = system.filter((module) => module.exported(name));
  return (exporters.length > 0 ? exporters : system).flatMap(find);
}

function proceduresIn(module: Module, name: string): Procedure[] {
  const simple = name.replace(/^.*::/, '');
  const named = (module.table?.unitsNaming(simple) ?? [])
    .flatMap((unit) => unit.entries('copies', simple).map((entry) => unit.procedureAt(entry)))
    .filter((each) => each && (simple === name || `::${each.name}`.endsWith(`::${name}`)));
  // The linker may know a function by other names than the compiler did.
  const aliases = module
    .symbolsNamed(name)
    .filter(({ kind }) => kind === 'function')
    .map(({ address }) => module.table?.unitAt(address)?.procedureAt(address));
  return [...new Set([...named, ...aliases])].filter((procedure) => !!procedure);
}

export const proceduresNamed = (linker: Linker, name: string): Procedure[] =>
  searchRanks(linker, name, (module) => proceduresIn(module, name));

function inlinedSpots(unit: Unit, name: string): Spot[] {
  return unit.entries('inlines', name).map((entry) => {
    const chain = unit.procedureAt(entry)?.chainAt(entry);
    const inside = chain?.find((scope) => scope.isInlined && scope.name === name);
    return { address: unit.module.loaded(entry), inside };
  });
}

function spotsIn(module: Module, name: string): Spot[] {
  const symbols = module.symbolsNamed(name);
  const indirect = symbols.find(({ kind }) => kind === 'indirect');
  if (indirect) return [{ address: module.loaded(indirect.address), indirect: true }];
  const procedures = proceduresIn(module, name);
  // f.part.0 is the rest of f, entered from a copy of f's beginning that has stopped already.
  const isRest = (each: Procedure): boolean =>
    each.unit.isOptimized !== false && /\.part\.\d/.test(module.symbolAt(each.entry)?.name ?? '');
  const inlined = (module.table?.unitsNaming(name) ?? []).flatMap((u) => inlinedSpots(u, name));
  const hasOthers = procedures.length + inlined.length > 1;
  const whole = procedures.filter((each) => !hasOthers || !isRest(each));
  const bare = symbols.filter(
    ({ kind, address }) => kind === 'function' && !procedures.some((each) => each.covers(address)),
  );
  return [
    ...whole.map((procedure) => ({ address: module.loaded(procedure.bodyStart()) })),
    ...bare.map(({ address }) => ({ address: module.loaded(address) })),
    ...inlined,
  ];
}

/** Every copy of a function, inlined ones too, each where its arguments can be read. */
export const functionSpots = (linker: Linker, name: string): Spot[] =>
  searchRanks(linker, name, (module) => spotsIn(module, name));

const realPath = (path: string): string => (isFile(path) ? realpathSync(path) : resolve(path));

export interface SourceFile {
  path: string;
  units: Unit[];
}

/** The source file that a tail of a path names. */
export function findSourceFile(linker: Linker, name: string): SourceFile | undefined {
  const tail = normalize(name);
  const real = realPath(name);
  const bases = [basename(tail), basename(real)];
  const endsWithTail = (path: string): boolean => `/${path}`.endsWith(`/${tail}`) || path === tail;
  const isSameFile = (path: string): boolean => realPath(path) === real;
  for (const modules of linker.ranks()) {
    const matches = new Map<string, Unit[]>();
    const withFile = (base: string) =>
      modules.flatMap((module) => module.table?.unitsWithFile(base) ?? []);
    for (const unit of new Set([...new Set(bases)].flatMap(withFile))) {
      for (const path of unit.files().filter((file) => bases.includes(basename(file)))) {
        if (!endsWithTail(path) && !isSameFile(path)) continue;
        matches.set(path, [...(matches.get(path) ?? []), unit]);
      }
    }
    const [first, second] = matches;
    const exact = matches.get(tail);
    if (exact) return { path: tail, units: exact };
    if (first && !second) return { path: first[0], units: first[1] };
    if (first)
      throw new LdbError(`${name} is ambiguous: it may be ${[...matches.keys()].join(' or ')}`);
  }
  return undefined;
}

/** The closest stopping points at or after a line and column: the first in each scope that has
 * one, so that a line which was inlined or included many times stops in every copy. */
export function lineSpots({ path, units }: SourceFile, line: number, column?: number): Spot[] {
  const rows = units
    .flatMap((unit) => unit.lines.statements(path, line).map((row) => ({ unit, row })))
    .filter(({ row }) => row.line > line || row.column >= (column ?? 0));
  const rank = ({ row }: { row: LineRow }): number =>
    row.line * 2 ** 20 + (column !== undefined && row.line === line ? row.column : 0);
  const best = rows.reduce((least, each) => Math.min(least, rank(each)), Number.POSITIVE_INFINITY);
  const spots = new Map<Scope | Unit, Spot>();
  for (const { unit, row } of rows.filter((each) => rank(each) === best)) {
    const procedure = unit.procedureAt(row.address);
    const chain = procedure?.chainAt(row.address) ?? [];
    const inside = chain.findLast((scope) => scope.isInlined && holdsLine(scope, row, chain));
    // Unoptimised code has one copy of a line however many blocks the line opens.
    const block = unit.isOptimized ? chain.findLast((scope) => scope.symbols().length) : undefined;
    const key = block ?? chain.findLast((scope) => scope.isInlined) ?? procedure ?? unit;
    if (spots.has(key)) continue;
    const start = procedure?.entry === row.address ? procedure.bodyStart() : row.address;
    const address = unit.module.loaded(start);
    spots.set(key, start === row.address ? { address, inside, row } : { address });
  }
  return [...spots.values()];
}

/** A call's own statement can share its address with the start of the code inlined for it. */
function holdsLine(scope: Scope, row: LineRow, chain: Scope[]): boolean {
  const isCall = ({ callPlace }: Scope): boolean =>
    callPlace?.line === row.line && callPlace.file === row.file;
  return !chain.slice(0, chain.indexOf(scope) + 1).some(isCall);
}
