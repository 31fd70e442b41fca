// Hit filters: breakpoints' conditions, skip counts and traces, handed to the nub so that it can
// deal with a hit without stopping for the debugger. The nub reports such hits later, as passes.

import { FLOAT_SET_AT } from '../../arch/bytecode.ts';
import { lowOffset } from '../../arch/registers.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { Standpoint } from '../../expr/bytecode.ts';
import { PF, PT } from '../../symbols/elf/file.ts';
import type { Module } from '../../symbols/module.ts';
import type { Detour, HitFilter, Pass } from '../../wire/wire.ts';
import { codeAt } from '../machine/code.ts';
import type { ProcessState } from '../state/process-state.ts';
import { Patches } from './patches.ts';

const PAGE = 4096;
/** Bytes for one detour: a copy of a trapped instruction, run out of line, and a jump back. */
const DETOUR_ROOM = 32;

/** A low-level breakpoint whose action the nub may be able to do. */
export interface FilterSource {
  /** Changes whenever the filter would; undefined if there is to be none. */
  key(): string | undefined;
  filter(at: Standpoint): Promise<HitFilter | undefined>;
  /** `uncounted` is how many hits the debugger had not heard of. */
  passed(pass: Pass, uncounted: number): void;
}

export class HitFilters {
  /** By address: how many of the nub's passes have been added to the breakpoint's hits. */
  readonly counted = new Map<bigint, number>();
  /** By address: the key of the filter that the nub has. */
  private readonly keys = new Map<bigint, string>();
  private readonly filterSources = new Map<bigint, FilterSource>();
  private readonly detours = new Map<bigint, Detour | undefined>();
  /** The traps that have been given room for a detour, in order. The note keeps the list, so that
   * the next debugger gives each the same room. */
  places: bigint[] = [];

  readonly patches: Patches;

  constructor(private readonly process: ProcessState) {
    this.patches = new Patches(process);
  }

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

  /** Puts the file's own bytes back over any detours in a block that was read from `address`. */
  hideDetours(address: bigint, block: Uint8Array): void {
    for (const module of this.places.length > 0 ? this.process.linker.modules : []) {
      const code = module.elf
        .segments()
        .findLast(({ type, flags }) => type === PT.LOAD && flags & PF.X);
      for (const index of this.places.filter((each) => module.contains(each)).keys()) {
        const room = this.roomIn(module, index);
        const at = room === undefined ? -1 : Number(room - address);
        if (!code || !room || at < 0 || at + DETOUR_ROOM > block.length) continue;
        const filed = module.elf.readUpTo(
          code.offset + module.linked(room) - code.address,
          DETOUR_ROOM,
        );
        block.set(Buffer.concat([filed], DETOUR_ROOM), at);
      }
    }
  }

  private detourFor(address: bigint): Detour | undefined {
    const { linker, machine } = this.process;
    const module = linker.moduleAt(address);
    const original = module && machine.detour && codeAt({ linker }, address);
    if (!module || !original) return undefined;
    if (!this.places.includes(address)) this.places.push(address);
    const index = this.places.filter((each) => module.contains(each)).indexOf(address);
    const room = this.roomIn(module, index);
    const copy = room && machine.detour?.(original, address, room);
    return copy ? { address: room, ...copy } : undefined;
  }

  /** What the bytecode of a filter at an address may assume. */
  private standpoint(address: bigint): Standpoint {
    const { linker, machine, wire } = this.process;
    const site = linker.siteAt(address);
    const cfa = site.rules?.cfa;
    const register = (number: number) => {
      const vector = wire.nub?.floats.get(number);
      if (vector?.register.role === 'vector')
        return { offset: FLOAT_SET_AT + vector.offset, size: 8 };
      const slot = wire.nub?.general.get(number);
      if (!slot || slot.register.size > 8) return undefined;
      return { offset: lowOffset(machine, slot), size: slot.register.size };
    };
    const { wordSize, littleEndian } = machine;
    return {
      placement: linker,
      address,
      wordSize,
      littleEndian,
      register,
      cfa: cfa?.operations ? undefined : cfa,
      // If it cannot be read, conditions on locals are left to the debugger.
      frameBase: attempt(() => site.procedure()?.frameBase),
    };
  }

  private keyOf(filterSource: FilterSource | undefined): string {
    const key = filterSource?.key();
    return key ? `${key} ${this.patches.key}` : '';
  }

  /** Sends a trap's filter if it has changed. A trap that breakpoints share can have none. */
  async update(
    address: bigint,
    filterSource: FilterSource | undefined,
    isSole: boolean,
  ): Promise<void> {
    const { nub, traits } = this.process.wire;
    if (filterSource) this.filterSources.set(address, filterSource);
    const key = isSole && traits.canStep ? this.keyOf(filterSource) : '';
    if (!nub || key === (this.keys.get(address) ?? '')) return;
    this.keys.set(address, key);
    const filter = key ? await filterSource?.filter(this.standpoint(address)) : undefined;
    const detour = filter && cached(this.detours, address, () => this.detourFor(address));
    const patch = await this.patches.compile(address, filter);
    Promise.all([
      nub.setFilter(address, filter, detour),
      patch && nub.setPatch(address, patch, this.process.settings.dropsTraces),
    ]).catch((error: unknown) => {
      if (!(error instanceof LdbError)) throw error; // without its filter, the trap simply stops
    });
  }

  /** What an earlier debugger left in the nub is unknown, and so is sent again. */
  distrust(addresses: Iterable<bigint>): void {
    for (const address of addresses) this.keys.set(address, '?');
  }

  /** Credits the hits that the nub dealt with to their breakpoints. */
  take(passes: Pass[]): void {
    const current = [...this.filterSources].filter(
      ([address, filterSource]) => this.keyOf(filterSource) === this.keys.get(address),
    );
    for (const pass of passes) {
      const { address, count } = pass;
      const uncounted = Math.max(0, count - (this.counted.get(address) ?? 0));
      if (uncounted > 0) this.counted.set(address, count);
      this.filterSources.get(address)?.passed(pass, uncounted);
    }
    // A key changes with the count of skips, but so has the nub's own count.
    for (const [address, filterSource] of current) this.keys.set(address, this.keyOf(filterSource));
  }
}
