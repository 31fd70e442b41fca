// The dynamic linker's lists of what it has loaded: `struct r_debug` and `struct link_map` in
// <link.h>. All of this may throw Pending.

import { attempt } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { PT } from '../../symbols/elf/file.ts';
import type { Module } from '../../symbols/module.ts';
import type { LoadedLibrary } from '../../wire/wire.ts';
import type { LoadedProgram } from '../machine/code.ts';
import { DT } from './dynamic-section.ts';

/** The places of the fields, in words. `NEXT` is there from version 2 on. */
const R_DEBUG = { VERSION: 0, MAP: 1, STATE: 3, NEXT: 5 };
const LINK_MAP = { ADDR: 0, NAME: 1, LD: 2, NEXT: 3 };
const RT_CONSISTENT = 0n;
const PAGE = 4096n;
/** The lists are the program's to damage, so every walk of them is bounded. */
const LIBRARY_LIMIT = 10_000;
const NAMESPACE_LIMIT = 256;

export interface ListedLibrary extends LoadedLibrary {
  /** The address of its dynamic section. */
  dynamic?: bigint;
  /** The address of its path. */
  name?: bigint;
}

/** A program has one namespace, and one more for each dlmopen and each audit library. */
export interface Namespace {
  libraries: ListedLibrary[];
  /** False while the dynamic linker is adding to the list or taking from it. */
  isConsistent: boolean;
}

type Target = Pick<LoadedProgram, 'linker' | 'memory' | 'machine'>;

/** The address of the first `struct r_debug`; 0 until the dynamic linker has set that up. */
export function debugAddress(target: Target, dynamicLinker: Module | undefined): bigint {
  const { linker, memory, machine } = target;
  const dynamic = linker.main.elf.segment(PT.DYNAMIC);
  const word = BigInt(machine.wordSize);
  for (let at = 0; dynamic && at < dynamic.size; at += 2 * machine.wordSize) {
    const entry = linker.main.loaded(dynamic.address + at);
    const tag = memory.word(entry);
    if (tag === machine.relativeDebugTag)
      return memory.word(BigInt.asUintN(machine.wordSize * 8, entry + memory.word(entry + word)));
    if (tag === BigInt(DT.DEBUG) && !machine.relativeDebugTag) return memory.word(entry + word);
  }
  return (dynamicLinker ?? linker.main).addressOf('_r_debug') ?? 0n;
}

/** Most paths lie within one page, and are then read in one piece. */
function pathAt(memory: Target['memory'], address: bigint): string {
  const rest = attempt(() => memory.fetch('d', address, Number(PAGE - (address % PAGE))));
  const end = rest?.indexOf(0) ?? -1;
  return rest && end >= 0 ? Buffer.from(rest.subarray(0, end)).toString() : memory.string(address);
}

/** Asks at once for the pages that the lists were on when last read. A walk would otherwise begin
 * again for each, and an MPI library's lists change hundreds of times as it starts. */
export async function fetchAhead({ memory }: Target, known: Namespace[]): Promise<void> {
  const places = known.flatMap(({ libraries }) =>
    libraries.flatMap(({ map, name = map }) => [map, name]),
  );
  const pages = new Set(places.map((address) => address - (address % PAGE)));
  const fetch = (page: bigint) => settle(() => attempt(() => memory.fetch('d', page, 1)));
  await Promise.all([...pages].map(fetch));
}

/** Whether the dynamic linker is in the midst of changing the first list. */
export const isChanging = ({ memory, machine }: Target, first: bigint): boolean =>
  memory.fetchUnsigned('d', first + BigInt(R_DEBUG.STATE * machine.wordSize), 4) !== RT_CONSISTENT;

export function readNamespaces({ memory, machine }: Target, first: bigint): Namespace[] {
  const place = (base: bigint, index: number): bigint => base + BigInt(index * machine.wordSize);
  const word = (base: bigint, index: number): bigint => memory.word(place(base, index));
  const int = (base: bigint, index: number): bigint =>
    memory.fetchUnsigned('d', place(base, index), 4);

  const readList = (debug: bigint): ListedLibrary[] => {
    const libraries = new Map<bigint, ListedLibrary>();
    let map = word(debug, R_DEBUG.MAP);
    while (map && !libraries.has(map) && libraries.size < LIBRARY_LIMIT) {
      const name = word(map, LINK_MAP.NAME);
      const path = attempt(() => pathAt(memory, name)) ?? '';
      const bias = word(map, LINK_MAP.ADDR);
      const dynamic = word(map, LINK_MAP.LD);
      libraries.set(map, { path, bias, map, dynamic, name });
      map = word(map, LINK_MAP.NEXT);
    }
    return [...libraries.values()];
  };

  const namespaces: Namespace[] = [];
  for (let debug = first; debug && namespaces.length < NAMESPACE_LIMIT; ) {
    const isConsistent = int(debug, R_DEBUG.STATE) === RT_CONSISTENT;
    namespaces.push({ libraries: readList(debug), isConsistent });
    debug = int(debug, R_DEBUG.VERSION) >= 2n ? word(debug, R_DEBUG.NEXT) : 0n;
  }
  return namespaces;
}
