// From a function's name to the addresses at which to stop, and from a file's name to its units.

import { realpathSync } from 'node:fs';
import { basename, normalize, resolve } from 'node:path';
import { attempt, LdbError } from '../base/errors.ts';
import { cached } from '../base/lazy.ts';
import { isFile } from '../base/paths.ts';
import type { Binary } from './binary.ts';
import { isCalled, listedName, symbolsCalled } from './function-names.ts';
import type { Linker } from './linker.ts';
import type { Module } from './module.ts';
import type { LineRow } from './table/lines.ts';
import type { Procedure } from './table/procedure.ts';
import type { Scope } from './table/scope.ts';
import { bodyOf, isRestOf, movesBetween, type Statement } from './table/statements.ts';
import type { Unit } from './table/unit.ts';

/** One address at which a breakpoint's location is to be trapped. */
export interface Spot {
  address: bigint;
  /** The inlined copy that was asked for, which a stop here is then shown as inside. */
  inside?: Scope | undefined;
  /** The statement that was asked for, when several share the address. */
  row?: LineRow | undefined;
  /** It may be only a later part of a statement that another spot begins. */
  isDoubtful?: boolean;
  /** The address is that of an indirect function's resolver. */
  indirect?: boolean;
}

/** A spot as every process of a build has it. */
export interface LinkedSpot extends Omit<Spot, 'address'> {
  address: number;
}

/** The user's own modules, and the system's if they export the name or it is found nowhere else. */
function searchRanks<T>(linker: Linker, name: string, find: (module: Module) => T[]): T[] {
  const [own, system] = linker.ranks();
  const found = own.flatMap(find);
  if (found.length > 0) return found;
  const exporters = system.filter((module) => module.exported(name.replace(/^::/, '')));
  return (exporters.length > 0 ? exporters : system).flatMap(find);
}

function findProcedures(binary: Binary, name: string): Procedure[] {
  const simple = listedName(name);
  const named = (binary.table?.unitsNaming(simple) ?? [])
    .flatMap((unit) => unit.entries('copies', simple).map((entry) => unit.procedureAt(entry)))
    .filter((each) => each && isCalled(each, name));
  // The linker may know a function by other names than the compiler did.
  const aliases = symbolsCalled(binary, name)
    .filter(({ kind }) => kind === 'function')
    .map(({ address }) => binary.table?.unitAt(address)?.procedureAt(address));
  return [...new Set([...named, ...aliases])].filter((procedure) => !!procedure);
}

const proceduresIn = (binary: Binary, name: string): Procedure[] =>
  binary.searched(`procedures ${name}`, () => findProcedures(binary, name));

export const proceduresNamed = (linker: Linker, name: string): Procedure[] =>
  searchRanks(linker, name, ({ binary }) => proceduresIn(binary, name));

/** Several statements may begin at a function's first address. A breakpoint on the function is at
 * the last of them, whose code is there, unless an argument changes or an inlined call begins
 * before that. An inlined copy begins where the compiler says, if it does. */
function opening(procedure: Procedure, body: Scope, address: number): LineRow | undefined {
  const statements = procedure.statementsAt(address).filter(({ idle }) => !idle);
  const start = statements.findIndex(
    ({ chain, row }) => chain.includes(body) && row.view >= (body.entryView ?? 0),
  );
  const [first, ...later] = start < 0 ? [] : statements.slice(start);
  if (!first || bodyOf(first.chain) !== body || body.entryView !== undefined) return first?.row;
  const isTooLate = ({ chain, row }: Statement): boolean =>
    bodyOf(chain) !== body ||
    body.parameters.some((each) => movesBetween(each, address, first.row.view, row.view));
  const end = later.findIndex(isTooLate);
  const inTime = end < 0 ? later : later.slice(0, end);
  return (inTime.at(-1) ?? first).row;
}

export function procedureSpot(procedure: Procedure): LinkedSpot {
  const start = procedure.bodyStart();
  // If the function's scopes are damaged, the breakpoint still has its address.
  const row = attempt(() => opening(procedure, procedure, start));
  return { address: start, row };
}

function inlinedSpots(unit: Unit, name: string): LinkedSpot[] {
  return [...new Set(unit.entries('inlines', listedName(name)))].flatMap((entry): LinkedSpot[] => {
    const procedure = unit.procedureAt(entry);
    if (!procedure) return [{ address: entry }];
    const chains = procedure.statementsAt(entry).map(({ chain }) => chain);
    const copies = [...chains, procedure.chainAt(entry)].flatMap((chain) =>
      chain.filter((scope, i) => {
        const isCopy = scope.isInlined && scope.entry === entry && isCalled(scope, name);
        return isCopy && !isRestOf(bodyOf(chain.slice(0, i)) ?? procedure, scope);
      }),
    );
    return [...new Set(copies)].map((inside) => {
      return { address: entry, inside, row: opening(procedure, inside, entry) };
    });
  });
}

const bodyAt = ({ table }: Binary, { address, inside }: LinkedSpot): Scope | undefined =>
  inside ?? table?.unitAt(address)?.procedureAt(address);

function findSpots(binary: Binary, name: string): LinkedSpot[] {
  const symbols = symbolsCalled(binary, name);
  const indirect = symbols.find(({ kind }) => kind === 'indirect');
  if (indirect) return [{ address: indirect.address, indirect: true }];
  const procedures = proceduresIn(binary, name);
  // f.part.0 is the rest of f, entered from a copy of f's beginning that has stopped already.
  // The destructor that `delete` calls goes on to the ordinary one, unless that is optimised away.
  const isRest = (each: Procedure): boolean => {
    const linked = binary.symbolAt(each.entry)?.name ?? '';
    if (/^_Z.*D0Ev$/.test(linked)) return !each.isOptimized;
    return each.unit.isOptimized !== false && /\.part\.\d/.test(linked);
  };
  const inlined = (binary.table?.unitsNaming(listedName(name)) ?? []).flatMap((u) =>
    inlinedSpots(u, name),
  );
  const hasOthers = procedures.length + inlined.length > 1;
  const whole = procedures.filter((each) => !hasOthers || !isRest(each));
  // The runtime's `main` is not the one that the user means, if the program has its own.
  const bare = (procedures.some(({ isMain }) => isMain) ? [] : symbols).filter(
    ({ kind, address }) => kind === 'function' && !procedures.some((each) => each.covers(address)),
  );
  const described = [...whole.map(procedureSpot), ...inlined];
  // A library that is linked in has many functions of common names, such as `new` and `parse`.
  const own = described.filter((spot) => !bodyAt(binary, spot)?.isStandard);
  if (own.length > 0 && own.length < described.length) return own;
  return [...whole.map(procedureSpot), ...bare.map(({ address }) => ({ address })), ...inlined];
}

function spotsIn(module: Module, name: string): Spot[] {
  const { binary } = module;
  const spots = binary.searched(`spots ${name}`, () => findSpots(binary, name));
  return spots.map((spot) => ({ ...spot, address: module.loaded(spot.address) }));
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
  /** Each path that is meant, with a unit that has it. `pathOf` says what a file is known as. */
  const matching = ({ table }: Module, pathOf: (path: string) => string | undefined) => {
    const units = new Set([...new Set(bases)].flatMap((base) => table?.unitsWithFile(base) ?? []));
    const isMeant = (path: string): boolean => {
      const known = bases.includes(basename(path)) && pathOf(path);
      return !!known && (endsWithTail(known) || isSameFile(known));
    };
    return [...units].flatMap((unit) =>
      unit
        .files()
        .filter(isMeant)
        .map((path) => ({ path, unit })),
    );
  };
  const asRecorded = (module: Module) =>
    module.binary.searched(`file ${tail}\0${real}`, () => matching(module, (path) => path));
  // After a prefix map or a move, the user knows a file by where it is now.
  const asFound = (module: Module) =>
    matching(module, (path) => {
      const found = linker.options.locateSource?.(path, module);
      return found && resolve(found);
    });
  for (const modules of linker.ranks()) {
    const recorded = modules.flatMap(asRecorded);
    const matches = new Map<string, Unit[]>();
    for (const { path, unit } of recorded.length > 0 ? recorded : modules.flatMap(asFound))
      cached(matches, path, () => []).push(unit);
    const [first, second] = matches;
    const exact = matches.get(tail);
    if (exact) return { path: tail, units: exact };
    if (first && !second) return { path: first[0], units: first[1] };
    if (first)
      throw new LdbError(`${name} is ambiguous: it may be ${[...matches.keys()].join(' or ')}`);
  }
  return undefined;
}
