// Patches: hit filters as machine code for the nub, and knowing why a breakpoint stays a trap.

import { FLOAT_SET_AT } from '../../arch/bytecode.ts';
import { type Patch, Unpatchable } from '../../arch/patch.ts';
import { LdbError } from '../../base/errors.ts';
import type { HitFilter, NubServices } from '../../wire/wire.ts';
import { patchSite } from '../machine/patch-site.ts';
import type { ProcessState } from '../state/process-state.ts';

const NOT_IN_NUB = 'the debugger itself must deal with each hit';

/** How the hits at an address are dealt with: by a patch, unless there is a reason for a trap. */
export interface Method {
  whyTrap: string | undefined;
}

function registerAt({ general, floats }: NubServices, offset: number): number | undefined {
  const [set, start] = offset < FLOAT_SET_AT ? [general, 0] : [floats, FLOAT_SET_AT];
  return [...set.values()].find((slot) => start + slot.offset === offset)?.register.number;
}

export class Patches {
  /** By address: why its filter has no patch. */
  private readonly refusals = new Map<bigint, string>();

  constructor(private readonly process: ProcessState) {}

  /** Changes whenever a setting would change a patch. */
  get key(): string {
    const { usesPatches, dropsTraces } = this.process.settings;
    return `${usesPatches} ${dropsTraces}`;
  }

  /** Undefined if there is no question of patches. */
  private get nub(): NubServices | undefined {
    const { settings, machine, wire } = this.process;
    return settings.usesPatches && machine.patcher ? wire.nub : undefined;
  }

  async compile(address: bigint, filter: HitFilter | undefined): Promise<Patch | undefined> {
    const { linker, machine, wire } = this.process;
    const { nub } = this;
    this.refusals.delete(address);
    if (!filter || !nub || !wire.traits.canPatch) return undefined;
    if (!filter.test.length && !filter.thread && !filter.skips && !filter.values) return undefined;
    try {
      const site = patchSite(linker, address, (offset) => registerAt(nub, offset));
      return (await machine.patcher?.())?.(site, filter);
    } catch (error) {
      if (!(error instanceof Unpatchable || error instanceof LdbError)) throw error;
      this.refusals.set(address, error.message);
      return undefined;
    }
  }

  /** For an address whose breakpoint has a condition, skips or a trace. */
  async methodAt(address: bigint, isShared: boolean): Promise<Method | undefined> {
    const { nub } = this;
    const { traits } = this.process.wire;
    if (!nub) return undefined;
    if (traits.isLinked) return { whyTrap: 'the linked nub does not patch' };
    if (!traits.canPatch) return { whyTrap: 'its nub is too old to patch' };
    if (isShared) return { whyTrap: 'another breakpoint is at the same address' };
    const state = (await nub.patches()).get(address);
    return { whyTrap: state ? state.problem : (this.refusals.get(address) ?? NOT_IN_NUB) };
  }
}
