// Handing breakpoints' conditions, skip counts and traces to the nub, and hearing what came of
// them.

import { lowOffset } from '../../arch/registers.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { Standpoint } from '../../expr/bytecode.ts';
import { PF, PT } from '../../symbols/elf/file.ts';
import type { Module } from '../../symbols/module.ts';
import type { Detour, HitFilter, Pass } from '../../wire/wire.ts';
import { codeAt } from '../machine/code.ts';
import type { ProcessState } from '../state/process-state.ts';

const [PAGE, DETOUR_ROOM] = [4096, 32];

/** A low-level breakpoint whose action the nub may be able to do. */
export interface FilterSource {
  /** Changes whenever the filter would; undefined if there is to be none. */
  key(): string | undefined;
  filter(at: Standpoint): Promise<HitFilter | undefined>;
  /** `uncounted` is how many hits the debugger had not heard of. */
  passed(pass: Pass, uncounted: number): Promise<void> | void;
}

export class HitFilters {
  /** For each address, the nub's count as far as the breakpoints' own counts take it in. */
  readonly counted = new Map<bigint, number>();
  private readonly keys = new Map<bigint, string>();
  private readonly filterSources = new Map<bigint, FilterSource>();
  private readonly detours = new Map<bigint, Detour | undefined>();
  /** The addresses that have been given a place for a detour, in order, for the next debugger. */
  places: bigint[] = [];

  constructor(private readonly process: ProcessState) {}

  reset(): void {
    for (const each of [this.counted, this.keys, this.filterSources, this.detours]) each.clear();
    this.places = [];
  }

  /** The nub drops a filter with its trap. */
  forget(address: bigint): void {
    this.keys.delete(address);
    this.detours.delete(address);
  }

  /** The end of the last page of a module's code is mapped, executable and unused. */
  private roomIn(module: Module, index: number): bigint | undefined {
    const segments = module.elf.segments().filter(({ type }) => type === PT.LOAD);
    const code = segments.findLast(({ flags }) => flags & PF.X);
    const end = code ? code.address + code.size : 0;
    const limit = Math.ceil(end / PAGE) * PAGE;
    const address = limit - (index + 1) * DETOUR_ROOM;
    const isShared = segments.some((each) => each.address >= end && each.address < limit);
    return address >= end && !isShared ? module.loaded(address) : undefined;
  }

  private detourFor(address: bigint): Detour | undefined {
    const { linker, machine } = this.process;
    const module = linker.moduleAt(address);
    const original = module && machine.detour && codeAt({ linker }, address);
    if (!module || !original) return undefined;
    if (!this.places.includes(address)) this.places.push(address);
    const room = this.roomIn(
      module,
      this.places.filter((each) => module.contains(each)).indexOf(address),
    );
    const copy = room && machine.detour?.(original, address, room);
    return copy ? { address: room, ...copy } : undefined;
  }

  private standpoint(address: bigint): Standpoint {
    const { linker, machine, wire } = this.process;
    const site = linker.siteAt(address);
    const cfa = site.rules?.cfa;
    const register = (number: number) => {
      const slot = wire.nub?.general.get(number);
      return slot && slot.register.size <= 8
        ? { offset: lowOffset(machine, slot), size: slot.register.size }
        : undefined;
    };
    const { wordSize, littleEndian } = machine;
    return {
      address,
      wordSize,
      littleEndian,
      register,
      cfa: cfa?.operations ? undefined : cfa,
      frameBase: attempt(() => site.procedure()?.frameBase),
    };
  }

  /** Brings the nub's filter at a planted trap into line. Only a sole sharer can be filtered. */
  async update(
    address: bigint,
    filterSource: FilterSource | undefined,
    isSole: boolean,
  ): Promise<void> {
    const { nub, traits } = this.process.wire;
    if (filterSource) this.filterSources.set(address, filterSource);
    const key = (isSole && traits.canStep && filterSource?.key()) || '';
    if (!nub || key === (this.keys.get(address) ?? '')) return;
    this.keys.set(address, key);
    const filter = key ? await filterSource?.filter(this.standpoint(address)) : undefined;
    const detour = filter && cached(this.detours, address, () => this.detourFor(address));
    nub.setFilter(address, filter, detour).catch((error: unknown) => {
      if (!(error instanceof LdbError)) throw error; // without its filter, the trap simply stops
    });
  }

  /** What an earlier debugger left in the nub is unknown, and so is sent again. */
  distrust(addresses: Iterable<bigint>): void {
    for (const address of addresses) this.keys.set(address, '?');
  }

  async take(passes: Pass[]): Promise<void> {
    for (const pass of passes) {
      const { address, count } = pass;
      const filterSource = this.filterSources.get(address);
      const wasInLine = filterSource?.key() === this.keys.get(address);
      const uncounted = Math.max(0, count - (this.counted.get(address) ?? 0));
      if (uncounted > 0) this.counted.set(address, count);
      await filterSource?.passed(pass, uncounted);
      // The nub has counted its own skips down already.
      if (wasInLine) this.keys.set(address, filterSource?.key() ?? '');
    }
  }
}
